// The port's pages. Each hart has a stash, one short run, so that most slabs are made without the
// heap's lock, and one hart's slabs lie together.

#include "ports/linux/pages.h"

#include <errno.h>
#include <string.h>

#include "kernel/slab/kmalloc_parts.h"
#include "ports/linux/heap.h"
#include "ports/linux/sanitizers.h"
#include "ports/linux/span.h"

#define STASH_PAGES  128
#define REFILL_PAGES 32

static struct {
    _Alignas(HOST_CACHE_LINE) struct page_run run;
} stashes[SLAB_MAX_HARTS];

static HOST_THREAD_LOCAL bool is_short_of_memory;

static char *end_of(struct page_run run)
{
    return run.start + run.count * MP2_SLAB_SIZE;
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
        *stash = heap_take(count, REFILL_PAGES, 1);
    }

    char *pages = stash->start;

    if (pages)
        *stash = (struct page_run){pages + count * MP2_SLAB_SIZE, stash->count - count};
    return pages;
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    void *pages = count <= PAGES_LONGEST_STASHED ? stash_take(&stashes[hart].run, count)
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

    sanitizers_note_pages_freed(pages, count * MP2_SLAB_SIZE);
    if (count <= PAGES_LONGEST_STASHED && !heap_holds_frees())
        stash_put(&stashes[hart].run, run);
    else
        heap_give(run);
}

// The harts are paused.
static void empty_stashes(void)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        empty_stash(&stashes[hart].run);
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
        heap_return_pages(AGE_YOUNG);
    is_short_of_memory = false;
}
