// The allocator's port to xv6: its lock, and where pages come from.

#include "slab.h"

#include "memlayout.h"
#include "param.h"

#ifndef PHYSTOP // in a kernel that finds the size of its memory at boot
#define PHYSTOP (KERNBASE + 128L * 1024 * 1024)
#endif

#define MEMORY_PAGES ((PHYSTOP - KERNBASE) / SLAB_PAGE_SIZE)

_Static_assert(NCPU <= SLAB_MAX_HARTS, "raise SLAB_MAX_HARTS in slab_port.h to NCPU");

void *kalloc(void);
void kfree(void *page);

static char *first_page;
static struct page_descriptor descriptors[MEMORY_PAGES];
static bool is_lent[MEMORY_PAGES]; // to the allocator

// One live object keeps a whole slab, and which slabs are kept is a matter of chance. So the first
// few pages come out of a reserve, and the count of free pages does not depend on that chance.
static struct {
    struct slab_lock lock;
    void **pages;            // linked through their first words
    unsigned long overdraft; // pages that kalloc() has supplied beyond it
} reserve;

// kalloc() gives single pages, so a slab must be one, however much of it is left over.
static unsigned one_page(const char *cache_name)
{
    (void)cache_name;
    return KMEM_ONE_PAGE;
}

void slab_port_init(void *memory)
{
    first_page = memory;
    kmem_init(&(struct kmem_config){.memory = memory,
                                    .pages = MEMORY_PAGES,
                                    .descriptors = descriptors,
                                    .extra_flags = one_page});
}

// xv6's struct spinlock would do, but acquire() does not say how long it waited.
unsigned long slab_port_lock(struct slab_lock *lock)
{
    unsigned long spins = 0;

    while (__atomic_exchange_n(&lock->held, 1, __ATOMIC_ACQUIRE))
        spins++;
    return spins;
}

void slab_port_unlock(struct slab_lock *lock)
{
    __atomic_store_n(&lock->held, 0, __ATOMIC_RELEASE);
}

// For a tree whose spinlock.c does not count the locks.
__attribute__((weak)) int slab_holds_spinlock(void)
{
    return 0;
}

bool slab_port_reap(void)
{
    unsigned long status = slab_port_interrupts_off();
    bool is_allocator_asking = slab_guards[slab_port_this_hart()].inside != NULL;

    slab_port_interrupts_restore(status);
    if (is_allocator_asking) // it reaps by itself, once it has left its guard
        return false;
    kmem_cache_reap();
    return true;
}

static size_t page_number(const void *address)
{
    return ((uintptr_t)address - (uintptr_t)first_page) / SLAB_PAGE_SIZE;
}

bool slab_port_owns(const void *address)
{
    return !address || (page_number(address) < MEMORY_PAGES && is_lent[page_number(address)]);
}

static void add_to_reserve(void **page)
{
    *page = reserve.pages;
    reserve.pages = page;
}

// No other hart runs yet.
void slab_port_reserve(unsigned pages)
{
    void *page;

    reserve.overdraft = 0;
    while (pages-- > 0 && (page = kalloc()))
        add_to_reserve(page);
}

void *slab_port_alloc_pages(unsigned hart, size_t count)
{
    (void)hart;
    if (count != 1)
        return NULL;
    slab_port_lock(&reserve.lock);

    void **page = reserve.pages;

    if (page)
        reserve.pages = *page;
    else if ((page = kalloc()))
        reserve.overdraft++;
    slab_port_unlock(&reserve.lock);
    if (page && page_number(page) >= MEMORY_PAGES)
        slab_port_panic("kalloc() gave a page beyond PHYSTOP; raise it in slab_port.c");
    if (page)
        is_lent[page_number(page)] = true;
    return page;
}

void slab_port_free_pages(unsigned hart, void *pages, size_t count)
{
    (void)hart;
    (void)count;
    is_lent[page_number(pages)] = false;
    slab_port_lock(&reserve.lock);

    bool is_owed = reserve.overdraft > 0;

    if (is_owed)
        reserve.overdraft--;
    else
        add_to_reserve(pages);
    slab_port_unlock(&reserve.lock);
    if (is_owed)
        kfree(pages);
}
