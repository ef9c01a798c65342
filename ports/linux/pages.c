// The port's pages. A *stash* is one short run that a hart cuts from without the heap's lock. Each
// hart has one for slabs, which thus lie together, and one for each doubling of a large block.
//
// Unused memory goes back in rounds of tidying. The library has no thread of its own, so the
// program's threads run them on their way out of the slow paths, which even hits take now and then.

#include <string.h>

#include "ports/linux/parts.h"

#define STASHES         8   // for up to 8 pages, up to 16, and so on; they fill two cache lines
#define LONGEST_STASHED 256 // pages
#define STASH_PAGES     128 // no run joins a stash that would then be longer
#define REFILL_PAGES    32

#define ROUND_MILLISECONDS 500

static _Alignas(HOST_CACHE_LINE) struct page_run stashes[SLAB_MAX_HARTS][STASHES];

static uint64_t next_round; // of tidying; 0 if none is wanted
HOST_THREAD_LOCAL bool tidy_is_running;
static HOST_THREAD_LOCAL bool is_short_of_memory;

static char *end_of(struct page_run run)
{
    return run.start + run.count * MP2_SLAB_SIZE;
}

static struct page_run *stash_for(unsigned hart, size_t count)
{
    size_t number = 0;

    for (size_t longest = 8; longest < count; longest *= 2)
        number++;
    return &stashes[hart][number];
}

static void empty_stash(struct page_run *stash)
{
    if (stash->count)
        heap_give(*stash);
    stash->count = 0;
}

static void stash_put(struct page_run *stash, struct page_run run)
{
    if (stash->count + run.count > STASH_PAGES ||
        (end_of(*stash) != run.start && end_of(run) != stash->start))
        empty_stash(stash);
    if (stash->count == 0 || run.start < stash->start)
        stash->start = run.start;
    stash->count += run.count;
}

static void *stash_take(struct page_run *stash, size_t count)
{
    if (stash->count < count) {
        empty_stash(stash);
        *stash = heap_take(count, count < REFILL_PAGES ? REFILL_PAGES : count, 1);
    }

    char *pages = stash->start;

    if (pages)
        *stash = (struct page_run){pages + count * MP2_SLAB_SIZE, stash->count - count};
    return pages;
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    void *pages = count <= LONGEST_STASHED ? stash_take(stash_for(hart, count), count)
                                           : heap_take(count, count, 1).start;

    if (pages)
        sanitizers_note_pages_taken(pages, count * MP2_SLAB_SIZE);
    return pages;
}

void slab_port_free_pages(unsigned hart, void *pages, size_t count)
{
    struct page_run run = {pages, count};
    size_t first = span_page_number(pages);

    // Neighbouring harts share these lines, so they are written only when they have to change.
    if (span.classes[first])
        memset(&span.classes[first], 0, count);
    if (memchr(&span.ages[first], AGE_CLEAN, count))
        memset(&span.ages[first], AGE_YOUNG, count);
    sanitizers_note_pages_freed(pages, count * MP2_SLAB_SIZE);
    if (count <= LONGEST_STASHED && !slab_peek(heap_holds_frees))
        stash_put(stash_for(hart, count), run);
    else
        heap_give(run);
    tidy_request();
}

struct heap_counts pages_collect(void)
{
    slab_port_pause_harts();
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        for (size_t i = 0; i < STASHES; i++)
            empty_stash(&stashes[hart][i]);

    struct heap_counts counts = heap_count();

    slab_port_resume_harts();
    return counts;
}

// Every allocation that fails comes here, and no free does. That lets malloc() end in a jump.
void slab_port_reclaim(void)
{
    errno = ENOMEM;
    is_short_of_memory = true;
}

// In a shortage the heap gives its free pages back by itself, and only if that helps.
void slab_port_flush_pages(void)
{
    pages_collect();
    if (!is_short_of_memory)
        heap_return_pages(AGE_YOUNG);
    is_short_of_memory = false;
}

void tidy_request(void)
{
    if (!__atomic_load_n(&next_round, __ATOMIC_RELAXED))
        __atomic_store_n(&next_round, system_milliseconds() + ROUND_MILLISECONDS, __ATOMIC_RELAXED);
}

// Of the threads that find a round due, one gets it.
void tidy_if_due(uint64_t now)
{
    uint64_t due = __atomic_load_n(&next_round, __ATOMIC_RELAXED);

    if (!due || tidy_is_running || now < due || !host_is_started() ||
        !__atomic_compare_exchange_n(&next_round, &due, 0, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return;
    tidy_is_running = true;
    if (kmem_trim_all())
        tidy_request();
    pages_collect();
    slab_port_enter(); // the system may take a while, and the other harts need not wait for it
    heap_return_pages(AGE_OLD);
    slab_port_leave();
    tidy_is_running = false;
}
