// The kernel's page allocator. It takes pages from pool.c, has memory reclaimed when there is none,
// and counts the references to each page.

#include "kernel/page/page.h"

#include "kernel/arch/irq.h"
#include "kernel/arch/machine.h"
#include "kernel/arch/memory.h"
#include "kernel/arch/numa.h"
#include "kernel/arch/pause.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/page/pool.h"
#include "kernel/page/reclaim.h"

static const struct pmm_manager *manager;
static struct page_span span;
static size_t total_pages;
static bool (*volatile fault_hook)(void);

// All that the kernel needs of the device tree has been copied, so its pages are free memory too.
void page_init(const char *name)
{
    const struct ram_range *ram = machine.ram, *ram_end = ram + machine.ram_count;

    manager = pmm_find(name ? name : "buddy");
    if (!manager)
        panic("unknown pmm '%s': use buddy, firstfit or bestfit", name);
    if (ram == ram_end)
        panic("there is no free memory");
    span.start = phys_to_virt(ram->start);
    span.pages = (ram_end[-1].end - ram->start) / PAGE_SIZE;

    // The descriptors take the start of the first range that can hold them.
    size_t table_bytes = page_round_up(span.pages * (PAGE_OWNER_BYTES + sizeof(struct page)));
    const struct ram_range *home = ram;

    while (home < ram_end && home->end - home->start < table_bytes)
        home++;
    if (home == ram_end)
        panic("no range of memory can hold %zu bytes of page descriptors", table_bytes);

    char *table = memset(phys_to_virt(home->start), 0, table_bytes);

    span.owner_table = table;
    pool_init(manager, span.start, (void *)(table + span.pages * PAGE_OWNER_BYTES));
    for (; ram < ram_end; ram++) {
        uint64 start = ram == home ? ram->start + table_bytes : ram->start;
        size_t pages = (ram->end - start) / PAGE_SIZE;

        if (pages > 0)
            pool_add(phys_to_virt(start), pages, ram->node);
        total_pages += pages;
    }
    pool_start();
}

struct page_span page_span(void)
{
    return span;
}

// The last try is made with the harts paused, so that no free page hides on another's stack.
static __attribute__((cold)) void *alloc_after_reclaim(size_t count)
{
    reclaim_pages();
    harts_pause();
    pool_flush();

    void *pages = pool_alloc(hart_id(), count);

    harts_resume();
    return pages;
}

void *page_alloc(size_t count)
{
    bool (*should_fail)(void) = fault_hook;

    if (count == 0 || count > total_pages || (should_fail && should_fail()))
        return NULL;
    irq_off();

    void *pages = pool_alloc(hart_id(), count);

    irq_on();
    return pages ? pages : alloc_after_reclaim(count);
}

void page_free(void *pages, size_t count)
{
    irq_off();
    pool_free(hart_id(), pages, count);
    irq_on();
}

void page_get(void *page)
{
    __atomic_fetch_add(&pool_descriptor(page)->references, 1, __ATOMIC_RELAXED);
}

void page_put(void *page)
{
    // Acquire and release, so that every holder's use of the page comes before its reuse.
    uint32_t before = __atomic_fetch_sub(&pool_descriptor(page)->references, 1, __ATOMIC_ACQ_REL);

    if (before == 0)
        panic("page_put: page %p has no reference", page);
    if (before == 1)
        page_free(page, 1);
}

unsigned page_references(const void *page)
{
    return __atomic_load_n(&pool_descriptor(page)->references, __ATOMIC_RELAXED);
}

size_t page_free_count(void)
{
    size_t count = 0;

    for (unsigned node = 0; node < numa_node_count(); node++)
        count += pool_node_pages(node).free;
    return count;
}

size_t page_total_count(void)
{
    return total_pages;
}

void page_set_fault_hook(bool (*should_fail)(void))
{
    fault_hook = should_fail;
}

void page_borrow_manager(void (*use)(const struct pmm_manager *, void *), void *arg)
{
    harts_pause();
    pool_flush();
    use(manager, arg);
    harts_resume();
}
