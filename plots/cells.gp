# bars.gp for cells that are a workload, a size and a batch.

set xrange [0.4:CELL_COUNT + 0.6]
set xtics () scale 0 font ",9"
set for [c = 1:CELL_COUNT] xtics add (CELL_BATCH[c] c)

# Cells of one workload and size lie side by side, and share a caption.
bytes(n) = n > 1024 && n % 1024 == 0 ? sprintf("%d KiB", n / 1024) : sprintf("%d B", n)
kind(c) = c < 1 || c > CELL_COUNT ? "" : CELL_WORKLOAD[c] . "\n" . bytes(CELL_SIZE[c] + 0)
do for [c = 1:CELL_COUNT] {
    if (kind(c) ne kind(c - 1)) { first = c }
    if (kind(c) ne kind(c + 1)) {
        set label kind(c) at first (first + c) / 2.0, graph 0 center offset 0,-1.9 font ",8"
        set arrow from first c + 0.5, graph 0 to first c + 0.5, graph 1 nohead back \
            linecolor rgb "#dddddd" linewidth 1
    }
}
set label "batch" at graph 0, graph 0 right offset -0.5,-1 font ",9"

load "bars.gp"
