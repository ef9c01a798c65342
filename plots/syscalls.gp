# data: syscalls.csv
# size: 1200,480

set multiplot layout 1,3 title "Real system calls under each policy (QEMU, ".HOST."; ".SPREAD.")"
eval HARTS_AXIS
set yrange [0:*]
set ylabel "thousand rounds a second, all harts"
set key bottom right

TITLES = "'open, close' 'pipe, close, close' 'fork, exit, wait'"
do for [workload in "open pipe fork"] {
    set title word(TITLES, rank(workload, "open pipe fork")) offset 0,0.3
    eval curves("harts", "pairs_per_s", 1e-3, "is('unit', 'ns') && is('workload', workload)", \
                "percpu locked")
}
unset multiplot
