# data: ablation.csv
# size: 1200,560

STEPS = "none 0 1 2 4 8 16 32 64 104 default"
WORKLOADS = "batch remote mixed"

set multiplot layout 1,2 title "What each layer buys, 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
set xrange [0.5:11.5]
set xtics ("node\nonly" 1, "+ active\nslab" 2) font ",9"
set for [n = 3:words(STEPS)] xtics add (word(STEPS, n) n)
set xlabel "+ a magazine of this many objects" offset 6,0
set yrange [0:*]
set key top right

TITLES = "'one hart, counted under -icount' 'four harts, wall time'"
do for [unit in "instructions ns"] {
    set title word(TITLES, rank(unit, "instructions ns"))
    set ylabel unit . " a pair"
    plot for [w = 1:words(WORKLOADS)] DATA \
        using (place("magazine", STEPS)) \
            :(when(is("unit", unit) && is("workload", word(WORKLOADS, w)), "per_pair")) \
            :"per_pair_min":"per_pair_max" \
        with yerrorlines linetype w title word(WORKLOADS, w)
}
unset multiplot
