# data: scaling.csv
# across: what varied
# group panel: workload case
# group kind: workload
# group series: alloc tuning source

TITLE = "Memory: the most pages that each allocator held at once"
STACK = 1
metric = "peak_pages"; scale = 1
load "across.gp"

Y_LABEL = "pages of 4 KiB"
do for [p = 1:PANEL_COUNT] { eval at(p, 1) . FROM_ZERO . CURVES }
unset multiplot
