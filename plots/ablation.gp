# data: ablation.csv
# size: 1380,520

STEPS = "none 0 1 2 4 8 16 32 64 128 default"
WORKLOADS = "batch remote mixed"
UNITS = "instructions ns ns"
METRICS = "per_pair per_pair locks_per_1000"
TITLES = "'one hart, counted under -icount' 'four harts, wall time' 'four harts, locks'"
LABELS = "'instructions a pair' 'ns a pair' 'locks taken in 1000 pairs'"

set multiplot layout 1,3 title "What each layer buys, 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
set xrange [0.5:11.5]
set xtics ("node only" 1, "+ active slab" 2) font ",9" rotate by 45 right
set for [n = 3:words(STEPS)] xtics add (word(STEPS, n) n)
set xlabel "+ a magazine of this many objects" offset 3,1
set yrange [0:*]
set key top right

do for [panel = 1:3] {
    set title word(TITLES, panel)
    set ylabel word(LABELS, panel)
    metric = word(METRICS, panel)
    plot for [w = 1:words(WORKLOADS)] DATA \
        using (place("magazine", STEPS)) \
            :(when(is("unit", word(UNITS, panel)) && is("workload", word(WORKLOADS, w)), metric)) \
            :(column(metric . "_min")):(column(metric . "_max")) \
        with yerrorlines linetype w title word(WORKLOADS, w)
}
unset multiplot
