// The port's few functions, and the start of the allocator as the boot arguments say.

#include "ports/kernel/slab_setup.h"

#include "kernel/arch/timer.h"
#include "kernel/debug.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/slab.h"
#include "kernel/slab/watch/names.h"

_Static_assert(sizeof(struct page_descriptor) == PAGE_OWNER_BYTES, "one for each page");
_Static_assert(SLAB_PAGE_SIZE == PAGE_SIZE,
               "MP2_SLAB_SIZE must be the size of this kernel's pages");
_Static_assert(sizeof(struct kmem_cache) <= 504, "7 files share its page");

// What a burst leaves behind goes at the second trim after it: within 1.5 s. A hart that keeps
// nothing sets no timer, so an idle machine sleeps.
#define TRIM_PERIOD_NS 750000000

// A trim runs in the timer's interrupt. It takes steps for this long, and then rests.
#define TRIM_WORK_NS 4000
#define TRIM_REST_NS 200000

static unsigned flags_for_all;
static struct cache_names debug_caches;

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
    return flags_for_all | (cache_names_match(&debug_caches, name) ? KMEM_DEBUG : 0);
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

static struct kmem_trim trims[KERNEL_MAX_HARTS]; // how far each hart's has got

static void go_on_trimming(void)
{
    struct kmem_trim *trim = &trims[hart_id()];
    uint64 end = clock_ns() + TRIM_WORK_NS;
    bool has_steps;

    is_trimming[hart_id()] = true;
    while ((has_steps = kmem_trim_step(trim)) && clock_ns() < end)
        continue;
    is_trimming[hart_id()] = false;
    if (has_steps)
        timer_call_later(TRIM_REST_NS, go_on_trimming);
    else if (trim->has_more)
        slab_schedule_trim();
}

static void begin_trim(void)
{
    trims[hart_id()] = (struct kmem_trim){0};
    go_on_trimming();
}

void slab_schedule_trim(void)
{
    timer_call_later(TRIM_PERIOD_NS, begin_trim);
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
    if (!cache_names_set(&debug_caches, "SLAB_DEBUG", bootarg("slab_debug") ?: ""))
        panic("boot argument slab_debug is longer than %d characters", CACHE_NAMES_BYTES - 1);
    kmem_init(&(struct kmem_config){.memory = span.start,
                                    .pages = span.pages,
                                    .descriptors = span.owner_table,
                                    .extra_flags = flags_for});
    reclaim_set_reaper(reap);
    debug_init(choose("debug", "0", "1", MP2_DEFAULT_DEBUG_MODE));
    if (!kmalloc_init())
        panic("there is too little memory for kmalloc's caches");
}

void slab_report_unused_names(void)
{
    cache_names_report_unmatched(&debug_caches);
}
