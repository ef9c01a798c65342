# data: linux.csv
# size: 1280,560

CELLS = "batch:64:1 batch:64:16 batch:64:128 batch:64:4096 " \
    . "batch:504:1 batch:504:16 batch:504:128 batch:504:4096 remote mixed"
SHOWN = "batch:504:16 remote mixed"
ALLOCATORS = "percpu linux"
NAMES = "hartslab 'Linux SLUB'"

set multiplot title "hartslab against Linux's SLUB: the same workload source in the same QEMU (".HOST.")" font ",14"
set boxwidth 0.4
set yrange [0:*]
set offsets 0, 0, graph 0.08, 0
set bmargin 5
set xtics scale 0

# Places `text` under the bars from x to the one `count` further on.
group(text, x, count) = sprintf("set label '%s' at first %g, graph 0 center offset 0,-2.3", \
    text, x + (count - 1) / 2.0)
side(a) = (a - 1.5) * 0.4
bar(a, unit, metric) = when(is("unit", unit) && is("alloc", word(ALLOCATORS, a)), metric)

set origin 0,0
set size 0.53,0.95
set title "Instructions for an allocation and a free, one hart (lower is better)"
set ylabel "instructions a pair, loop included"
set key top left
set xrange [0.4:10.6]
set xtics ("1" 1, "16" 2, "128" 3, "4096" 4, "1" 5, "16" 6, "128" 7, "4096" 8, "remote" 9, "mixed" 10)
eval group("batches of 64 bytes", 1, 4)
eval group("batches of 504 bytes", 5, 4)
x(a) = is("harts", "1") ? rank(case(0), CELLS) + side(a) : NaN
y(a) = bar(a, "instructions", "per_pair")
plot for [a = 1:2] DATA using (x(a)):(y(a)) with boxes linetype a title word(NAMES, a), \
    for [a = 1:2] DATA using (x(a)):(y(a)):(sprintf("%.0f", y(a))) \
        with labels font ",9" offset 0,0.5 notitle

unset label
unset key
set origin 0.53,0
set size 0.47,0.95
set title "Throughput on 1, 2 and 4 harts (higher is better)"
set ylabel "million pairs a second"
set xlabel SPREAD . (CORES < 4 ? "; with more harts than cores, the host slows Linux's locks" : "") \
    font ",9" offset 0,-1.2
set xrange [0.4:10.6]
set xtics ()
x_of(workload, harts) = (workload - 1) * 3.5 + harts
set for [w = 1:3] for [h = 1:3] xtics add (word("1 2 4", h) x_of(w, h))
eval group("batch 16, 504 bytes", x_of(1, 1), 3)
eval group("remote", x_of(2, 1), 3)
eval group("mixed", x_of(3, 1), 3)
x(a) = x_of(rank(case(0), SHOWN), place("harts", "1 2 4")) + side(a)
y(a, suffix) = bar(a, "ns", "pairs_per_s" . suffix) / 1e6
plot for [a = 1:2] DATA using (x(a)):(y(a, "")) with boxes linetype a, \
    for [a = 1:2] DATA using (x(a)):(y(a, "_min")):(0):(y(a, "_max") - y(a, "_min")) \
        with vectors nohead linecolor rgb "#222222" linewidth 1, \
    for [a = 1:2] DATA \
        using (x(a)):(y(a, "_max")):(sprintf(y(a, "") < 9.95 ? "%.1f" : "%.0f", y(a, ""))) \
        with labels font ",9" offset 0,0.5
unset multiplot
