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

# The place of a row's key in a list of words, or NaN: the x of a bar.
place(key, list) = (found = sum [n = 1:words(list)] n * is(key, word(list, n)), found ? found : NaN)

HOST = sprintf("host with %d core%s", CORES, CORES == 1 ? "" : "s")
SPREAD = "medians, bars from least to most"
