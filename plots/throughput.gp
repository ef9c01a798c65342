# data: scaling.csv
# size: 1200,500

set multiplot layout 1,3 title "Throughput against harts, 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
eval HARTS_AXIS
set yrange [0:*]
set ylabel "million pairs a second, all harts"
set bmargin 5.5
eval KEY_BELOW

set title "batch: 16 at a time" offset 0,0.3
eval curves("harts", "pairs_per_s", 1e-6, "is('workload', 'batch')", "percpu percpu-call locked page bitmap")
unset key
set title "remote: freed by another hart"
eval curves("harts", "pairs_per_s", 1e-6, "is('workload', 'remote')", "percpu locked page")
set title "mixed: random sizes and lifetimes"
eval curves("harts", "pairs_per_s", 1e-6, "is('workload', 'mixed')", "percpu locked page")
unset multiplot
