# data: scaling.csv
# rows: headline=yes
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

COUNTED = UNIT eq "instructions"
TITLE = "Contention: " . (COUNTED ? "what a pair costs (above), and the locks taken (below)" \
    : "what the harts get done (above), and their waits for a lock (below)")
STACK = 2
metric = COUNTED ? "per_pair" : "pairs_per_s"; scale = COUNTED ? 1 : 1e-6
# Under -icount the harts take turns, so they hardly ever wait.
LOCKS = COUNTED ? "locks_per_1000" : "contended_per_1000"
stats DATA using (column(metric . "_min")):(column(metric . "_max")) name "SPEED" nooutput
stats DATA using (column(LOCKS . "_max")) name "WAITS" nooutput
load "across.gp"

set logscale y
set yrange [SPEED_min_x * scale / 1.3:SPEED_max_y * scale * 2]
if (SPEED_max_y < 3e3 * SPEED_min_x) { eval LOG_TICS }
Y_LABEL = COUNTED ? "instructions a pair" : "million pairs a second"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . CURVES }

eval LOG_WITH_ZERO
set yrange [-0.003:most(WAITS_max * 4, 10)]
Y_LABEL = (COUNTED ? "locks taken" : "waits for a lock") . " in 1000 pairs"
metric = LOCKS; scale = 1
do for [p = 1:PANEL_COUNT] { eval at(p, 2) . CURVES }
unset multiplot
