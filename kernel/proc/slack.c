// Keeps the count of free pages the same from one run of a program to the next. Three live objects
// pin one slab or three, depending on the harts that made them and on what was freed before. So two
// runs of a program could find different amounts of memory, and the usual test for a leak, counting
// the free pages twice, would fail at random.
//
// The rule that prevents this: each live object is charged a whole slab, as if it lay alone. The
// pages that are charged but not pinned are the slack, and are set aside when memory runs low. A
// leaked object thus always shows, and a lucky placement never does. So that thousands of objects
// stay cheap, the charge is at most MAX_SLACK pages more than the tightest packing needs.
#include "kernel/proc/slack.h"

#include "kernel/lib/spinlock.h"
#include "kernel/page/page.h"
#include "kernel/page/reclaim.h"
#include "kernel/slab.h"

#define MAX_SLACK 256 // pages: more than a process has descriptors

static struct {
    struct spinlock lock; // guards the rest; `review_below` is also read without it, as a hint
    size_t count;
    void *pages[MAX_SLACK];
    size_t review_below; // the next review is due when fewer pages than this would stay free
    struct kmem_report report;
} slack = {.review_below = MAX_SLACK};

// The slabs of all caches, in pages.
struct slab_pages {
    size_t pinned;
    size_t tightest;
    size_t loosest;
};

static void add_cache(const struct kmem_cache_stats *cache, struct slab_pages *sum)
{
    size_t live = cache->live_objects;
    size_t outside = live > cache->in_cache_objects ? live - cache->in_cache_objects : 0;
    size_t fewest = (outside + cache->objects_per_slab - 1) / cache->objects_per_slab;

    sum->pinned += cache->pages;
    sum->tightest += fewest * cache->pages_per_slab;
    sum->loosest += live * cache->pages_per_slab;
}

// The caller holds the lock. Counts taken with no pause are exact unless another process is busy,
// and then no two runs would agree anyway.
static size_t slack_due(void)
{
    struct slab_pages sum = {0};

    reclaim_pages();
    for (slack.report.serial = 0; kmem_report_next(&slack.report, false);)
        add_cache(&slack.report.stats, &sum);

    size_t most = sum.tightest + MAX_SLACK;
    size_t charge = sum.loosest < most ? sum.loosest : most;

    return charge > sum.pinned ? charge - sum.pinned : 0;
}

// The caller holds the lock.
static void set_aside(size_t wanted)
{
    size_t count = slack.count;

    while (count > wanted)
        page_free(slack.pages[--count], 1);
    while (count < wanted && (slack.pages[count] = page_alloc(1)))
        count++;
    slack.count = count;
}

static size_t left_after(size_t pages)
{
    size_t free = page_free_count();

    return free > pages ? free - pages : 0;
}

// Well above the first review's mark, so that memory which hovers there does not cost one each
// time.
static void end_shortage_if_over(size_t free)
{
    if (free < 2 * MAX_SLACK || __atomic_load_n(&slack.review_below, __ATOMIC_RELAXED) == MAX_SLACK)
        return;
    spin_lock(&slack.lock);
    set_aside(0);
    __atomic_store_n(&slack.review_below, MAX_SLACK, __ATOMIC_RELAXED);
    spin_unlock(&slack.lock);
}

// A review pauses the harts, so there is one only when memory is at half of its last low.
void slack_before_taking(size_t pages)
{
    size_t left = left_after(pages);

    end_shortage_if_over(left);
    if (left >= __atomic_load_n(&slack.review_below, __ATOMIC_RELAXED))
        return; // any slack that is due can still be found later
    spin_lock(&slack.lock);
    set_aside(slack_due());
    left = left_after(pages) / 2 + 1;
    __atomic_store_n(&slack.review_below, left < MAX_SLACK ? left : MAX_SLACK - 1,
                     __ATOMIC_RELAXED);
    spin_unlock(&slack.lock);
}

void slack_after_freeing(void)
{
    if (__atomic_load_n(&slack.review_below, __ATOMIC_RELAXED) != MAX_SLACK)
        end_shortage_if_over(page_free_count());
}
