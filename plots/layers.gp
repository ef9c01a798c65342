# data: layers.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc layer tuning source

TITLE = "The share of allocations that each layer served"
STACK = 1
metric = "percent"; scale = 1
load "across.gp"

set yrange [-3:103]
Y_LABEL = "percent of allocations"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . CURVES }
unset multiplot
