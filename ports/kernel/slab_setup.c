// The port's few functions, and the start of the allocator as the boot arguments say.

#include "ports/kernel/slab_setup.h"

#include "kernel/arch/timer.h"
#include "kernel/debug.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/slab.h"
#include "kernel/slab/watch/debug.h"

_Static_assert(sizeof(struct page_descriptor) == PAGE_OWNER_BYTES, "one for each page");
_Static_assert(KERNEL_MAX_NODES <= SLAB_MAX_NODES, "a report has a row for each");

// What a burst leaves behind goes at the second trim after it: within 1.5 s. A hart that keeps
// nothing sets no timer, so an idle machine sleeps.
#define TRIM_PERIOD_NS 750000000

static unsigned flags_for_all;
static const char *debug_caches; // "all", names with commas between them, or NULL

// Whether a boot argument that has two values has the second.
static bool choose(const char *name, const char *first, const char *second, bool by_default)
{
    const char *value = bootarg(name);

    if (value && strcmp(value, first) != 0 && strcmp(value, second) != 0)
        panic("boot argument %s must be %s or %s, not '%s'", name, first, second, value);
    return value ? strcmp(value, second) == 0 : by_default;
}

static unsigned flags_for(const char *name)
{
    return flags_for_all | (debug_caches ? debug_flag_for(name, debug_caches) : 0);
}

void *slab_replay_irq(void *result)
{
    irq_replay();
    return result;
}

// A spinlock masks interrupts, so a trim never interrupts its holder. But the interrupt masks them
// once more itself, which does not count.
static bool is_trimming[KERNEL_MAX_HARTS];

bool slab_holds_spinlock(void)
{
    unsigned long depth = hart_load(irq_depth);

    return depth > 0 && depth > is_trimming[hart_id()];
}

static void trim(void)
{
    is_trimming[hart_id()] = true;
    if (kmem_trim())
        slab_schedule_trim();
    is_trimming[hart_id()] = false;
}

void slab_schedule_trim(void)
{
    timer_call_later(TRIM_PERIOD_NS, trim);
}

static void reap(void)
{
    kmem_cache_reap();
}

void slab_start(void)
{
    struct page_span span = page_span();

    if (choose("slab", "percpu", "locked", false))
        flags_for_all |= KMEM_LOCKED;
    if (choose("slab_harden", "0", "1", false))
        flags_for_all |= KMEM_RANDOM_ORDER | KMEM_ENCODE_LINKS;
    debug_caches = bootarg("slab_debug");
    kmem_init(&(struct kmem_config){.memory = span.start,
                                    .pages = span.pages,
                                    .descriptors = span.owner_table,
                                    .extra_flags = flags_for});
    reclaim_set_reaper(reap);
    debug_init(choose("debug", "0", "1", MP2_DEFAULT_DEBUG_MODE));
    if (!kmalloc_init())
        panic("there is too little memory for kmalloc's caches");
}
