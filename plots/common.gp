# Shared by every plot. hartbench/plot.py sets the terminal, DATA and CORES, then loads this.

set datafile separator ","
set datafile columnheaders
set datafile missing NaN

# Okabe and Ito's colour-blind-safe palette, each colour with a point shape of its own.
set linetype 1 linecolor rgb "#0072B2" linewidth 2 pointtype 7
set linetype 2 linecolor rgb "#D55E00" linewidth 2 pointtype 5
set linetype 3 linecolor rgb "#009E73" linewidth 2 pointtype 9
set linetype 4 linecolor rgb "#E69F00" linewidth 2 pointtype 13
set linetype 5 linecolor rgb "#CC79A7" linewidth 2 pointtype 11
set linetype 6 linecolor rgb "#56B4E9" linewidth 2 pointtype 15
set linetype 7 linecolor rgb "#000000" linewidth 2 pointtype 6

set border 3 linecolor rgb "#555555"
set tics nomirror out scale 0.6
set grid ytics linetype 1 linewidth 1 linecolor rgb "#e2e2e2"
set key Left reverse samplen 2
set style fill solid 1 noborder
set errorbars small

# Picks rows in a `using` clause: when(is("alloc", "percpu"), "ns_per_pair").
is(key, value) = strcol(key) eq value
when(condition, name) = condition ? column(name) : NaN

# The place of a word, or of a row's key, in a list of words, or NaN: the x of a bar.
rank(text, list) = (found = sum [n = 1:words(list)] n * (word(list, n) eq text), found ? found : NaN)
place(key, list) = rank(strcol(key), list)

HOST = sprintf("host with %d core%s", CORES, CORES == 1 ? "" : "s")
SPREAD = "medians, bars from least to most"

# An allocator has the same colour in every plot.
colour(name) = rank(name, "percpu locked page bitmap percpu-call")

# For `eval`: a curve of `metric` times `scale` against `x` for each of `allocators`, from the rows
# for which the expression `rows` holds.
curves(x, metric, scale, rows, allocators) = \
    sprintf("plot for [name in '%s'] DATA using '%s':", allocators, x) \
    . sprintf("(when(%s && is('alloc', name), '%s') * %g):", rows, metric, scale) \
    . sprintf("(column('%s_min') * %g):(column('%s_max') * %g) ", metric, scale, metric, scale) \
    . "with yerrorlines linetype colour(name) title name"

# For `eval`: one legend under all the panels, and more numbers on a logarithmic y axis.
KEY_BELOW = "set key at screen 0.5,0.01 center bottom vertical maxrows 1 width 2"
LOG_TICS = "set ytics (); set for [e = -1:6] for [m in '1 2 5'] ytics add (m * 10.0**e)"

# For `eval`: harts along x, with a line where the host runs out of cores.
HARTS_AXIS = "set xrange [0.8:4.2]; set xtics 1; set xlabel 'harts'; if (CORES <= 4) {" \
    . "set arrow 1 from first CORES, graph 0 to first CORES, graph 1 nohead dashtype 2 " \
    . "linecolor rgb '#777777' back; " \
    . "set label 1 'host cores' at first CORES, graph 1 center offset 0,0.5 " \
    . "textcolor rgb '#555555' font ',9' }"

# For `eval`: cost against `x` on one hart, in wall time and in instructions side by side.
costs(x) = "set logscale xy; set bmargin 5.5; " \
    . KEY_BELOW . "; " . LOG_TICS . "; " \
    . "set title 'wall time'; set ylabel 'ns a pair'; " \
    . curves(x, "per_pair", 1, "is('unit', 'ns')", "percpu locked page bitmap") \
    . "; unset key; set title 'counted under -icount'; set ylabel 'instructions a pair'; " \
    . curves(x, "per_pair", 1, "is('unit', 'instructions')", "percpu locked page bitmap")

# Names a row's case in one word: batch:504:16, remote or mixed.
case(dummy) = is("workload", "batch") \
    ? "batch:" . strcol("size") . ":" . strcol("batch") : strcol("workload")
