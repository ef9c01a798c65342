# data: batch.csv
# size: 1200,520

set multiplot layout 1,2 title "Cost against batch size, 504-byte objects, one hart (QEMU, ".HOST."; ".SPREAD.")"
set xlabel "objects held at once"
set xrange [0.8:5000]
set xtics (1, 4, 16, 64, 256, 1024, 4096)
eval costs("batch")
unset multiplot
