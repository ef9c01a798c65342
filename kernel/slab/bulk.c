// Many objects in one call. As many as the fast path would serve are moved in one visit to the
// guard. Then one goes the ordinary way, which refills or drains the magazine.

#include "kernel/slab.h"
#include "kernel/slab/state.h"

// Returns how many it took.
static size_t take_many(struct kmem_cache *cache, size_t wanted, void **objects)
{
    struct hart_cache *local = slab_enter(cache);
    size_t count = local->allowed > 0 ? slab_min(wanted, magazine_count(local)) : 0;
    void **top = local->magazine.top, **end = top - count;

    if (count) {
        local->magazine.top = end;
        local->allowed -= (long)count;
    }
#pragma GCC unroll 4
    while (top != end)
        *objects++ = *--top;
    (void)slab_port_leave_fast(NULL);
    return count;
}

// Returns how many it gave. It stops before a NULL.
static size_t give_many(struct kmem_cache *cache, size_t count, void *const *objects)
{
    struct hart_cache *local = slab_enter(cache);
    size_t given = 0;

    if (slab_likely(local->open_limit)) {
        void **first = local->magazine.top, **top = first, *object;
        void **end = first + slab_min(count, (size_t)(local->open_limit - first));

        while (top != end && (object = *objects++))
            *top++ = object;
        local->magazine.top = top;
        given = (size_t)(top - first);
    } else {
        while (given < count && objects[given] && slab_push(local, objects[given]))
            given++;
    }
    (void)slab_port_leave_fast(NULL);
    return given;
}

bool kmem_cache_alloc_bulk(struct kmem_cache *cache, size_t count, void **objects)
{
    for (size_t done = 0; done < count; done++) {
        done += take_many(cache, count - done, objects + done);
        if (done == count)
            break;
        objects[done] = allocated_for(__builtin_return_address(0), kmem_cache_alloc(cache));
        if (!objects[done]) {
            kmem_cache_free_bulk(cache, done, objects);
            return false;
        }
    }
    return true;
}

void kmem_cache_free_bulk(struct kmem_cache *cache, size_t count, void *const *objects)
{
    for (size_t done = 0; done < count; done++) {
        done += give_many(cache, count - done, objects + done);
        if (done < count)
            kmem_cache_free(cache, objects[done]);
    }
}
