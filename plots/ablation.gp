# data: ablation.csv
# group step: layers magazine depot
# group series: workload
# size: 1500,600

UNITS = "instructions ns ns"
METRICS = "per_pair per_pair locks_per_1000"
LABELS = "'instructions a pair' 'ns a pair' 'locks taken in 1000 pairs'"

stats DATA using "harts" nooutput
HARTS = sprintf("%d hart%s", STATS_max, STATS_max > 1 ? "s" : "")
TITLES = "'one hart, counted under -icount' '" . HARTS . ", wall time' '" . HARTS . ", locks'"

step_name(n) = STEP_LAYERS[n] eq "node" ? "node only" : STEP_LAYERS[n] eq "active" ? "+ one slab" \
    : STEP_LAYERS[n] eq "depot" ? "+ more slabs, -D " . STEP_DEPOT[n] : "+ magazine, " . STEP_MAGAZINE[n]

set multiplot layout 1,3 margins 0.06,0.99,0.27,0.87 spacing 0.06 \
    title "What each layer buys, by its size: 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
set xrange [0.5:STEP_COUNT + 0.5]
set xtics () font ",9" rotate by 50 right
set for [n = 1:STEP_COUNT] xtics add (step_name(n) n)
eval KEY_BELOW

do for [panel = 1:3] {
    set title word(TITLES, panel)
    set ylabel word(LABELS, panel)
    metric = word(METRICS, panel)
    if (panel < 3) { set logscale y; eval LOG_TICS } else { eval LOG_WITH_ZERO; set yrange [-0.003:4000] }
    plot for [s = 1:SERIES_COUNT] DATA \
        using (column("step") + (s - (SERIES_COUNT + 1) / 2.0) * 0.1) \
            :(when(is("unit", word(UNITS, panel)) && among("series", s), metric)) \
            :(column(metric . "_min")):(column(metric . "_max")) \
        with yerrorlines linetype s title SERIES_NAME[s]
    unset key
}
unset multiplot
