// What glibc's malloc.h tells about the heap, and its calls to trim and tune it. There is one
// arena, and no block is mapped by itself.

#include <malloc.h>
#include <pthread.h>

#include "ports/linux/parts.h"

HOST_EXPORTED int malloc_trim(size_t kept_bytes)
{
    size_t returned = pages_collect().returned;

    (void)kept_bytes; // is for the top of a brk heap
    kmem_cache_reap();
    return pages_collect().returned != returned;
}

// None of glibc's settings applies to this heap, and its own mallopt() would report success.
HOST_EXPORTED int mallopt(int setting, int value)
{
    (void)setting;
    (void)value;
    return 0;
}

static void add_unused_bytes(const struct kmem_cache_stats *cache, void *total)
{
    size_t pages = cache->own_pages + cache->pages;

    *(size_t *)total += pages * MP2_SLAB_SIZE - cache->live_objects * cache->object_size;
}

// What is taken from the heap is in use, unless a cache says that it is not.
HOST_EXPORTED struct mallinfo2 mallinfo2(void)
{
    size_t unused = 0;

    kmem_for_each_cache(add_unused_bytes, &unused);

    struct heap_counts counts = pages_collect();
    size_t taken = counts.taken * MP2_SLAB_SIZE, dirty = counts.dirty * MP2_SLAB_SIZE;

    unused = slab_min(unused, taken); // other threads may have freed much meanwhile
    return (struct mallinfo2){.arena = taken + dirty,
                              .uordblks = taken - unused,
                              .fordblks = unused + dirty,
                              .keepcost = dirty};
}

HOST_EXPORTED struct mallinfo mallinfo(void)
{
    struct mallinfo2 info = mallinfo2();

    return (struct mallinfo){.arena = (int)info.arena,
                             .uordblks = (int)info.uordblks,
                             .fordblks = (int)info.fordblks,
                             .keepcost = (int)info.keepcost};
}

// Scripts read these lines. As in glibc, the call cannot be cancelled.
HOST_EXPORTED void malloc_stats(void)
{
    struct mallinfo2 info = mallinfo2();
    int cancel_state;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    fprintf(stderr,
            "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n"
            "max mmap regions = %10zu\nmax mmap bytes   = %10zu\n",
            info.arena, info.uordblks, info.hblks, info.hblkhd);
    pthread_setcancelstate(cancel_state, NULL);
}

HOST_EXPORTED int malloc_info(int options, FILE *file)
{
    if (options != 0) {
        errno = EINVAL;
        return -1;
    }

    struct mallinfo2 info = mallinfo2();
    int length = fprintf(file,
                         "<malloc version=\"1\">\n<total type=\"rest\" size=\"%zu\"/>\n"
                         "<system type=\"current\" size=\"%zu\"/>\n</malloc>\n",
                         info.fordblks, info.arena);

    return length < 0 ? -1 : 0;
}
