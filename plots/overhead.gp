# data: overhead.csv
# size: 1200,540

ALLOCATORS = "percpu locked page bitmap kmalloc"
LIVE = "192 4096"
TITLES = "'192 KiB of live objects' '4 MiB of live objects (too many for the bitmap slab)'"

set multiplot layout 1,2 title "Memory held by each object allocator on 4 harts, page descriptors and magazines counted (".HOST.")"
set logscale x 2
set xrange [7:18000]
set yrange [1:3]
set xtics (8, 32, 128, 512, 2048, 8192)
set xlabel "object size (bytes)"
set ylabel "bytes held per byte asked for"
set key top left

do for [panel = 1:words(LIVE)] {
    set title word(TITLES, panel)
    plot for [a = 1:words(ALLOCATORS)] DATA \
        using "size":(when(is("alloc", word(ALLOCATORS, a)) && is("live_kib", word(LIVE, panel)), "held_per_asked")) \
        with linespoints linetype a linewidth 1.5 pointsize 0.7 title word(ALLOCATORS, a)
    unset key
}
unset multiplot
