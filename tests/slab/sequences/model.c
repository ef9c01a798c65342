#include "tests/slab/sequences/model.h"

#include <stdio.h>
#include <string.h>

#include "kmalloc.h"
#include "tests/slab/check.h"
#include "tests/slab/sequences/rig.h"

#define CONSTRUCTED 0xc0 // above every mark

static long constructed_objects; // of the caches that have both functions
bool traces_everything;

static unsigned names_used;
static long large_pages;
static long small_blocks;

// Relaxed, so that the model orders nothing that the allocator should have ordered itself.
static void tally(long *counter, long change)
{
    __atomic_fetch_add(counter, change, __ATOMIC_RELAXED);
}

static void construct(void *object)
{
    memset(object, CONSTRUCTED, ksize(object));
}

static void construct_counted(void *object)
{
    construct(object);
    tally(&constructed_objects, 1);
}

static void destruct_counted(void *object)
{
    CHECK(is_filled(object, CONSTRUCTED, ksize(object)));
    tally(&constructed_objects, -1);
}

static size_t pick_object_size(void)
{
    static const size_t bounds[] = {16, 128, 600, 600, 3000, 3000, 20000, 70000};

    return 1 + pick(bounds[pick(COUNT_OF(bounds) - (rig_longest_run == 1 ? 2 : 0))]);
}

void subject_create(struct subject *subject, bool is_shared)
{
    static const unsigned flags[] = {KMEM_TRACE,    KMEM_ONE_PAGE,     KMEM_LOCKED,
                                     KMEM_DEBUG,    KMEM_RANDOM_ORDER, KMEM_ENCODE_LINKS,
                                     KMEM_NO_DEPOT, KMEM_SEND_HOME,    KMEM_FREE_LIST};
    struct kmem_cache_options *options = &subject->options;

    *subject = (struct subject){.size = pick_object_size(), .may_dump = pick(2)};
    snprintf(subject->name, sizeof(subject->name), "s%u",
             __atomic_fetch_add(&names_used, 1, __ATOMIC_RELAXED));
    if (subject->may_dump && is_shared)
        subject->untouched = subject->size < sizeof(void *) ? subject->size : sizeof(void *);
    if (pick(8) == 0) {
        subject->cache = kmem_cache_create(subject->name, subject->size);
        return;
    }
    options->flags = traces_everything ? KMEM_TRACE : 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        options->flags |= pick(4) == 0 ? flags[i] : 0;
    if (pick(8) == 0)
        options->flags |= KMEM_SLAB_PAGES(pick(9));
    if (pick(3) == 0)
        options->align = 1U << pick(rig_longest_run == 1 ? 9 : 13);
    if (pick(3) == 0) {
        options->destruct = pick(3) ? destruct_counted : NULL;
        options->construct = options->destruct ? construct_counted : construct;
    }
    subject->cache = kmem_cache_create_with(subject->name, subject->size, options);
}

void subject_destroy(struct subject *subject)
{
    CHECK(subject->live == 0);
    kmem_cache_destroy(subject->cache);
    subject->cache = NULL;
}

static size_t untouched(const struct block *block)
{
    return block->subject ? block->subject->untouched : 0;
}

static bool holds(const struct block *block, int value)
{
    return is_filled(block->address + untouched(block), value, block->size - untouched(block));
}

static void fill(const struct block *block, int value)
{
    memset(block->address + untouched(block), value, block->size - untouched(block));
}

static void count_block(const struct block *block, long change)
{
    if (block->subject)
        tally(&block->subject->live, change);
    else if (block->size > KMALLOC_MAX_CLASS)
        tally(&large_pages, change * (long)(block->size / MP2_SLAB_SIZE));
    else
        tally(&small_blocks, change);
}

struct block block_adopt(struct subject *subject, void *address, size_t size, bool zeroed)
{
    struct block block = {address, ksize(address), subject, 1 + pick(CONSTRUCTED - 1)};
    size_t align = subject ? subject->options.align : size > 8 ? 16 : 8;

    CHECK(subject ? block.size == subject->size : block.size >= size);
    CHECK((uintptr_t)address % (align > 8 ? align : 8) == 0);
    if (zeroed)
        CHECK(is_filled(address, 0, subject ? subject->size : size));
    else if (subject && subject->options.construct)
        CHECK(holds(&block, CONSTRUCTED));
    fill(&block, block.mark);
    count_block(&block, 1);
    return block;
}

void *block_retire(const struct block *block)
{
    CHECK(holds(block, block->mark));
    CHECK(ksize(block->address) == block->size);
    if (block->subject && block->subject->options.construct)
        fill(block, CONSTRUCTED);
    count_block(block, -1);
    return block->address;
}

void block_resize(struct block *block, void *address, size_t size)
{
    CHECK(is_filled(address, block->mark, size < block->size ? size : block->size));
    count_block(block, -1);
    *block = block_adopt(NULL, address, size, false);
}

struct totals {
    size_t pages;
    size_t spare; // empty slabs, and whatever harts hold
    long kmalloc_objects;
};

static void add_cache(const struct kmem_cache_stats *stats, void *arg)
{
    struct totals *totals = arg;

    CHECK(stats->slabs == stats->total.slabs_made - stats->total.slabs_released);
    CHECK(stats->slabs <= stats->peak_slabs);
    CHECK(stats->partial_slabs + stats->spare_slabs <= stats->slabs);
    CHECK(stats->slabs <= stats->pages && stats->pages <= stats->slabs * stats->pages_per_slab);
    CHECK(stats->empty_slabs <= MP2_MIN_AVAIL_SLAB * slab_port_node_count());
    for (unsigned hart = 0; hart < stats->hart_count; hart++) {
        const struct kmem_hart_stats *row = &stats->harts[hart];

        CHECK(row->magazine_count <= row->magazine_size);
        CHECK(row->active_free <= stats->objects_per_slab);
        CHECK(stats->policy == KMEM_POLICY_PERCPU || (!row->magazine_count && !row->active));
        totals->spare += row->magazine_count + row->outbox_count + row->active_free;
    }
    totals->spare += stats->empty_slabs + stats->spare_slabs;
    totals->pages += stats->own_pages + stats->pages;
    if (strncmp(stats->name, "kmalloc-", 8) == 0)
        totals->kmalloc_objects += (long)stats->live_objects;
}

void audit(struct subject *subjects, size_t count)
{
    struct totals totals = {0};
    long constructed = 0;

    kmem_for_each_cache(add_cache, &totals);
    CHECK(totals.pages + (size_t)large_pages + rig_free_pages() == RIG_PAGES);
    CHECK(totals.kmalloc_objects == small_blocks);
    for (struct subject *subject = subjects; subject != subjects + count; subject++) {
        struct kmem_cache_stats stats;

        if (!subject->cache)
            continue;
        kmem_cache_get_stats(subject->cache, &stats);
        CHECK((long)stats.live_objects == subject->live);
        constructed += subject->options.destruct ? (long)stats.objects : 0;
    }
    CHECK(constructed == constructed_objects);
    for (struct subject *subject = subjects; subject != subjects + count; subject++)
        CHECK(!subject->cache || kmem_cache_check(subject->cache) == 0);
}

void audit_failure(struct kmem_cache *cache, size_t pages)
{
    struct totals totals = {0};

    kmem_for_each_cache(add_cache, &totals);
    CHECK(totals.spare == 0);
    if (cache) {
        struct kmem_cache_stats stats;

        kmem_cache_get_stats(cache, &stats);
        CHECK(stats.live_objects == stats.objects);
        pages = (stats.stride + MP2_SLAB_SIZE - 1) / MP2_SLAB_SIZE; // a short slab would do
    }
#ifdef SLAB_PORT_HAS_KMALLOC
    if (!cache)
        return; // the Linux library's classes all have slabs of several pages
#endif
    CHECK(pages > 1 || rig_free_pages() == 0); // a longer run may fail among scattered pages
}
