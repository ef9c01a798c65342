// The C library's malloc family over kmalloc, for LD_PRELOAD. The port sets errno when memory is
// out.

#define _GNU_SOURCE
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "kernel/slab/layers.h"
#include "ports/linux/classes.h"

// realloc() leaves a smaller block than this where it is, however much is cut off.
#define LEAST_MOVED_TO_SHRINK 128

HOST_EXPORTED void *malloc(size_t size)
{
    return classes_alloc(size, classes_alloc_slow);
}

HOST_EXPORTED void free(void *block)
{
    classes_free(block);
}

HOST_EXPORTED void *calloc(size_t count, size_t each)
{
    size_t size;

    if (__builtin_mul_overflow(count, each, &size))
        return fail_with(ENOMEM);

    void *block = malloc(size);

    return block ? heap_zero_block(block, size) : NULL;
}

// As in glibc, a size of 0 frees the block.
HOST_EXPORTED void *realloc(void *block, size_t size)
{
    if (!block)
        return malloc(size);

    const struct kmem_cache *cache = cache_at(block);

    if (!cache || !kmalloc_has_class(size)) {
        void *resized = krealloc(block, size);

        return resized || size == 0 ? resized : fail_with(ENOMEM);
    }

    size_t room = cache->object_size;

    if (size <= room && (size > room / 2 || room < LEAST_MOVED_TO_SHRINK))
        return block;

    void *moved = malloc(size);

    if (!moved)
        return size <= room ? block : NULL;
    memcpy(moved, block, slab_min(size, room));
    free(block);
    return moved;
}

HOST_EXPORTED void *reallocarray(void *block, size_t count, size_t each)
{
    size_t size;

    return __builtin_mul_overflow(count, each, &size) ? fail_with(ENOMEM) : realloc(block, size);
}

static void *alloc_aligned_pages(size_t alignment, size_t size)
{
    size_t count = kmalloc_pages_for(size);

    if (!host_start() || !heap_could_give(count) || alignment / MP2_SLAB_SIZE > span.most_pages)
        return fail_with(ENOMEM);
    slab_port_enter();

    void *block = heap_take(count, count, alignment / MP2_SLAB_SIZE).start;

    slab_port_leave();
    if (!block) {
        slab_reclaim_and_pause(NULL);
        block = heap_take(count, count, alignment / MP2_SLAB_SIZE).start;
        slab_resume();
    }
    if (block)
        kmalloc_record_large(block, count, size);
    return block;
}

static bool is_power_of_two(size_t number)
{
    return number != 0 && (number & (number - 1)) == 0;
}

// The class of a multiple of the alignment is a multiple too, and its objects are aligned to that.
HOST_EXPORTED void *aligned_alloc(size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment))
        return fail_with(EINVAL);
    if (size > PTRDIFF_MAX)
        return fail_with(ENOMEM);
    if (size == 0)
        size = 1;
    if (alignment > MP2_SLAB_SIZE)
        return alloc_aligned_pages(alignment, size);
    return malloc((size + alignment - 1) & -alignment);
}

HOST_EXPORTED int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *))
        return EINVAL;

    void *block = aligned_alloc(alignment, size);

    if (!block)
        return ENOMEM;
    *result = block;
    return 0;
}

// As in glibc, any alignment will do, and is rounded up to a power of two.
HOST_EXPORTED void *memalign(size_t alignment, size_t size)
{
    size_t power = 1;

    while (power != 0 && power < alignment)
        power *= 2;
    return aligned_alloc(power, size);
}

HOST_EXPORTED void *valloc(size_t size)
{
    return aligned_alloc((size_t)getpagesize(), size);
}

HOST_EXPORTED void *pvalloc(size_t size)
{
    return valloc(size > PTRDIFF_MAX ? size : slab_round_up(size, (size_t)getpagesize()));
}

HOST_EXPORTED size_t malloc_usable_size(void *block)
{
    return ksize(block);
}

// C23's frees, whose sizes we have no use for, and glibc's other names, which a wrapper may call.
#define ALSO_NAMED(name, function)                                                                 \
    __asm__(".globl " #name "\n.type " #name ", %function\n.set " #name ", " #function)

ALSO_NAMED(free_sized, free);
ALSO_NAMED(free_aligned_sized, free);
ALSO_NAMED(cfree, free);
ALSO_NAMED(__libc_free, free);
ALSO_NAMED(__libc_malloc, malloc);
ALSO_NAMED(__libc_calloc, calloc);
ALSO_NAMED(__libc_realloc, realloc);
ALSO_NAMED(__libc_reallocarray, reallocarray);
ALSO_NAMED(__libc_memalign, memalign);
ALSO_NAMED(__libc_valloc, valloc);
ALSO_NAMED(__libc_pvalloc, pvalloc);
