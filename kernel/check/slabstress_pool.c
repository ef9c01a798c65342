#include "kernel/check/slabstress_pool.h"

#include "kernel/kmalloc.h"
#include "kernel/slab/state.h"

#define LARGEST_BLOCK 6000 // so that some of kmalloc's blocks are whole pages
#define GOLDEN_RATIO  0x9e3779b97f4a7c15UL

static void construct(void *object);
static void destruct(void *object);

// A pool for each way in which the allocator lays out a slab or links its objects.
struct stress_pool stress_pools[STRESS_POOLS] = {
    // name, size; the most objects in a burst, in a magazine and in slots
    {"stress-dump", 1000, 2, 2, 4, .options = {0}},
    {"stress-8", 8, STRESS_MAX_BURST, SLAB_MAX_MAGAZINE, STRESS_MAX_SLOTS, .options = {0}},
    {"stress-504", 504, 100, 64, 128, .options.flags = KMEM_ONE_PAGE},
    {"stress-5000", 5000, 8, 8, 16, .options = {0}},
    {"stress-built", 120, 100, 64, 128, .options = {64, 0, construct, destruct}},
    {"stress-hard", 200, 64, 32, 64, .options.flags = KMEM_RANDOM_ORDER | KMEM_ENCODE_LINKS},
    {"stress-debug", 96, 32, 32, 64, .options.flags = KMEM_DEBUG},
    {"kmalloc", 0, 32, 0, STRESS_MAX_SLOTS, .options = {0}},
};

static struct stress_report report; // changed atomically
static long constructed;            // objects, less those destructed

// Takes no lock, since a destructor may call it.
static void problem(const char *name, const char *what, const void *address)
{
    if (__atomic_fetch_add(&report.problems, 1, __ATOMIC_RELAXED) == 0)
        snprintf(report.first_problem, sizeof(report.first_problem), "%s: %s, at %p", name, what,
                 address);
}

// A constructed object's first word is the constructor's, and must last as long as its slab.
static uint64 birthmark(const void *object)
{
    return ~(uint64)object;
}

static void construct(void *object)
{
    *(uint64 *)object = birthmark(object);
    __atomic_fetch_add(&constructed, 1, __ATOMIC_RELAXED);
}

static void check_birthmark(const void *object)
{
    if (*(const uint64 *)object != birthmark(object))
        problem("stress-built", "an object lost its constructed state", object);
}

static void destruct(void *object)
{
    check_birthmark(object);
    *(uint64 *)object = 0;
    __atomic_fetch_sub(&constructed, 1, __ATOMIC_RELAXED);
}

unsigned stress_random_below(struct stress_actor *actor, unsigned bound)
{
    uint64 mixed = actor->random += GOLDEN_RATIO; // SplitMix64: any seed will do

    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9UL;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111ebUL;
    return (unsigned)((mixed >> 32) * bound >> 32);
}

static size_t words_in(const struct stress_pool *pool, uint64 seal)
{
    uint64 hash = seal * GOLDEN_RATIO;

    if (pool->size)
        return pool->size / sizeof(uint64);
    return 1 + ((hash >> 32) % (LARGEST_BLOCK / sizeof(uint64)) >> (hash >> 61)); // mostly small
}

static size_t first_sealed_word(const struct stress_pool *pool)
{
    return pool->options.construct ? 1 : 0;
}

void *stress_adopt(struct stress_actor *actor, const struct stress_pool *pool, void *object,
                   uint64 seal)
{
    uint64 *words = object;
    size_t count = words_in(pool, seal);

    actor->counts[object ? STRESS_ALLOCATIONS : STRESS_REFUSALS]++;
    if (!object)
        return NULL;
    if ((uint64)object % (pool->options.align ? pool->options.align : sizeof(uint64)) != 0)
        problem(pool->name, "an object is misaligned", object);
    if (ksize(object) < count * sizeof(uint64))
        problem(pool->name, "an object is too small, or its slab is gone", object);
    if (pool->options.construct)
        check_birthmark(object);
    for (size_t i = first_sealed_word(pool); i < count; i++)
        words[i] = seal + i * GOLDEN_RATIO;
    return object;
}

void *stress_alloc(struct stress_actor *actor, const struct stress_pool *pool, uint64 seal)
{
    void *object =
        pool->size ? kmem_cache_alloc(pool->cache) : kmalloc(words_in(pool, seal) * sizeof(uint64));

    return stress_adopt(actor, pool, object, seal);
}

void stress_give_up(struct stress_actor *actor, const struct stress_pool *pool, void *object,
                    uint64 seal)
{
    const uint64 *words = object;
    size_t count = words_in(pool, seal);

    if (!object)
        return;
    actor->counts[STRESS_FREES]++;
    for (size_t i = first_sealed_word(pool); i < count; i++) {
        if (words[i] != seal + i * GOLDEN_RATIO) {
            problem(pool->name, "a live object was overwritten", &words[i]);
            return;
        }
    }
}

void stress_free(struct stress_actor *actor, const struct stress_pool *pool, void *object,
                 uint64 seal)
{
    stress_give_up(actor, pool, object, seal);
    if (pool->size)
        kmem_cache_free(pool->cache, object);
    else
        kfree(object);
}

// An object in a slot is sealed with the slot's address.
static uint64 seal_of(void **slot)
{
    return (uint64)slot;
}

static void replace(struct stress_actor *actor, struct stress_pool *pool, void **slot, void *object)
{
    void *old = __atomic_exchange_n(slot, object, __ATOMIC_ACQ_REL);

    if (old && old == object)
        problem(pool->name, "a live object was handed out again", object);
    else
        stress_free(actor, pool, old, seal_of(slot));
}

void stress_swap(struct stress_actor *actor, struct stress_pool *pool, unsigned slot)
{
    void **place = &pool->slots[slot];

    replace(actor, pool, place, stress_alloc(actor, pool, seal_of(place)));
}

bool stress_spoil(struct stress_actor *actor)
{
    struct stress_pool *pool = STRESS_DUMPED_POOL;
    char *object = stress_alloc(actor, pool, seal_of(pool->slots));

    if (!object)
        return false;
    object[pool->size - 1] ^= 1;
    replace(actor, pool, pool->slots, object);
    return true;
}

void stress_audit(struct kmem_cache *cache, bool unused)
{
    struct kmem_cache_stats stats;

    kmem_cache_get_stats(cache, &stats);
    if (kmem_cache_check(cache) > 0)
        problem(stats.name, slab_settings.last_fault, cache);
    if (stats.live_objects > stats.objects)
        problem(stats.name, "more objects are free than exist", cache);
    if (unused && stats.live_objects != 0)
        problem(stats.name, "objects are live after all were freed", cache);
    if (stats.total.slabs_made - stats.total.slabs_released != stats.slabs)
        problem(stats.name, "the slabs made and released do not add up", cache);
}

bool stress_pools_open(void)
{
    report = (struct stress_report){0};
    constructed = 0;
    for (struct stress_pool *pool = stress_pools; pool < stress_pools + STRESS_POOLS; pool++) {
        if (!pool->size)
            continue;
        pool->cache = kmem_cache_create_with(pool->name, pool->size, &pool->options);
        if (!pool->cache) {
            stress_pools_close();
            return false;
        }
        kmem_cache_tune(pool->cache, KMEM_SET_MAGAZINE, pool->most_magazine);
    }
    return true;
}

void stress_pools_close(void)
{
    struct stress_actor actor = {0};

    for (struct stress_pool *pool = stress_pools; pool < stress_pools + STRESS_POOLS; pool++) {
        for (unsigned slot = 0; slot < pool->slot_count; slot++)
            replace(&actor, pool, &pool->slots[slot], NULL);
        if (pool->cache)
            stress_audit(pool->cache, true);
        kmem_cache_destroy(pool->cache);
        pool->cache = NULL;
    }
    stress_report_add(&actor);
    if (constructed != 0)
        problem("stress-built", "constructors and destructors did not pair up", NULL);
    if (report.counts[STRESS_ALLOCATIONS] != report.counts[STRESS_FREES])
        problem("slabstress", "allocations and frees did not pair up", NULL);
}

void stress_report_add(const struct stress_actor *actor)
{
    for (int event = 0; event < STRESS_EVENTS; event++)
        if (actor->counts[event])
            __atomic_fetch_add(&report.counts[event], actor->counts[event], __ATOMIC_RELAXED);
}

// While the run goes on, the copy may be a moment old in parts.
void stress_report_read(struct stress_report *copy)
{
    *copy = report;
}
