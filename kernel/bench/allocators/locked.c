// The course's textbook allocator, and the baseline of every table and plot.
#include "kernel/bench/inlined_cache.h"

BENCH_ALLOCATOR("locked", "the same slabs behind one lock", .alloc = inlined_alloc,
                .free = inlined_free, PRIVATE_CACHES,
                .cache_flags = KMEM_LOCKED | KMEM_NO_DEPOT | KMEM_FREE_LIST,
                .flags = BENCH_CACHE | BENCH_TIMED | BENCH_IN_SYSCALLS | BENCH_REFERENCE,
                .place = 3);
