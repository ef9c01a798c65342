# data: linux.csv
# group cell: workload size batch
# group series: alloc version
# group harts_run: harts
# size: 2400,900

stats DATA using (when(is("unit", "instructions"), "per_pair")) name "COST" nooutput
load "cells.gp"
set multiplot layout 2,1 margins 0.04,0.99,0.09,0.90 spacing 0,0.14 \
    title "hartslab against Linux's SLUB: the same workload source in the same QEMU (".HOST.")" font ",14"
set logscale y
eval LOG_TICS
set yrange [10:COST_max * 3]
set key top left horizontal width 1

set title "Instructions for an allocation and a free, one hart (lower is better). " \
    . "percpu is inlined; percpu-call is behind calls, like Linux"
set ylabel "instructions a pair, loop included"
metric = "per_pair"
wanted(dummy) = is("unit", "instructions")
eval BARS

unset logscale y
set ytics autofreq
set yrange [0:*]
set offsets 0, 0, graph 0.12, 0

# Only ratios within this run are shown: wall time from another run would differ a little.
array FASTEST[CELL_COUNT * HARTS_RUN_COUNT]
slot(dummy) = int((column("harts_run") - 1) * CELL_COUNT + column("cell"))
do for [n = 1:|FASTEST|] { FASTEST[n] = 0 }
stats DATA using (is("unit", "ns") && is("alloc", "linux") \
    ? (FASTEST[slot(0)] = most(FASTEST[slot(0)], column("pairs_per_s")), 1) : 1) nooutput
times(h, suffix) = is("unit", "ns") && is("alloc", "percpu-call") && among("harts_run", h) \
    ? column("pairs_per_s" . suffix) / FASTEST[slot(0)] : NaN
SHOWN = most(1, sum [h = 1:HARTS_RUN_COUNT] (HARTS_RUN_NAME[h] + 0 <= CORES))
x(h) = column("cell") + (h - (SHOWN + 1) / 2.0) * 0.8 / SHOWN

set title "Throughput behind calls, over that of the faster Linux (higher is better; " . SPREAD . ")"
set ylabel "times Linux's throughput"
set boxwidth 0.8 / SHOWN
plot for [h = 1:SHOWN] DATA using (x(h)):(times(h, "")) \
        with boxes linecolor rgb word("#CC79A7 #882255 #44112A", least(h, 3)) \
        title HARTS_RUN_NAME[h] . (HARTS_RUN_NAME[h] eq "1" ? " hart" : " harts"), \
    for [h = 1:SHOWN] DATA using (x(h)):(times(h, "_min")):(0):(times(h, "_max") - times(h, "_min")) \
        with vectors nohead linecolor rgb "#222222" linewidth 1 notitle, \
    1 with lines linecolor rgb "#000000" linewidth 1.5 title "Linux"
unset multiplot
