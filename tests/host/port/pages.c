// The test port's pages: first fit over a static arena. A page comes full of junk, is out of bounds
// to AddressSanitizer while it is free, and after a free serves only that hart until a flush.

#include <sanitizer/asan_interface.h>
#include <string.h>

#include "slab.h"
#include "tests/host/check.h"
#include "tests/host/port/machine.h"
#include "tests/host/port/port.h"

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
    CHECK(hart == self->hart || (self->pausing && hart < slab_port_hart_count()));
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    size_t end = 0;
    size_t length = 0;

    check_caller(hart);
    CHECK(count > 0);
    machine_lock(&lock);
    for (; end < page_count && length < count; end++)
        length = states[end] == FREE || states[end] == ASIDE + hart ? length + 1 : 0;
    if (length == count) {
        memset(&states[end - count], USED, count);
        run_lengths[end - count] = count;
        pages_used += count;
    }
    machine_unlock(&lock);
    if (length < count)
        return NULL;
    ASAN_UNPOISON_MEMORY_REGION(arena[end - count], count * MP2_SLAB_SIZE);
    return memset(arena[end - count], JUNK, count * MP2_SLAB_SIZE);
}

void slab_port_free_pages(unsigned hart, void *pages, size_t count)
{
    size_t offset = (uintptr_t)pages - (uintptr_t)arena;
    size_t first = offset / MP2_SLAB_SIZE;

    check_caller(hart);
    CHECK(offset % MP2_SLAB_SIZE == 0 && first < page_count);
    CHECK(run_lengths[first] == count);
    for (const struct page_descriptor *at = &descriptors[first]; at != &descriptors[first + count];
         at++)
        CHECK(!at->cache && !at->slab.page_index && !at->slab.first_free);
    memset(pages, JUNK, count * MP2_SLAB_SIZE);
    ASAN_POISON_MEMORY_REGION(pages, count * MP2_SLAB_SIZE);
    machine_lock(&lock);
    memset(&states[first], (int)(ASIDE + hart), count);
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
