// Our allocator as kmem_cache_create_with() makes it, with every layer.
#include "kernel/bench/inlined_cache.h"

BENCH_ALLOCATOR("percpu", "our allocator: a magazine and a node for each hart",
                .alloc = inlined_alloc, .free = inlined_free, PRIVATE_CACHES,
                .flags = BENCH_CACHE | BENCH_HAS_MAGAZINE | BENCH_HAS_DEPOT | BENCH_TIMED |
                         BENCH_IN_SYSCALLS,
                .place = 1);
