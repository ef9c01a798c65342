# data: transfers.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

TITLE = "Lines taken from another hart (above), and those falsely shared (below)"
STACK = 2
metric = "transfers_per_1000"; scale = 1
stats DATA using "transfers_per_1000_max" name "MOVED" nooutput
load "across.gp"

eval LOG_WITH_ZERO
set yrange [-0.003:most(MOVED_max * 4, 10)]
Y_LABEL = "transfers in 1000 pairs"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . CURVES }
Y_LABEL = "false transfers in 1000 pairs"
metric = "false_transfers_per_1000"
do for [p = 1:PANEL_COUNT] { eval at(p, 2) . CURVES }
unset multiplot
