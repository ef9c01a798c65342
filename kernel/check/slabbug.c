// The slabbug system call: commits a memory bug on a scratch cache, to show the report.
//
// The victim is the new cache's first object, which lies in the cache's own page. No shrink gives
// that page away, so a write after a free can never land in somebody else's memory.

#include "kernel/check/slabbug.h"

#include "kernel/abi/slabbug.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/string.h"
#include "kernel/proc/proc.h"
#include "kernel/slab.h"
#include "kernel/slab/watch/quarantine.h"

#define VICTIM_SIZE 40

// Each bug frees the victim, and returns the system call's result. That also keeps its last call
// from becoming a jump, which would leave its name out of the report.

static long write_past_end(struct kmem_cache *cache, char *victim)
{
    victim[VICTIM_SIZE] = '\0'; // a string's terminator that nobody counted
    kmem_cache_free(cache, victim);
    return 0;
}

static long write_before_start(struct kmem_cache *cache, char *victim)
{
    victim[-1] = '\0';
    kmem_cache_free(cache, victim);
    return 0;
}

static long write_after_free(struct kmem_cache *cache, char *victim)
{
    kmem_cache_free(cache, victim);
    victim[12] = 1;
    for (int i = 0; i <= QUARANTINE_OBJECTS; i++) // it is found when it is next handed out
        kmem_cache_free(cache, kmem_cache_alloc(cache));
    return 0;
}

static long free_twice(struct kmem_cache *cache, char *victim)
{
    kmem_cache_free(cache, victim);
    kmem_cache_free(cache, victim);
    return 0;
}

// The second free comes while the victim is in quarantine.
static long free_on_two_harts(struct kmem_cache *cache, char *victim)
{
    kmem_cache_free(cache, victim);
    if (proc_set_affinity(~(1U << hart_id())) < 0)
        return SLABBUG_NEEDS_TWO_HARTS;
    kmem_cache_free(cache, victim);
    return 0;
}

static long free_to_wrong_cache(struct kmem_cache *cache, char *victim)
{
    struct kmem_cache_options options = {.flags = KMEM_DEBUG};
    struct kmem_cache *other = kmem_cache_create_with("scratch-other", VICTIM_SIZE, &options);

    if (other)
        kmem_cache_free(other, victim);
    kmem_cache_destroy(other);
    kmem_cache_free(cache, victim);
    return other ? 0 : -1;
}

static long free_inner_pointer(struct kmem_cache *cache, char *victim)
{
    kmem_cache_free(cache, victim + 16);
    kmem_cache_free(cache, victim);
    return 0;
}

static long free_stray_pointer(struct kmem_cache *cache, char *victim)
{
    static char never_allocated[VICTIM_SIZE];

    kmem_cache_free(cache, never_allocated);
    kmem_cache_free(cache, victim);
    return 0;
}

static long destroy_while_live(struct kmem_cache *cache, char *victim)
{
    kmem_cache_destroy(cache); // refused, so the cache is still there to be cleaned up
    kmem_cache_free(cache, victim);
    return 0;
}

// The cache has a free list and no debug checks. A shrink puts the victim on that list.
static long overwrite_link(struct kmem_cache *cache, char *victim)
{
    kmem_cache_free(cache, victim);
    kmem_cache_shrink(cache);
    memset(victim, 'A', sizeof(void *));
    kmem_cache_free(cache, kmem_cache_alloc(cache));
    return 0;
}

static long (*const bugs[SLABBUG_KINDS])(struct kmem_cache *, char *) = {
    [SLABBUG_OVERFLOW] = write_past_end,
    [SLABBUG_UNDERFLOW] = write_before_start,
    [SLABBUG_USE_AFTER_FREE] = write_after_free,
    [SLABBUG_DOUBLE_FREE] = free_twice,
    [SLABBUG_REMOTE_DOUBLE_FREE] = free_on_two_harts,
    [SLABBUG_WRONG_CACHE] = free_to_wrong_cache,
    [SLABBUG_INNER_POINTER] = free_inner_pointer,
    [SLABBUG_STRAY_POINTER] = free_stray_pointer,
    [SLABBUG_LEAK] = destroy_while_live,
    [SLABBUG_BROKEN_LINK] = overwrite_link,
};

static bool may_panic(void)
{
    const char *consent = bootarg("slabbug_panic");

    return consent && strcmp(consent, "1") == 0;
}

long slabbug_commit(unsigned kind)
{
    bool panics = kind == SLABBUG_BROKEN_LINK;
    struct kmem_cache_options options = {.flags = panics ? KMEM_FREE_LIST : KMEM_DEBUG};
    unsigned affinity = current_proc()->affinity;

    if (kind >= SLABBUG_KINDS)
        return -1;
    if (panics && !may_panic())
        return SLABBUG_NEEDS_CONSENT;
    proc_set_affinity(1U << hart_id()); // so that the victim comes back from the same magazine

    struct kmem_cache *cache = kmem_cache_create_with("scratch", VICTIM_SIZE, &options);
    char *victim = cache ? kmem_cache_alloc(cache) : NULL;
    long result = victim ? bugs[kind](cache, victim) : -1;

    kmem_cache_destroy(cache);
    proc_set_affinity(affinity);
    return result;
}
