// A debug cache's quarantine. A freed object waits there for as long as there is room, so a write
// through a stale pointer lands on poison, and not in the next user's object.
//
// To the layers, these objects are still in use. A cache that is printing its log keeps none, since
// the log must show each free when it happens. Every caller is inside the guard.
#pragma once

#include "kernel/slab/state.h"

#define QUARANTINE_OBJECTS 256
#define QUARANTINE_BYTES   (256 * 1024)

// It lies just after a debug cache's struct kmem_cache, whose `lock` guards it.
struct quarantine {
    void *oldest, *newest; // linked through their histories
    size_t count;
};

static inline struct quarantine *quarantine_of(const struct kmem_cache *cache)
{
    return (struct quarantine *)(cache + 1);
}

// Takes in an object. Returns the oldest if there is then no room for it, or else NULL.
void *quarantine_exchange(struct kmem_cache *cache, void *object);

// Takes out the oldest object. NULL if there is none.
void *quarantine_take(struct kmem_cache *cache);
