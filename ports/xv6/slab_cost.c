// Prints what an allocation and its free cost in xv6. `hartslab port xv6 --cost` adds it.
//
// The figures are nanoseconds, which under `make qemu CPUS=1 QEMU='qemu-system-riscv64 -icount 0'`
// are exactly instructions. They include the loop, and a store to each object.

#include "kmalloc.h"
#include "slab.h"

#define PAIRS       2000
#define OBJECT_SIZE 504

// QEMU's clock, read where it lies, since xv6 may not use the time register. Paging is still off.
#define CLOCK       (*(volatile uint64_t *)0x200bff8)
#define NS_PER_TICK 100

void *kalloc(void);

static void print_cost(const char *calls, uint64_t ticks)
{
    slab_port_log_begin();
    slab_port_printf("cost of %s: %lu\n", calls, (ticks * NS_PER_TICK + PAIRS / 2) / PAIRS);
    slab_port_log_end();
}

// The first round is not counted: it fills the magazine.
#define MEASURE(calls, alloc, free)                                                                \
    for (int round = 0; round < 2; round++) {                                                      \
        uint64_t start = CLOCK;                                                                    \
                                                                                                   \
        for (int i = 0; i < PAIRS; i++) {                                                          \
            void *object = (alloc);                                                                \
                                                                                                   \
            if (!object)                                                                           \
                slab_port_panic("slab_cost: out of memory");                                       \
            *(volatile int *)object = i;                                                           \
            (free);                                                                                \
        }                                                                                          \
        if (round > 0)                                                                             \
            print_cost(calls, CLOCK - start);                                                      \
    }

void slab_cost(void)
{
    struct kmem_cache *cache = kmem_cache_create_with("cost", OBJECT_SIZE, NULL);

    if (!cache)
        slab_port_panic("slab_cost: out of memory");
    MEASURE("kmem_cache_alloc and kmem_cache_free", kmem_cache_alloc(cache),
            kmem_cache_free(cache, object));
    MEASURE("kmalloc and kfree", kmalloc(OBJECT_SIZE), kfree(object));
    MEASURE("kalloc and kfree", kalloc(), kfree(object));
    kmem_cache_destroy(cache);
}
