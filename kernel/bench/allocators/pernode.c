// The design of the `file` cache, without its log.
#include "kernel/bench/inlined_cache.h"

BENCH_ALLOCATOR("pernode", "a magazine for each hart, over one partial list for all",
                .alloc = inlined_alloc, .free = inlined_free, PRIVATE_CACHES,
                .cache_flags = KMEM_ONE_PAGE | KMEM_NO_DEPOT | KMEM_FREE_LIST,
                .flags = BENCH_CACHE | BENCH_HAS_MAGAZINE | BENCH_TIMED, .place = 2);
