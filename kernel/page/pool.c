// Keeps a few free pages for each hart, so that most requests need not lock a zone.

#include "kernel/page/pool.h"

#include "kernel/arch/numa.h"
#include "kernel/lib/print.h"
#include "kernel/lib/spinlock.h"
#include "kernel/page/zone.h"

#define POOL_BATCH  (POOL_HART_PAGES / 2) // what a hart trades with the manager at a time
#define SMALL_BLOCK 8                     // pages: a larger block is worth a trip to the lock

struct pool {
    _Alignas(CACHE_LINE) struct rawlock lock; // guards the zone; never held with another pool's
    unsigned long acquisitions;

    _Alignas(CACHE_LINE) struct zone *zone;
    char *start;
    size_t total_pages;
    unsigned node;
};

struct page_stack pool_stacks[KERNEL_MAX_HARTS];

static struct pool pools[MAX_ZONES]; // by rising address
static struct pool *last_pool = pools;
static struct pool *by_distance[KERNEL_MAX_NODES][MAX_ZONES + 1];

static const struct pmm_manager *manager;
static char *first_page;
static struct page *first_descriptor;

void pool_init(const struct pmm_manager *chosen, void *memory, struct page *descriptors)
{
    manager = chosen;
    first_page = memory;
    first_descriptor = descriptors;
    manager->init();
}

struct page *pool_descriptor(const void *page)
{
    return first_descriptor + (size_t)((const char *)page - first_page) / PAGE_SIZE;
}

static char *address_of(const struct page *descriptor)
{
    return first_page + (size_t)(descriptor - first_descriptor) * PAGE_SIZE;
}

void pool_add(void *pages, size_t count, unsigned node)
{
    if (last_pool->zone && last_pool->node != node) {
        if (!zone_begin())
            panic("unsupported machine: its nodes' memory lies in over %d stretches", MAX_ZONES);
        last_pool++;
    }
    if (!last_pool->zone)
        *last_pool = (struct pool){.zone = last_zone, .start = pages, .node = node};
    last_pool->total_pages += count;
    manager->init_memmap(pool_descriptor(pages), count);
}

static void sort_by_distance(struct pool **sorted, unsigned node)
{
    for (struct pool *pool = pools; pool <= last_pool; pool++) {
        struct pool **at = &sorted[pool - pools];

        for (; at > sorted && numa_distance(node, at[-1]->node) > numa_distance(node, pool->node);
             at--)
            *at = at[-1];
        *at = pool;
    }
}

void pool_start(void)
{
    if (!last_pool->zone)
        panic("there is no free memory");
    for (unsigned node = 0; node < numa_node_count(); node++)
        sort_by_distance(by_distance[node], node);
    for (unsigned hart = 0; hart < hart_count(); hart++) {
        pool_stacks[hart].pools = by_distance[numa_hart_node(hart)];
        pool_stacks[hart].unchecked_room = last_pool == pools ? POOL_HART_PAGES : 0;
    }
}

static struct pool *pool_of(const char *page)
{
    struct pool *pool = last_pool;

    while (page < pool->start)
        pool--;
    return pool;
}

static inline void lock(struct pool *pool)
{
    raw_lock(&pool->lock);
    pool->acquisitions++;
}

// Fills an empty stack so that pages leave it in the order in which the manager gave them.
static void refill(struct page_stack *stack)
{
    struct pool *pool = stack->pools[0];
    struct page_run runs[POOL_BATCH], *run = runs;
    size_t count = 0;

    lock(pool);
    while (count < POOL_BATCH &&
           (*run = manager->take_pages(pool->zone, 1, POOL_BATCH - count)).base)
        count += run++->count;
    raw_unlock(&pool->lock);

    stack->count = count;
    for (char **slot = stack->pages; run-- > runs;) {
        char *first = address_of(run->base);

        for (char *page = first + run->count * PAGE_SIZE; page > first;)
            *slot++ = page -= PAGE_SIZE;
    }
}

// Adds pages to the run if they lie just above or just below it.
static inline bool join(struct extent *run, char *pages, size_t count)
{
    if (pages + count * PAGE_SIZE == run->start)
        run->start = pages;
    else if (pages != run->start + run->count * PAGE_SIZE)
        return false;
    run->count += count;
    return true;
}

// Neighbouring pages go back as one run, which spares the manager from merging them under the lock.
static void drain(struct page_stack *stack, size_t keep)
{
    struct pool *pool = stack->pools[0];
    struct page_run runs[POOL_HART_PAGES], *end = runs;
    char **page = &stack->pages[keep], **top = &stack->pages[stack->count];

    if (page == top)
        return;
    while (page < top) {
        struct extent run = {*page, 1};

        while (++page < top && join(&run, *page, 1))
            continue;
        *end++ = (struct page_run){pool_descriptor(run.start), run.count};
    }
    stack->count = keep;

    lock(pool);
    for (struct page_run *run = runs; run < end; run++)
        manager->free_pages(run->base, run->count);
    raw_unlock(&pool->lock);
}

static struct extent take_run(struct pool *pool, size_t least, size_t most)
{
    lock(pool);

    struct page_run taken = manager->take_pages(pool->zone, least, most);

    raw_unlock(&pool->lock);
    return (struct extent){taken.base ? address_of(taken.base) : NULL, taken.count};
}

static void give_run(struct pool *pool, struct extent run)
{
    if (run.count == 0)
        return;

    struct page *base = pool_descriptor(run.start);

    lock(pool);
    manager->free_pages(base, run.count);
    raw_unlock(&pool->lock);
}

// Straight from the first pool that has such a run.
static void *alloc_nearest(struct pool **nearest, size_t count)
{
    void *pages = NULL;

    for (; *nearest && !pages; nearest++)
        pages = take_run(*nearest, count, count).start;
    return pages;
}

// Takes pages from the hart's run, or if that is too short, from another node.
static void *cut(struct page_stack *stack, size_t count)
{
    char *pages = stack->run.start;

    if (stack->run.count < count)
        return alloc_nearest(stack->pools + 1, count);
    stack->run.start += count * PAGE_SIZE;
    stack->run.count -= count;
    return pages;
}

void *pool_alloc_slow(struct page_stack *stack, size_t count)
{
    if (count == 1) {
        refill(stack);
        return stack->count > 0 ? stack->pages[--stack->count] : cut(stack, 1);
    }
    if (count == 0)
        return NULL;
    if (count > SMALL_BLOCK)
        return alloc_nearest(stack->pools, count);
    if (stack->run.count < count) {
        give_run(stack->pools[0], stack->run);
        stack->run = take_run(stack->pools[0], count, POOL_HART_PAGES / count * count);
    }
    return cut(stack, count);
}

void pool_free_slow(struct page_stack *stack, void *pages, size_t count)
{
    struct pool *home = pool_of(pages);

    if (count > SMALL_BLOCK || home != stack->pools[0]) {
        give_run(home, (struct extent){pages, count});
    } else if (count == 1) {
        if (stack->count == POOL_HART_PAGES)
            drain(stack, POOL_HART_PAGES - POOL_BATCH);
        stack->pages[stack->count++] = pages;
    } else if (stack->run.count + count > POOL_HART_PAGES || !join(&stack->run, pages, count)) {
        give_run(home, stack->run);
        stack->run = (struct extent){pages, count};
    }
}

void pool_flush(void)
{
    for (struct page_stack *stack = pool_stacks; stack < pool_stacks + hart_count(); stack++) {
        drain(stack, 0);
        give_run(stack->pools[0], stack->run);
        stack->run.count = 0;
    }
}

// Other harts change the counts meanwhile, so each is read once, as it is.
static size_t peek(const size_t *count)
{
    return __atomic_load_n(count, __ATOMIC_RELAXED);
}

struct node_pages pool_node_pages(unsigned node)
{
    struct node_pages pages = {0, 0};

    for (const struct pool *pool = pools; pool <= last_pool; pool++) {
        if (pool->node == node) {
            pages.free += peek(&pool->zone->free_count);
            pages.total += pool->total_pages;
        }
    }
    for (const struct page_stack *stack = pool_stacks; stack < pool_stacks + hart_count();
         stack++) {
        if (stack->pools[0]->node == node)
            pages.free += peek(&stack->count) + peek(&stack->run.count);
    }
    return pages;
}

unsigned long pool_lock_count(void)
{
    unsigned long count = 0;

    for (const struct pool *pool = pools; pool <= last_pool; pool++)
        count += peek(&pool->acquisitions);
    return count;
}
