# data: host.csv
# size: 1200,960

CASES = "batch:504:1 batch:504:16 batch:504:128 batch:504:4096 batch:64:16 batch:64:4096 remote mixed"
ALLOCATORS = "cache kmalloc glibc jemalloc mimalloc tcmalloc"
NAMES = "'our cache' 'our kmalloc' glibc jemalloc mimalloc tcmalloc"
COLOURS = "1 6 2 3 4 5"

stats DATA using "harts" nooutput
MOST = sprintf("%d", STATS_max)
THREADS = "1 " . MOST . " " . MOST
METRICS = "per_pair per_pair peak_kib"
LABELS = "'ns a pair' 'ns a pair, all threads' 'KiB more resident'"
TITLES = "'time, one thread' 'time, " . MOST . " threads' 'peak memory, " . MOST . " threads'"

set multiplot layout 3,1 margins 0.08,0.98,0.09,0.93 spacing 0,0.09 \
    title "Against the mallocs, lower is better (natively, ".HOST."; ".SPREAD.")"
set xrange [0.4:8.6]
set xtics scale 0 ("504 bytes\nbatch 1" 1, "504 bytes\nbatch 16" 2, "504 bytes\nbatch 128" 3, \
    "504 bytes\nbatch 4096" 4, "64 bytes\nbatch 16" 5, "64 bytes\nbatch 4096" 6, "remote" 7, "mixed" 8)
set logscale y
eval LOG_TICS
set boxwidth 0.13
eval KEY_BELOW
set key width 0

x(a) = rank(case(0), CASES) + (a - 3.5) * 0.14
y(a, suffix) = when(is("alloc", word(ALLOCATORS, a)) && is("harts", word(THREADS, panel)), \
    word(METRICS, panel) . suffix)

do for [panel = 1:3] {
    set title word(TITLES, panel) offset 0,-0.5
    set ylabel word(LABELS, panel)
    plot for [a = 1:6] DATA using (x(a)):(y(a, "")) \
            with boxes linetype int(word(COLOURS, a)) title word(NAMES, a), \
        for [a = 1:6] DATA using (x(a)):(y(a, "_min")):(0):(y(a, "_max") - y(a, "_min")) \
            with vectors nohead linecolor rgb "#222222" linewidth 1 notitle
    unset key
}
unset multiplot
