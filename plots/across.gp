# panels.gp with what was varied along x, and a case in each panel: see tools/hartslab/bench/views.py. In wall
# time, the harts beyond the host's cores are shaded, since they took turns.

CLOCK = UNIT eq "simulated" ? "Every figure is simulated" \
    : (UNIT eq "ns" ? "QEMU, " : "Counted by QEMU under -icount, ") . HOST
if (!exists("CONDITIONS")) { CONDITIONS = "A pair is an allocation and its free. " . CLOCK . "; " . SPREAD . "." }
if (UNIT eq "simulated") { TITLE = "Simulated. " . TITLE }
stats DATA using "harts" name "HARTS" nooutput
CROWDED = UNIT eq "ns" && CORES < HARTS_max
if (CROWDED && ACROSS ne "harts") {
    CONDITIONS = CONDITIONS . " Harts beyond the host's cores took turns."
}

# The most that `metric` reaches in each workload, so that its panels can share a scale.
array MOST[KIND_COUNT]
array KIND_OF[PANEL_COUNT]
do for [k = 1:KIND_COUNT] { MOST[k] = 0 }
kind(dummy) = int(column("kind"))
stats DATA using (KIND_OF[int(column("panel"))] = kind(0), \
    MOST[kind(0)] = most(MOST[kind(0)], column(metric . "_max"))) nooutput
FROM_ZERO = "set yrange [0:most(MOST[KIND_OF[panel]] * scale * 1.1, 1e-6)]; "

load "panels.gp"

LOG_X = ACROSS eq "harts" && SPAN_max > 8
if (LOG_X) {
    set logscale x 2
    set xrange [SPAN_min / 1.3:SPAN_max * 1.3]
} else {
    set xrange [SPAN_min - 0.35:SPAN_max + 0.35]
    set xtics 1
}
if (ACROSS ne "harts") {
    set xtics ()
    set for [t = 1:|TIC_AT|] xtics add (TIC_NAME[t] TIC_AT[t] + 0)
}
NUDGE = least(0.07, 0.4 / SERIES_COUNT) * (LOG_X ? 1 : most(SPAN_max - SPAN_min, 1) / 4.0)
if (ACROSS ne "harts") { NUDGE = NUDGE / 3 }

if (CROWDED && ACROSS eq "harts") {
    TRUSTED = CORES
    EDGE = most(LOG_X ? CORES * 1.2 : CORES + 0.5, SPAN_min - 0.35)
    set object 1 rectangle from first EDGE, graph 0 to graph 1, graph 1 behind \
        fillcolor rgb "#f0f0f0" fillstyle solid noborder
    set label 3 "beyond the host's cores" at graph 0.99, graph 0.96 right \
        textcolor rgb "#666666" font ",9"
}

heading(p) = PANEL_CASE[p] . (PANEL_ABOUT[p] eq "" ? "" : "\n" . PANEL_ABOUT[p])
