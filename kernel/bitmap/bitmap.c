// The kernel's one bitmap slab, and its one lock.
#include "kernel/bitmap/bitmap.h"

#include "kernel/bitmap/bitmap_slab.h"
#include "kernel/lib/print.h"
#include "kernel/lib/spinlock.h"

static struct spinlock lock; // guards the two below
static struct bitmap_lock_counters counters;
static struct bitmap_slab slab;

static void take_lock(void)
{
    unsigned long spins = spin_lock(&lock);

    if (spins) {
        counters.contended++;
        counters.spins += spins;
    }
    counters.locks++;
}

// A class keeps the first page that it takes.
void bitmap_start(void)
{
    for (int size = BITMAP_MIN_SIZE; size <= BITMAP_MAX_SIZE; size *= 2)
        bitmap_slab_free(&slab, bitmap_slab_alloc(&slab, size), size);
}

void *bitmap_alloc(int size)
{
    take_lock();
    void *object = bitmap_slab_alloc(&slab, size);
    spin_unlock(&lock);
    return object;
}

void kmfree(void *object, int size)
{
    take_lock();
    bool freed = bitmap_slab_free(&slab, object, size);
    spin_unlock(&lock);
    if (!freed)
        printf("kmfree: %p is not a live object of %d bytes\n", object, size);
}

int numobj_slab(int class_index)
{
    if (class_index < 0 || class_index >= BITMAP_CLASSES)
        return -1;
    return (int)__atomic_load_n(&slab.classes[class_index].used, __ATOMIC_RELAXED);
}

void bitmap_describe(struct bitmap_info *info)
{
    take_lock();
    bitmap_slab_describe(&slab, info);
    spin_unlock(&lock);
}

size_t bitmap_page_count(void)
{
    return __atomic_load_n(&slab.page_count, __ATOMIC_RELAXED);
}

struct bitmap_lock_counters bitmap_lock_counters(void)
{
    return (struct bitmap_lock_counters){
        .locks = __atomic_load_n(&counters.locks, __ATOMIC_RELAXED),
        .contended = __atomic_load_n(&counters.contended, __ATOMIC_RELAXED),
        .spins = __atomic_load_n(&counters.spins, __ATOMIC_RELAXED),
    };
}
