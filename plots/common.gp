# Shared by every plot. tools/hartslab/bench/plot.py says which variables are set before this is loaded.
# Names come from users' files, so none is ever put into a string for `eval`.

set encoding utf8
set datafile separator ","
set datafile columnheaders
set datafile missing NaN

# Okabe and Ito's colour-blind-safe palette, each colour with a point shape of its own.
# A shape's hollow form has the number before it.
COLOURS = "#0072B2 #D55E00 #009E73 #E69F00 #CC79A7 #000000 #56B4E9 #882255 #999933"
shape(n) = int(word("7 5 9 13 11 15", (n - 1) % 6 + 1))
do for [n = 1:18] {
    set linetype n linecolor rgb word(COLOURS, (n - 1) % 9 + 1) linewidth 2 pointtype shape(n)
}
set linetype cycle 18

set border 3 linecolor rgb "#555555"
set tics nomirror out scale 0.6
set grid ytics linetype 1 linewidth 1 linecolor rgb "#dddddd"
set key Left reverse samplen 2
set style fill solid 1 noborder
set errorbars small

least(a, b) = a < b ? a : b
most(a, b) = a > b ? a : b

# Picks rows in a `using` clause: when(is("unit", "ns"), "per_pair").
is(key, value) = strcol(key) eq value
among(group, number) = column(group) == number
when(condition, name) = condition ? column(name) : NaN

# The place of a word, or of a row's key, in a list of words, or NaN: the x of a bar.
rank(text, list) = (found = sum [n = 1:words(list)] n * (word(list, n) eq text), found ? found : NaN)
place(key, list) = rank(strcol(key), list)

# The rows that a key of the series' names needs, in a picture of so many pixels across.
key_columns(width) = (longest = 0, sum [s = 1:SERIES_COUNT] (longest = most(longest, strlen(SERIES_NAME[s]))), \
    most(1, least(4, int(width / (10 * longest + 90)))))
key_rows(width) = (SERIES_COUNT + key_columns(width) - 1) / key_columns(width)

# For `eval`.
canvas(width, height) = sprintf("set terminal %s size %d,%d ", TERMINAL, width, height) \
    . "font 'sans,11' background 'white' noenhanced"
KEY_BELOW = "set key at screen 0.5,0.01 center bottom vertical maxrows 1 width 2"
LOG_TICS = "set ytics (); set for [e = -2:6] for [m in '1 2 5'] ytics add (m * 10.0**e)"
# A logarithmic axis that still has a place for 0.
LOG_WITH_ZERO = "unset logscale y; set nonlinear y via log10(1 + y * 100) inverse (10**y - 1) / 100; " \
    . "set ytics (0, 0.1, 1, 10, 100, 1000, '10k' 10000, '100k' 100000)"
