# data: latency.csv
# group panel: workload size batch harts unit
# group series: alloc call tuning source
# group colour: alloc tuning source

POINTS = "p50 p99 p999 max"
COLUMNS = PANEL_COUNT == 4 ? 2 : least(PANEL_COUNT, 3)
ROWS = (PANEL_COUNT + COLUMNS - 1) / COLUMNS
KEY_ROWS = key_rows(960)
HEIGHT = 360 * ROWS + 70 + 20 * KEY_ROWS
eval canvas(most(960, 400 * COLUMNS), HEIGHT)
stats DATA using "p50_min":"max_max" name "TIME" nooutput

set multiplot layout ROWS,COLUMNS spacing 0.08,80.0 / HEIGHT \
    margins 0.08,0.98,(50.0 + 20 * KEY_ROWS) / HEIGHT,1 - 80.0 / HEIGHT \
    title "Latency of one call, with the clock's own cost (QEMU, ".HOST."; ".SPREAD.")"
set yrange [most(TIME_min_x, 1) / 1.5:most(TIME_max_y, 10) * 1.5]
set xrange [0.5:4.5]
set xtics ("p50" 1, "p99" 2, "p99.9" 3, "max" 4)
set logscale y
if (TIME_max_y < 100 * TIME_min_x) { eval LOG_TICS }
set format y "%.0s%c"
set key at screen 0.5,0.01 center bottom vertical maxrows KEY_ROWS width 2

# An allocator's frees are the hollow form of its allocations' points.
colour(s) = sum [c = 1:COLOUR_COUNT] COLOUR_COLOUR[c] * (COLOUR_ALLOC[c] eq SERIES_ALLOC[s] \
    && COLOUR_TUNING[c] eq SERIES_TUNING[s] && COLOUR_SOURCE[c] eq SERIES_SOURCE[s])

do for [panel = 1:PANEL_COUNT] {
    set title PANEL_WORKLOAD[panel] . ": " . PANEL_SIZE[panel] . " B, batches of " . PANEL_BATCH[panel] \
        . ", " . PANEL_HARTS[panel] . (PANEL_HARTS[panel] eq "1" ? " hart" : " harts")
    set ylabel PANEL_UNIT[panel]
    plot for [s = 1:SERIES_COUNT] for [p = 1:4] DATA \
        using (p + (s - (SERIES_COUNT + 1) / 2.0) * 0.6 / SERIES_COUNT) \
            :(when(among("panel", panel) && among("series", s), word(POINTS, p))) \
            :(column(word(POINTS, p) . "_min")):(column(word(POINTS, p) . "_max")) \
        with yerrorbars linetype int(colour(s)) \
        pointtype shape(int(colour(s))) - (SERIES_CALL[s] eq "free") \
        title p == 1 ? SERIES_NAME[s] : ""
    unset key
}
unset multiplot
