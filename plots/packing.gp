# data: packing.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

TITLE = "Packing: the pages under the live objects, over the fewest possible"
STACK = 1
metric = "packing"; scale = 1
load "across.gp"

Y_LABEL = "packing (1 is the best)"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . FROM_ZERO . CURVES }
unset multiplot
