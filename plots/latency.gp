# data: latency.csv
# size: 1200,820

POINTS = "p50 p99 p999 max"
UNITS = "instructions ns ns"
HARTS = "1 1 4"

set multiplot layout 2,3 margins 0.08,0.98,0.09,0.91 spacing 0.08,0.11 \
    title "Latency of one call, with the clock's own cost, 504-byte objects (QEMU, ".HOST."; ".SPREAD.")"
set xrange [0.5:4.5]
set xtics ("p50" 1, "p99" 2, "p99.9" 3, "max" 4)
set logscale y
set format y "%.0s%c"
eval KEY_BELOW

# Series 1 to 4: percpu's alloc and free, then locked's.
alloc(s) = word("percpu percpu locked locked", s)
call(s) = word("alloc free alloc free", s)
pick(s, metric) = when(is("unit", word(UNITS, panel)) && is("harts", word(HARTS, panel)) \
    && is("batch", batch) && is("alloc", alloc(s)) && is("call", call(s)), metric)

do for [batch in "16 4096"] {
    do for [panel = 1:3] {
        set title sprintf("batch %s, %s hart%s", batch, word(HARTS, panel), panel == 3 ? "s" : "")
        set ylabel word(UNITS, panel)
        plot for [s = 1:4] for [p = 1:4] DATA \
            using (p + (s - 2.5) * 0.15):(pick(s, word(POINTS, p))) \
                :(column(word(POINTS, p) . "_min")):(column(word(POINTS, p) . "_max")) \
            with yerrorbars linetype colour(alloc(s)) pointtype int(word("7 6 5 4", s)) \
            title p == 1 ? alloc(s) . " " . call(s) : ""
        unset key
    }
}
unset multiplot
