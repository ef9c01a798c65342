# data: scaling.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

COUNTED = UNIT eq "instructions"
TITLE = COUNTED ? "The cost of a pair: lower is better" : "Throughput: higher is better"
STACK = 1
metric = COUNTED ? "per_pair" : "pairs_per_s"; scale = COUNTED ? 1 : 1e-6
load "across.gp"

Y_LABEL = COUNTED ? "instructions a pair" : "million pairs a second, all harts"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . FROM_ZERO . CURVES }
unset multiplot
