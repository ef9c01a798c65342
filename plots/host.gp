# data: host.csv
# group cell: workload size batch
# group series: alloc
# group threads: harts

PLOTS = 2 * THREADS_COUNT
HEIGHT = 290 * PLOTS + 110
eval canvas(1600, HEIGHT)
load "cells.gp"

set multiplot layout PLOTS,1 margins 0.09,0.99,110.0 / HEIGHT,1 - 70.0 / HEIGHT spacing 0,100.0 / HEIGHT \
    title "Our malloc (hartslab) against the others, lower is better; cache and kmalloc are linked in (natively, ".HOST."; ".SPREAD.")"
set logscale y
eval KEY_BELOW

# Time and then memory, for each count of threads.
wanted(dummy) = among("threads", t)
do for [panel = 1:PLOTS] {
    t = (panel + 1) / 2
    threads = THREADS_NAME[t] . (THREADS_NAME[t] eq "1" ? " thread" : " threads")
    metric = panel % 2 ? "per_pair" : "peak_kib"
    set title (panel % 2 ? "time, " : "peak memory, ") . threads offset 0,-0.7
    set ylabel panel % 2 ? "ns a pair, all threads" : "KiB more resident"
    eval BARS
    unset key
}
unset multiplot
