# A grid of panels with a curve for each series. A script has the groups `panel` and `series`, sets
# TITLE, ACROSS (the column along x) and STACK (plots in a panel, one above the other), and calls
# this. Then, for each plot, it sets `metric` and `scale` and evaluates at(panel, level) . CURVES.

COLUMNS = PANEL_COUNT <= 4 ? PANEL_COUNT : PANEL_COUNT == 5 || PANEL_COUNT == 6 ? 3 : 4
BANDS = (PANEL_COUNT + COLUMNS - 1) / COLUMNS
DESCRIBED = (sum [s = 1:SERIES_COUNT] strlen(SERIES_ABOUT[s])) > 0

# In pixels.
WIDTH = most(960, 350 * COLUMNS + 60)
PLOT_HEIGHT = STACK == 1 ? 270 : 230
BAND_HEIGHT = 85 + STACK * (PLOT_HEIGHT + 40)
KEY_ROWS = DESCRIBED ? SERIES_COUNT : key_rows(WIDTH)
HEIGHT = 75 + BANDS * BAND_HEIGHT + 20 * KEY_ROWS + 20
COLUMN_WIDTH = (WIDTH - 40.0) / COLUMNS
left(p) = 85 + (p - 1) % COLUMNS * COLUMN_WIDTH
top(p, level) = HEIGHT - 140.0 - (p - 1) / COLUMNS * BAND_HEIGHT - (level - 1) * (PLOT_HEIGHT + 40)

at(p, level) = sprintf("set lmargin at screen %f; set rmargin at screen %f; ", \
        left(p) / WIDTH, (left(p) + COLUMN_WIDTH - 65) / WIDTH) \
    . sprintf("set tmargin at screen %f; set bmargin at screen %f; ", \
        top(p, level) / HEIGHT, (top(p, level) - PLOT_HEIGHT) / HEIGHT) \
    . sprintf("panel = %d; set title %s; ", p, level == 1 ? "heading(panel) offset 0,-0.4" : "''") \
    . sprintf("set xlabel %s; set ylabel %s; ", level == STACK ? "X_LABEL offset 0,0.4" : "''", \
        (p - 1) % COLUMNS == 0 ? "Y_LABEL" : "''")

# Each series is thinner than the one before, and a little to its right, so none hides another.
thickness(s) = SERIES_COUNT == 1 ? 3 : 4.5 - 3.3 * (s - 1) / (SERIES_COUNT - 1)
nudge(s) = (s - (SERIES_COUNT + 1) / 2.0) * NUDGE
x(s) = LOG_X ? column(ACROSS) * 2**nudge(s) : column(ACROSS) + nudge(s)
y(s, suffix, shown) = shown && among("panel", panel) && among("series", s) \
    ? least(column(metric . suffix) * scale, Y_LIMIT) : NaN
legend(s) = SERIES_NAME[s] . (SERIES_ABOUT[s] eq "" ? "" : ": " . SERIES_ABOUT[s])
NUDGE = 0
LOG_X = 1
Y_LIMIT = 1e99

# Points with x over TRUSTED are hollow, and the lines to them dashed.
TRUSTED = 1e99
trusted(dummy) = column(ACROSS) <= TRUSTED
stats DATA using (column(ACROSS)) name "SPAN" nooutput
CURVES = "plot for [s = 1:SERIES_COUNT] DATA using (x(s)):(y(s, '', TRUSTED < SPAN_max)) " \
    . "with lines linetype SERIES_COLOUR[s] linewidth thickness(s) / 2 + 0.5 dashtype (4, 4) notitle, " \
    . "for [s = 1:SERIES_COUNT] DATA using (x(s)):(y(s, '', !trusted(0))):(y(s, '_min', 1)):(y(s, '_max', 1)) " \
    . "with yerrorbars linetype SERIES_COLOUR[s] linewidth 1 pointtype shape(SERIES_COLOUR[s]) - 1 pointsize 1.2 notitle, " \
    . "for [s = 1:SERIES_COUNT] DATA using (x(s)):(y(s, '', trusted(0))):(y(s, '_min', 1)):(y(s, '_max', 1)) " \
    . "with yerrorbars linetype SERIES_COLOUR[s] linewidth 1 pointsize 0 notitle, " \
    . "for [s = 1:SERIES_COUNT] DATA using (x(s)):(y(s, '', trusted(0))) " \
    . "with linespoints linetype SERIES_COLOUR[s] linewidth thickness(s) pointsize 1.2 notitle, " \
    . "for [s = 1:SERIES_COUNT] keyentry " \
    . "with linespoints linetype SERIES_COLOUR[s] linewidth thickness(s) pointsize 1.2 title legend(s); " \
    . "unset key; unset label 1; unset label 2"

eval canvas(WIDTH, HEIGHT)
set multiplot
set label 1 TITLE at screen 0.5, screen 1 - 20.0 / HEIGHT center font "sans Bold,14"
set label 2 CONDITIONS at screen 0.5, screen 1 - 45.0 / HEIGHT center textcolor rgb "#555555"
set key at screen 0.5, screen 10.0 / HEIGHT center bottom vertical maxrows KEY_ROWS samplen 3
