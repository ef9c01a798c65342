#include "tests/slab/sequences/steps.h"

#include <pthread.h>

#include "kmalloc.h"
#include "tests/slab/check.h"
#include "tests/slab/sequences/rig.h"

#define LONGEST_BURST (2 * SLAB_MAX_MAGAZINE)

struct subject subjects[SHARED_SUBJECTS + MAX_WORKERS];

static pthread_mutex_t mail_lock = PTHREAD_MUTEX_INITIALIZER;
static struct block mail[64]; // blocks on their way to another thread
static size_t mail_count;

static __thread bool was_injected;

static bool inject_fault(void)
{
    bool fails = pick(32) == 0;

    was_injected |= fails;
    return fails;
}

static struct subject *own_subject(const struct worker *worker)
{
    return &subjects[SHARED_SUBJECTS + worker->number];
}

static struct subject *pick_subject(const struct worker *worker)
{
    size_t index = pick(SHARED_SUBJECTS + 1);

    return index < SHARED_SUBJECTS ? &subjects[index] : own_subject(worker);
}

// Mostly a few, and sometimes more than any magazine holds.
static size_t pick_burst(size_t most)
{
    size_t count = 1 + pick(pick(8) ? 6 : LONGEST_BURST);

    return count < most ? count : most;
}

static size_t pick_block_size(void)
{
    size_t most_pages = rig_longest_run < 6 ? rig_longest_run : 6;

    return 1 + pick(pick(8) ? (size_t)8 << pick(9) : most_pages * MP2_SLAB_SIZE);
}

static void note_failure(struct worker *worker, struct kmem_cache *cache, size_t bytes)
{
    if (was_injected)
        return;
    worker->failures++;
    if (worker->is_alone)
        audit_failure(cache, (bytes + MP2_SLAB_SIZE - 1) / MP2_SLAB_SIZE);
}

static void *allocate_somehow(struct kmem_cache *cache)
{
    void *object = pick(8) == 0 ? kmem_cache_alloc_nowait(cache) : NULL;

    if (object)
        return object;
    return pick(2) ? slab_alloc_called(cache) : kmem_cache_alloc(cache);
}

static void allocate_objects(struct worker *worker, struct subject *subject)
{
    size_t count = pick_burst(MOST_BLOCKS - worker->count);
    void *objects[LONGEST_BURST];

    if (pick(4) == 0) {
        if (kmem_cache_alloc_bulk(subject->cache, count, objects))
            for (size_t i = 0; i < count; i++)
                worker->blocks[worker->count++] = block_adopt(subject, objects[i], 0, false);
        return;
    }
    while (count--) {
        bool zeroed = !subject->untouched && pick(8) == 0;
        void *object =
            zeroed ? slab_zalloc_called(subject->cache) : allocate_somehow(subject->cache);

        if (!object) {
            note_failure(worker, subject->cache, 0);
            return;
        }
        worker->blocks[worker->count++] = block_adopt(subject, object, 0, zeroed);
    }
}

static void allocate_blocks(struct worker *worker)
{
    size_t size = pick_block_size();

    for (size_t count = pick_burst(MOST_BLOCKS - worker->count); count > 0; count--) {
        bool zeroed = pick(4) == 0;
        void *address = zeroed ? kzalloc(size) : kmalloc(size);

        if (!address) {
            note_failure(worker, NULL, size);
            return;
        }
        worker->blocks[worker->count++] = block_adopt(NULL, address, size, zeroed);
    }
}

static struct block take_block(struct worker *worker, size_t index)
{
    struct block block = worker->blocks[index];

    worker->blocks[index] = worker->blocks[--worker->count];
    return block;
}

static void free_block(struct block block)
{
    void *address = block_retire(&block);
    size_t way = block.subject ? pick(4) : 0;

    if (way == 0)
        kfree(address);
    else if (way == 1)
        slab_free_called(block.subject->cache, address);
    else
        kmem_cache_free(block.subject->cache, address);
}

// The newest first, which keeps the objects of a slab together, or in no order at all.
static void free_some(struct worker *worker)
{
    bool scattered = pick(2);

    for (size_t count = pick_burst(worker->count); count > 0; count--)
        free_block(take_block(worker, scattered ? pick(worker->count) : worker->count - 1));
}

static void free_all_of(struct worker *worker, struct subject *subject)
{
    void *objects[MOST_BLOCKS];
    size_t count = 0;

    for (size_t i = worker->count; i-- > 0;) {
        if (worker->blocks[i].subject == subject) {
            struct block block = take_block(worker, i);

            objects[count++] = block_retire(&block);
        }
    }
    kmem_cache_free_bulk(subject->cache, count, objects);
}

static void resize(struct worker *worker)
{
    struct block *block = &worker->blocks[pick(worker->count)];
    size_t size = pick_block_size();

    if (worker->count == 0 || block->subject)
        return;

    void *moved = krealloc(block->address, size);

    if (moved)
        block_resize(block, moved, size);
    else
        note_failure(worker, NULL, size);
}

// Frees what others have left, and leaves some blocks for them.
static void trade(struct worker *worker, size_t to_leave)
{
    struct block received[COUNT_OF(mail)];
    size_t count = 0;

    pthread_mutex_lock(&mail_lock);
    while (mail_count)
        received[count++] = mail[--mail_count];
    for (size_t i = worker->count; i-- > 0 && mail_count < to_leave;)
        if (worker->blocks[i].subject != own_subject(worker))
            mail[mail_count++] = take_block(worker, i);
    pthread_mutex_unlock(&mail_lock);
    while (count)
        free_block(received[--count]);
}

static void retune(struct subject *subject)
{
    enum kmem_setting setting = pick(3) ? KMEM_SET_MAGAZINE : KMEM_SET_POLICY;
    long value = (long)pick(pick(2) ? 6 : SLAB_MAX_MAGAZINE + 1);

    if (pick(4) == 0)
        CHECK(kmem_cache_tune(subject->cache, KMEM_SET_DEPOT, (long)pick(5)) == 0);
    if (setting == KMEM_SET_POLICY)
        value = pick(3) ? KMEM_POLICY_PERCPU : KMEM_POLICY_LOCKED;
    CHECK(kmem_cache_tune(subject->cache, setting, value) == 0);
    CHECK(kmem_cache_tune_named(subject->name, KMEM_SET_TRACE, traces_everything || !pick(4)) == 0);
}

static void shrink(const struct worker *worker, struct kmem_cache *cache)
{
    size_t before = worker->is_alone ? rig_free_pages() : 0;
    size_t pages = cache ? kmem_cache_shrink(cache) : kmem_cache_reap();

    CHECK(!worker->is_alone || rig_free_pages() == before + pages);
}

// Some trims go a step at a time, with any other calls in between.
static void trim(struct worker *worker)
{
    size_t way = pick(8);

    if (way == 0)
        kmem_trim_all();
    else if (way < 4)
        kmem_trim();
    else
        for (size_t steps = pick(40); steps > 0; steps--)
            if (!kmem_trim_step(&worker->trim))
                worker->trim = (struct kmem_trim){0};
}

static void dump(const struct subject *subject)
{
    struct kmem_cache_stats stats;

    kmem_cache_get_stats(subject->cache, &stats);
    CHECK(stats.live_objects <= stats.objects && kmem_cache_check(subject->cache) == 0);
    CHECK((kmem_list_holders(subject->name, pick(2), NULL, 0) >= 0) == stats.debug);
    if (subject->may_dump && stats.objects < MOST_BLOCKS)
        print_kmem_cache(subject->cache, NULL);
}

static void replace_own_subject(struct worker *worker)
{
    free_all_of(worker, own_subject(worker));
    subject_destroy(own_subject(worker));
    subject_create(own_subject(worker), false);
}

static void administer(struct worker *worker, struct subject *subject)
{
    size_t choice = pick(16);

    if (choice < 2 || !subject->cache)
        replace_own_subject(worker);
    else if (choice < 7)
        retune(subject);
    else if (choice < 10)
        shrink(worker, choice == 7 ? NULL : subject->cache);
    else if (choice < 12)
        dump(subject);
    else if (choice == 12)
        free_all_of(worker, subject);
    else if (choice == 13)
        kmem_set_logging(traces_everything || pick(2));
    else
        kmem_set_fault_hook(pick(6) ? NULL : inject_fault);
}

void worker_step(struct worker *worker)
{
    struct subject *subject = pick_subject(worker);
    size_t choice = pick(100);

    was_injected = false;
    if (worker->count == 0 || worker->count == MOST_BLOCKS || pick(100) == 0)
        worker->is_growing = worker->count < MOST_BLOCKS / 2;
    if (choice < 4)
        administer(worker, subject);
    else if (choice < 6)
        trim(worker);
    else if (choice < 14)
        rig_migrate();
    else if (choice < 18)
        trade(worker, pick(COUNT_OF(mail)));
    else if (choice < 22)
        resize(worker);
    else if (choice < (worker->is_growing ? 45 : 70))
        free_some(worker);
    else if (subject->cache && pick(5))
        allocate_objects(worker, subject);
    else
        allocate_blocks(worker);
    if (worker->is_alone && pick(8) == 0)
        audit(subjects, COUNT_OF(subjects));
}

void worker_finish(struct worker *worker)
{
    trade(worker, 0);
    while (worker->count)
        free_some(worker);
}
