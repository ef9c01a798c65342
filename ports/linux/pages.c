// The port's pages. Each hart has a stash of short runs, so that most slabs are made and released
// without the heap's lock, and one hart's slabs lie together.

#include "ports/linux/pages.h"

#include <errno.h>
#include <string.h>

#include "ports/linux/classes.h"
#include "ports/linux/heap.h"
#include "ports/linux/sanitizers.h"

#define STASH_RUNS   15
#define STASH_PAGES  128
#define REFILL_PAGES 32

static struct stash {
    _Alignas(HOST_CACHE_LINE) size_t run_count;
    size_t page_count;
    struct page_run runs[STASH_RUNS]; // the newest last
} stashes[SLAB_MAX_HARTS];

static HOST_THREAD_LOCAL bool is_short_of_memory;

static char *end_of(struct page_run run)
{
    return run.start + run.count * MP2_SLAB_SIZE;
}

static void empty_stash(struct stash *stash)
{
    if (stash->run_count)
        heap_give(stash->runs, stash->run_count);
    stash->run_count = 0;
    stash->page_count = 0;
}

static void stash_put(struct stash *stash, struct page_run run)
{
    if (stash->run_count == STASH_RUNS || stash->page_count + run.count > STASH_PAGES)
        empty_stash(stash);
    stash->page_count += run.count;
    if (stash->run_count) {
        struct page_run newest = stash->runs[stash->run_count - 1];

        if (end_of(newest) == run.start || end_of(run) == newest.start) {
            run.start = run.start < newest.start ? run.start : newest.start;
            run.count += newest.count;
            stash->run_count--;
        }
    }
    stash->runs[stash->run_count++] = run;
}

static void *stash_take(struct stash *stash, size_t count)
{
    for (size_t i = stash->run_count; i-- > 0;) {
        struct page_run *run = &stash->runs[i];
        char *pages = run->start;

        if (run->count < count)
            continue;
        run->start += count * MP2_SLAB_SIZE;
        run->count -= count;
        stash->page_count -= count;
        if (run->count == 0)
            *run = stash->runs[--stash->run_count];
        return pages;
    }

    struct page_run fresh = heap_take(count, REFILL_PAGES, 1);

    if (fresh.count > count)
        stash_put(stash,
                  (struct page_run){fresh.start + count * MP2_SLAB_SIZE, fresh.count - count});
    return fresh.start;
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    void *pages = count <= PAGES_LONGEST_STASHED ? stash_take(&stashes[hart], count)
                                                 : heap_take(count, count, 1).start;

    if (pages)
        sanitizers_note_pages_taken(pages, count * MP2_SLAB_SIZE);
    return pages;
}

bool pages_extend(void *pages, size_t count, size_t more)
{
    char *end = end_of((struct page_run){pages, count});
    bool extended = heap_take_at(end, more);

    if (extended)
        sanitizers_note_pages_taken(end, more * MP2_SLAB_SIZE);
    return extended;
}

// A sanitizer would lose track of pages that move.
void *pages_move(void *pages, size_t count, size_t wanted)
{
    if (count < 2 * CHUNK_PAGES || sanitizers_are_watching() || !pages_are_possible(wanted))
        return NULL;
    slab_port_enter();

    void *moved = heap_move(pages, count, wanted);

    slab_port_leave();
    return moved;
}

// Pages that are fresh from the system are left alone, and so cost nothing until they are used.
void *pages_zero_block(void *block, size_t size)
{
    char *bytes = block;

    if (size <= (size_t)PAGES_LONGEST_STASHED * MP2_SLAB_SIZE)
        return memset(block, 0, size);
    for (size_t from = 0, to = 0; from < size; from = to + MP2_SLAB_SIZE) {
        for (to = from; to < size && !heap_page_is_zero(bytes + to);)
            to += MP2_SLAB_SIZE;
        memset(bytes + from, 0, slab_min(to, size) - from);
    }
    sanitizers_expose(block, size);
    return block;
}

bool pages_are_possible(size_t count)
{
    if (count <= CHUNK_PAGES)
        return true;
    slab_port_enter();

    bool is_possible = heap_could_give(count);

    slab_port_leave();
    return is_possible;
}

void slab_port_free_pages(unsigned hart, void *pages, size_t count)
{
    struct page_run run = {pages, count};

    classes_forget_pages(pages, count);
    sanitizers_note_pages_freed(pages, count * MP2_SLAB_SIZE);
    if (count <= PAGES_LONGEST_STASHED && !heap_holds_frees())
        stash_put(&stashes[hart], run);
    else
        heap_give(&run, 1);
}

// The harts are paused.
static void empty_stashes(void)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        empty_stash(&stashes[hart]);
}

struct heap_counts pages_collect(void)
{
    slab_port_pause_harts();
    empty_stashes();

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
    empty_stashes();
    if (!is_short_of_memory)
        heap_return_all_pages();
    is_short_of_memory = false;
}
