// The page pool: per-hart stacks over a locked manager.

#include "kernel/page/pool.h"

#include "slab_port.h"

#include "kernel/slab_param.h"

#define POOL_BATCH (POOL_HART_PAGES / 2) // what a hart trades with the manager at a time

#define PAGE_BYTES MP2_SLAB_SIZE

struct page_stack pool_stacks[SLAB_MAX_HARTS];

static const struct pmm_manager *manager;
static char *first_page;
static struct page *first_descriptor;

static struct {
    _Alignas(64) struct slab_lock lock; // guards the manager, and has a cache line to itself
} shared;

void pool_init(const struct pmm_manager *chosen, void *memory, struct page *descriptors)
{
    manager = chosen;
    first_page = memory;
    first_descriptor = descriptors;
    manager->init();
}

struct page *pool_descriptor(const void *page)
{
    return first_descriptor + (size_t)((const char *)page - first_page) / PAGE_BYTES;
}

static char *address_of(const struct page *descriptor)
{
    return descriptor ? first_page + (descriptor - first_descriptor) * PAGE_BYTES : NULL;
}

void pool_add(void *pages, size_t count)
{
    manager->init_memmap(pool_descriptor(pages), count);
}

// Fills an empty stack so that pages leave it in the order in which the manager gave them.
static void *refill_and_pop(struct page_stack *stack)
{
    struct page *taken[POOL_BATCH];
    size_t count = 0;

    slab_port_lock(&shared.lock);
    while (count < POOL_BATCH && (taken[count] = manager->alloc_pages(1)))
        count++;
    slab_port_unlock(&shared.lock);
    if (count == 0)
        return NULL;
    for (size_t i = 1; i < count; i++)
        stack->pages[count - 1 - i] = address_of(taken[i]);
    stack->count = count - 1;
    return address_of(taken[0]);
}

// Neighbouring pages go back as one run, which spares the manager from merging them.
static void drain(struct page_stack *stack, size_t keep)
{
    slab_port_lock(&shared.lock);
    for (size_t start = keep, end = keep; start < stack->count; start = end) {
        do {
            end++;
        } while (end < stack->count && stack->pages[end] == stack->pages[end - 1] + PAGE_BYTES);
        manager->free_pages(pool_descriptor(stack->pages[start]), end - start);
    }
    stack->count = keep;
    slab_port_unlock(&shared.lock);
}

static void *alloc_run(size_t count)
{
    slab_port_lock(&shared.lock);

    struct page *run = manager->alloc_pages(count);

    slab_port_unlock(&shared.lock);
    return address_of(run);
}

static void free_run(void *pages, size_t count)
{
    slab_port_lock(&shared.lock);
    manager->free_pages(pool_descriptor(pages), count);
    slab_port_unlock(&shared.lock);
}

void *pool_alloc_slow(struct page_stack *stack, size_t count)
{
    return count == 1 ? refill_and_pop(stack) : alloc_run(count);
}

void pool_free_slow(struct page_stack *stack, void *pages, size_t count)
{
    if (count == 1) {
        drain(stack, POOL_HART_PAGES - POOL_BATCH);
        stack->pages[stack->count++] = pages;
    } else {
        free_run(pages, count);
    }
}

void pool_flush(void)
{
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        drain(&pool_stacks[hart], 0);
}

size_t pool_free_count(void)
{
    slab_port_lock(&shared.lock);

    size_t count = manager->nr_free_pages();

    // Other harts change their counts without the lock, so each is read once, as it is.
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        count += *(volatile size_t *)&pool_stacks[hart].count;
    slab_port_unlock(&shared.lock);
    return count;
}
