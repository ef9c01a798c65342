# The rest is the same for every picture. Each panel has a plot for each measure, one above the other.
set encoding utf8
PANELS = |HEADING|
MEASURES = |Y_LABEL|
SERIES = |NAME|

# The layout, in pixels.
lines(text) = 1 + sum [c = 1:strlen(text)] (text[c:c] eq "\n")
LINE = FONT_SIZE * 1.7
TOP = LINE * (0.6 + 1.25 * lines(TITLE) + 0.9 * lines(CAPTION))
ABOVE = LINE * (0.8 + HEADING_LINES)
BETWEEN = LINE * 1.8
BAND = ABOVE + MEASURES * (PLOT_HEIGHT + BETWEEN) + LINE
HEIGHT = int(TOP + (PANELS + COLUMNS - 1) / COLUMNS * BAND + LINE * (KEY_ROWS + 0.5))
COLUMN_WIDTH = (WIDTH - LINE * 3.2) / COLUMNS
left(panel) = LINE * 5.5 + (panel - 1) % COLUMNS * COLUMN_WIDTH
top(panel, measure) = HEIGHT - TOP - (panel - 1) / COLUMNS * BAND - ABOVE \
    - (measure - 1) * (PLOT_HEIGHT + BETWEEN)

set border 3 linecolor rgb "#555555"
set tics nomirror out scale 0.6
set grid ytics linetype 1 linewidth 1 linecolor rgb "#dddddd"
set errorbars small
SCALE = FONT_SIZE / 11.0
do for [s = 1:SERIES] {
    set style line s linecolor rgb COLOUR[s] pointtype MARK[s] dashtype DASH[s] \
        linewidth 2 * SCALE pointsize MARK_SIZE * SCALE
}

set xrange [X_FROM:X_TO]
set xtics ()
set for [t = 1:|X_AT|] xtics add (X_NAME[t] X_AT[t])
if (X_LOG) { set logscale x 2 }
if (!JOINED) {
    set for [t = 2:|X_AT|] arrow from first X_AT[t] - 0.5, graph 0 rto graph 0, graph 1 nohead back linecolor rgb "#dddddd"
}
if (SHADE_FROM < X_TO) {
    set object rectangle from first SHADE_FROM, graph 0 to graph 1, graph 1 behind \
        fillcolor rgb "#eeeeee" fillstyle solid noborder
}

# Each series lies a little to the right of the one before, so that none hides another.
nudge(s) = (s - (SERIES + 1) / 2.0) * NUDGE
x(s) = X_LOG ? $3 * 2**nudge(s) : $3 + nudge(s)
y(s, part) = $1 == panel && $2 == s ? column(2 + 3 * measure + part) : NaN

do for [format in FORMATS] {
    FONT = sprintf("sans,%d", FONT_SIZE)
    if (format eq "png") { set terminal pngcairo size WIDTH, HEIGHT font FONT noenhanced }
    if (format eq "pdf") { set terminal pdfcairo size WIDTH / 144.0, HEIGHT / 144.0 font FONT pointscale 0.5 noenhanced }
    if (format eq "svg") { set terminal svg size WIDTH, HEIGHT font FONT fontscale 1.3 background "white" noenhanced }
    set output FILE . "." . format
    set multiplot
    set label 1 TITLE at screen 0.5, screen 1 - LINE / HEIGHT center font sprintf("sans Bold,%d", FONT_SIZE * 1.25)
    set label 2 CAPTION at screen 0.5, screen 1 - LINE * (0.9 + 1.25 * lines(TITLE)) / HEIGHT center \
        font sprintf("sans,%d", FONT_SIZE * 0.92) textcolor rgb "#555555"
    set key at screen 0.5, screen LINE / 3 / HEIGHT center bottom vertical maxrows KEY_ROWS Left reverse samplen 3

    do for [panel = 1:PANELS] {
        do for [measure = 1:MEASURES] {
            set lmargin at screen left(panel) / WIDTH
            set rmargin at screen (left(panel) + COLUMN_WIDTH - LINE * 3.3) / WIDTH
            set tmargin at screen top(panel, measure) / HEIGHT
            set bmargin at screen (top(panel, measure) - PLOT_HEIGHT) / HEIGHT
            set title measure == 1 ? HEADING[panel] : "" offset 0, -0.5
            set xlabel measure == MEASURES ? X_LABEL : "" offset 0, 0.4
            set ylabel (panel - 1) % COLUMNS == 0 ? Y_LABEL[measure] : ""

            unset nonlinear y
            unset logscale y
            set ytics autofreq
            high = Y_TO[(measure - 1) * PANELS + panel]
            set yrange [Y_FROM[measure]:high]
            if (Y_AXIS[measure] eq "log") {
                set logscale y
                set ytics ()
                set for [e = -6:12] for [m in high < 1000 * Y_FROM[measure] ? "1 2 5" : "1"] ytics add (m * 10.0**e)
            }
            if (Y_AXIS[measure] eq "log from 0") {
                set nonlinear y via log10(1 + y * 100) inverse (10**y - 1) / 100
                set ytics (0, 0.1, 1, 10, 100, 1000, "10k" 1e4, "100k" 1e5)
            }

            plot for [s = 1:SERIES] $DATA using (x(s)):(JOINED ? y(s, 0) : NaN) with lines linestyle s notitle, \
                for [s = 1:SERIES] $DATA using (x(s)):(y(s, 0)):(y(s, 1)):(y(s, 2)) \
                    with yerrorbars linestyle s linewidth SCALE dashtype solid notitle, \
                for [s = 1:SERIES] $DATA using (x(s)):($4 == 1 ? y(s, 0) : NaN) \
                    with points pointtype 6 pointsize 3 * SCALE linecolor rgb "black" notitle, \
                for [s = 1:SERIES] NaN with linespoints linestyle s title NAME[s]
            unset key
            unset label 1
            unset label 2
        }
    }
    unset multiplot
    unset output
}
