# data: held.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

TITLE = "Work done under a shared lock (above), and the harts that it lets be busy (below)"
STACK = 2
metric = "held"; scale = 1
stats DATA using "held_max" name "HELD" nooutput
load "across.gp"

eval LOG_WITH_ZERO
set yrange [-0.003:most(HELD_max * 2, 10)]
Y_LABEL = "held instructions a pair"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . CURVES }

unset nonlinear y
set logscale y
Y_LIMIT = 1000
set yrange [0.8:1400]
set ytics (1, 2, 4, 8, 32, 128, "1000+" 1000)
Y_LABEL = "ceiling, in harts"
metric = "ceiling"
do for [p = 1:PANEL_COUNT] { eval at(p, 2) . CURVES }
unset multiplot
