# data: scaling.csv
# size: 1200,800

METRICS = "locks_per_1000 contended_per_1000"
LABELS = "'locks taken in 1000 pairs' 'locks waited for in 1000 pairs'"

set multiplot layout 2,3 margins 0.07,0.98,0.11,0.89 spacing 0.07,0.13 \
    title "Lock contention against harts, 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
eval HARTS_AXIS
eval KEY_BELOW

# A logarithmic axis that still has a place for 0.
set nonlinear y via log10(1 + y * 100) inverse (10**y - 1) / 100
set yrange [0:4000]
set ytics (0, 0.1, 1, 10, 100, 1000)

do for [row = 1:2] {
    set ylabel word(LABELS, row)
    do for [workload in "batch remote mixed"] {
        set title workload offset 0,0.3
        eval curves("harts", word(METRICS, row), 1, "is('workload', workload)", \
                    "percpu locked page" . (workload eq "batch" ? " bitmap" : ""))
        unset key
        unset ylabel
    }
}
unset multiplot
