// The test port's pages: first fit over a static arena. A page comes full of junk, is out of bounds
// to AddressSanitizer while it is free, and after a free serves only that hart until a flush.

#include <sanitizer/asan_interface.h>
#include <string.h>

#include "slab.h"
#include "tests/slab/check.h"
#include "tests/slab/port/machine.h"
#include "tests/slab/port/port.h"

#define JUNK 0x5a

// A page that a hart has put aside is in the state ASIDE + that hart.
enum {
    FREE,
    USED,
    HIDDEN,
    ASIDE
};

static _Alignas(MP2_SLAB_SIZE) char arena[PORT_MAX_PAGES][MP2_SLAB_SIZE];
static struct page_descriptor descriptors[PORT_MAX_PAGES];
static size_t page_count;

static struct slab_lock lock; // guards these three
static unsigned char states[PORT_MAX_PAGES];
static size_t run_lengths[PORT_MAX_PAGES]; // at the first page of each run in use
static size_t pages_used;

void (*port_reclaimer)(void);
unsigned port_node_count = 1;

// Harts take turns, and each node has an equal stretch of the arena.
unsigned port_hart_node(unsigned hart)
{
    return hart % port_node_count;
}

unsigned port_page_node(const void *address)
{
    size_t page = ((uintptr_t)address - (uintptr_t)arena) / MP2_SLAB_SIZE;

    CHECK(page < page_count);
    return (unsigned)(page * port_node_count / page_count);
}

void port_start(unsigned harts, size_t pages, unsigned (*extra_flags)(const char *))
{
    CHECK(pages <= PORT_MAX_PAGES);
    port_set_hart_count(harts);
    page_count = pages;
    ASAN_POISON_MEMORY_REGION(arena, sizeof(arena));
    kmem_init(&(struct kmem_config){
        .memory = arena, .pages = pages, .descriptors = descriptors, .extra_flags = extra_flags});
}

size_t port_pages_used(void)
{
    return pages_used;
}

void port_leave_pages(size_t count)
{
    for (size_t page = 0; page < page_count; page++) {
        if (states[page] != USED) {
            states[page] = count ? FREE : HIDDEN;
            count -= count > 0;
        }
    }
}

static void check_caller(unsigned hart)
{
    const struct port_task *self = machine_self();

    CHECK(self->guarded && !self->cache_locks);
    CHECK(hart == self->hart);
}

// The end of the first free run of `count` pages from page `start` on, or 0. Holds the lock.
static size_t find_run(unsigned hart, size_t start, size_t count)
{
    size_t length = 0;

    for (size_t page = start; page < page_count; page++) {
        length = states[page] == FREE || states[page] == ASIDE + hart ? length + 1 : 0;
        if (length > 1 && port_page_node(arena[page]) != port_page_node(arena[page - 1]))
            length = 1; // no run spans two nodes
        if (length == count)
            return page + 1;
    }
    return 0;
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    check_caller(hart);
    CHECK(count > 0);
    machine_lock(&lock);

    size_t home = port_hart_node(hart) * page_count / port_node_count;
    size_t end = find_run(hart, home, count);

    if (end == 0 && home > 0)
        end = find_run(hart, 0, count);
    if (end > 0) {
        memset(&states[end - count], USED, count);
        run_lengths[end - count] = count;
        pages_used += count;
    }
    machine_unlock(&lock);
    if (end == 0)
        return NULL;
    ASAN_UNPOISON_MEMORY_REGION(arena[end - count], count * MP2_SLAB_SIZE);
    return memset(arena[end - count], JUNK, count * MP2_SLAB_SIZE);
}

void slab_port_free_pages(unsigned hart, void *pages, size_t count)
{
    size_t offset = (uintptr_t)pages - (uintptr_t)arena;
    size_t first = offset / MP2_SLAB_SIZE;
    bool is_local = port_page_node(pages) == port_hart_node(hart);

    check_caller(hart);
    CHECK(offset % MP2_SLAB_SIZE == 0 && first < page_count);
    CHECK(run_lengths[first] == count);
    for (const struct page_descriptor *at = &descriptors[first]; at != &descriptors[first + count];
         at++)
        CHECK(!at->cache && !at->slab.page_index && !at->slab.block.pages);
    memset(pages, JUNK, count * MP2_SLAB_SIZE);
    ASAN_POISON_MEMORY_REGION(pages, count * MP2_SLAB_SIZE);
    machine_lock(&lock);
    memset(&states[first], is_local ? (int)(ASIDE + hart) : FREE, count);
    run_lengths[first] = 0;
    pages_used -= count;
    machine_unlock(&lock);
}

void slab_port_flush_pages(void)
{
    CHECK(machine_self()->pausing);
    for (size_t page = 0; page < page_count; page++)
        if (states[page] >= ASIDE)
            states[page] = FREE;
}

void slab_port_reclaim(void)
{
    CHECK(!machine_self()->guarded);
    if (port_reclaimer)
        port_reclaimer();
}
