# data: simulated.csv
# across: what varied
# rows: headline=yes
# group panel: workload case
# group kind: workload
# group series: alloc

TITLE = "What more harts get done (above), and the cache lines that move (below)"
CONDITIONS = "A pair is an allocation and its free. These figures come from a model, in which a cycle is a nanosecond."
STACK = 2
metric = "pairs_per_s"; scale = 1e-6
stats DATA using "pairs_per_s":"transfers_per_1000" name "ALL" nooutput
load "across.gp"

set logscale y
set yrange [ALL_min_x / 1.5e6:ALL_max_x / 0.5e6]
Y_LABEL = "million pairs a simulated second"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . CURVES }

eval LOG_WITH_ZERO
set yrange [-0.003:most(ALL_max_y / 250, 1)]
Y_LABEL = "simulated transfers a pair"
metric = "transfers_per_1000"; scale = 1e-3
do for [p = 1:PANEL_COUNT] { eval at(p, 2) . CURVES }
unset multiplot
