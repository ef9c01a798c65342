// Catches an allocator that hands one object out twice. A live object is noted in the one entry of
// a table that its address picks, if that is vacant. So a few objects go unwatched, but there is no
// false alarm, and no lock to hide an allocator's race.
#include "kernel/bench/audit.h"

#include "kernel/arch/numa.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"

#define TABLE_BITS  15
#define TABLE_PAGES ((sizeof(void *) << TABLE_BITS) / PAGE_SIZE)

static const struct allocator *audited;
static struct job *audited_job;
static void **live; // atomic entries

static struct tally {
    uint64 objects, foreign;
} __attribute__((aligned(CACHE_LINE))) tallies[KERNEL_MAX_HARTS]; // the workers are pinned

bool audit_open(const struct allocator *allocator, struct job *job)
{
    live = page_alloc(TABLE_PAGES);
    if (!live)
        return false;
    memset(live, 0, TABLE_PAGES * PAGE_SIZE);
    memset(tallies, 0, sizeof(tallies));
    audited = allocator;
    audited_job = job;
    return true;
}

void audit_collect(struct bench_result *result)
{
    for (unsigned hart = 0; hart < hart_count(); hart++) {
        result->audited += tallies[hart].objects;
        result->foreign += tallies[hart].foreign;
    }
}

void audit_close(void)
{
    page_free(live, TABLE_PAGES);
}

// Changes the object's entry if it holds `from`, and returns what it held.
static void *change_entry(const void *object, void *from, void *to)
{
    void **entry = &live[(uint64)object * 0x9e3779b97f4a7c15UL >> (64 - TABLE_BITS)];

    __atomic_compare_exchange_n(entry, &from, to, false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    return from;
}

// False if the object was in use already.
static bool note_taken(void *object)
{
    struct tally *tally = &tallies[hart_id()];

    tally->objects++;
    tally->foreign += numa_page_node(object) != numa_hart_node(hart_id());
    if (change_entry(object, NULL, object) != object)
        return true;
    job_stop(audited_job, BENCH_HANDED_TWICE);
    return false;
}

void *audit_alloc(struct pool pool)
{
    void *object = audited->alloc(pool);

    return object && note_taken(object) ? object : NULL;
}

void audit_free(struct pool pool, void *object)
{
    change_entry(object, object, NULL);
    audited->free(pool, object);
}

bool audit_alloc_bulk(struct pool pool, size_t count, void **objects)
{
    if (audited->alloc_bulk && !audited->alloc_bulk(pool, count, objects))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!audited->alloc_bulk)
            objects[i] = audited->alloc(pool);
        if (!objects[i] || !note_taken(objects[i])) {
            while (i)
                audit_free(pool, objects[--i]);
            return false;
        }
    }
    return true;
}

void audit_free_bulk(struct pool pool, size_t count, void **objects)
{
    for (size_t i = 0; i < count; i++) {
        change_entry(objects[i], objects[i], NULL);
        if (!audited->free_bulk)
            audited->free(pool, objects[i]);
    }
    if (audited->free_bulk)
        audited->free_bulk(pool, count, objects);
}

void audit_shrink(struct pool pool)
{
    if (audited->shrink)
        audited->shrink(pool);
}
