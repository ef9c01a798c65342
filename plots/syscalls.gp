# data: syscalls.csv
# rows: unit=ns
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

TITLE = "Real system calls under each policy"
CONDITIONS = "QEMU, " . HOST . "; " . SPREAD . "."
STACK = 1
metric = "pairs_per_s"; scale = 1e-3
load "across.gp"
heading(p) = PANEL_WORKLOAD[p] . (PANEL_ABOUT[p] eq "" ? "" : "\n" . PANEL_ABOUT[p])

Y_LABEL = "thousand rounds a second, all harts"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . FROM_ZERO . CURVES }
unset multiplot
