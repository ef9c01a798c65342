# data: size.csv
# size: 1200,520

set multiplot layout 1,2 title "Cost against object size, batches of 16, one hart (QEMU, ".HOST."; ".SPREAD.")"
set xlabel "object size (bytes)"
set xrange [6:20000]
set xtics (8, 32, 128, 504, "2K" 2048, "4K" 4096, "16K" 16384)
eval costs("size")
unset multiplot
