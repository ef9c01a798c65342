// The system calls behind slabinfo, slabbench and debugswitch in a ported xv6.
// `hartslab port xv6 --commands` adds it.

#include "slab_commands.h"

#include "slab.h"

#define TICKS_PER_MS 10000UL // of the time register, on QEMU's board
#define MEETING_MS   1000    // an idle hart looks for work only at a timer interrupt

// xv6's own. Their prototypes differ between versions, but only in what is not used here.
void argaddr(int number, unsigned long *address);
int either_copyin(void *to, int is_user, unsigned long from, unsigned long length);
int either_copyout(int is_user, unsigned long to, void *from, unsigned long length);
void *kalloc(void);
void kfree(void *page);

static bool is_logging;

void slab_set_logging(bool on)
{
    is_logging = on;
    kmem_set_logging(on);
}

// The course's tree has one already, and keeps it.
__attribute__((weak)) unsigned long sys_debugswitch(void)
{
    slab_set_logging(!is_logging);
    slab_port_log_begin();
    slab_port_printf("Switch debug mode to %d\n", is_logging);
    slab_port_log_end();
    return 0;
}

// Counts `index` down, and fills the row in as that passes 0.
static void fill_row(const struct kmem_cache_stats *cache, void *argument)
{
    struct slabinfo_row *row = argument;

    if (row->index-- != 0)
        return;
    for (size_t i = 0; i < sizeof(row->name) - 1 && cache->name[i]; i++)
        row->name[i] = cache->name[i];
    row->live = cache->live_objects;
    row->objects = cache->objects;
    row->size = cache->object_size;
    row->per_slab = cache->objects_per_slab;
    row->slabs = cache->slabs;
    row->pages = cache->pages + cache->own_pages;
    row->hits = cache->total.hits;
    row->misses = cache->total.misses;
    row->is_locked = cache->policy == KMEM_POLICY_LOCKED;
}

unsigned long sys_slabinfo(void)
{
    struct slabinfo_row row = {0};
    unsigned long address;

    argaddr(0, &address);
    if (either_copyin(&row.index, 1, address, sizeof(row.index)) < 0)
        return -1;
    kmem_for_each_cache(fill_row, &row);
    return row.name[0] ? either_copyout(1, address, &row, sizeof(row)) : -1;
}

// The one run that is under way. Its harts keep their interrupts off, so each has a hart to itself.
static struct {
    struct slab_lock lock;
    struct slabbench_run run;
    struct kmem_cache *cache; // NULL for kalloc()
    unsigned long joined, left;
    enum slabbench_status status;
} current;

static unsigned long now(void)
{
    unsigned long time;

    __asm__ volatile("rdtime %0" : "=r"(time));
    return time;
}

static bool join(const struct slabbench_case *asked)
{
    const struct slabbench_case *known = &current.run.asked;
    bool is_locked = asked->allocator == SLABBENCH_LOCKED;
    struct kmem_cache_options options = {.flags = is_locked ? KMEM_LOCKED : 0};

    slab_port_lock(&current.lock);
    if (current.joined == 0) {
        bool needs_cache = asked->allocator != SLABBENCH_KALLOC;

        current.run = (struct slabbench_run){.asked = *asked};
        current.cache = needs_cache ? kmem_cache_create_with("bench", asked->size, &options) : NULL;
        current.status = needs_cache && !current.cache ? SLABBENCH_NO_MEMORY : SLABBENCH_TOTALS;
    }

    bool fits = current.joined < known->harts && asked->allocator == known->allocator &&
                asked->harts == known->harts && asked->size == known->size &&
                asked->batch == known->batch && asked->ms == known->ms;

    if (fits)
        current.joined++;
    slab_port_unlock(&current.lock);
    return fits;
}

static bool others_come(void)
{
    bool are_here = false;

    for (unsigned long end = now() + MEETING_MS * TICKS_PER_MS; !are_here && now() < end;) {
        slab_port_lock(&current.lock);
        are_here = current.joined == current.run.asked.harts;
        slab_port_unlock(&current.lock);
    }
    return are_here;
}

// Writes to each object, and checks it before the free.
static enum slabbench_status run_batch(struct kmem_cache *cache, void **objects, size_t batch)
{
    enum slabbench_status status = SLABBENCH_TOTALS;
    size_t taken = 0;

    for (; taken < batch; taken++) {
        void **object = cache ? kmem_cache_alloc(cache) : kalloc();

        if (!object) {
            status = SLABBENCH_NO_MEMORY;
            break;
        }
        objects[taken] = object;
        *object = &objects[taken];
    }
    while (taken-- > 0) {
        if (*(void **)objects[taken] != &objects[taken])
            status = SLABBENCH_DAMAGED;
        if (cache)
            kmem_cache_free(cache, objects[taken]);
        else
            kfree(objects[taken]);
    }
    return status;
}

static enum slabbench_status measure(struct slabbench_run *run)
{
    void **objects = kalloc();
    enum slabbench_status status = objects ? SLABBENCH_TOTALS : SLABBENCH_NO_MEMORY;
    unsigned long start = now(), ticks = 0, pairs = 0, batch = run->asked.batch;

    // Reading the time is slow under QEMU, so it is read less and less often.
    while (status == SLABBENCH_TOTALS && ticks < run->asked.ms * TICKS_PER_MS) {
        for (unsigned long goal = pairs + pairs / 32; status == SLABBENCH_TOTALS && pairs <= goal;
             pairs += batch)
            status = run_batch(current.cache, objects, batch);
        ticks = now() - start;
    }
    if (objects)
        kfree(objects);
    run->pairs = pairs;
    run->ns = ticks * (1000000 / TICKS_PER_MS);
    return status;
}

// Adds this hart's part to the totals.
static enum slabbench_status leave(struct slabbench_run *run, enum slabbench_status status)
{
    static struct kmem_cache_stats stats; // too large for the stack; the lock guards it

    slab_port_lock(&current.lock);
    current.run.pairs += run->pairs;
    current.run.ns = run->ns > current.run.ns ? run->ns : current.run.ns;
    if (current.status == SLABBENCH_TOTALS)
        current.status = status;
    status = ++current.left < current.joined ? SLABBENCH_NOT_LAST : current.status;
    if (status != SLABBENCH_NOT_LAST) {
        *run = current.run;
        run->peak_pages = run->asked.harts * run->asked.batch;
        if (current.cache) {
            kmem_cache_get_stats(current.cache, &stats);
            kmem_cache_destroy(current.cache);
            run->locks = stats.total.locks;
            run->contended = stats.total.contended;
            run->peak_pages = stats.peak_slabs * stats.pages_per_slab + stats.own_pages;
        }
        current.joined = current.left = 0;
    }
    slab_port_unlock(&current.lock);
    return status;
}

static bool is_valid(const struct slabbench_case *asked)
{
    return asked->allocator <= SLABBENCH_PERCPU && asked->harts >= 1 &&
           asked->harts <= SLAB_MAX_HARTS && asked->size >= sizeof(void *) &&
           asked->size <= SLABBENCH_MAX_SIZE && asked->batch >= 1 &&
           asked->batch <= SLABBENCH_MAX_BATCH && asked->ms >= 1 && asked->ms <= SLABBENCH_MAX_MS;
}

unsigned long sys_slabbench(void)
{
    struct slabbench_run run = {0};
    struct slabbench_case *asked = &run.asked;
    enum slabbench_status status = SLABBENCH_BUSY;
    unsigned long address;

    argaddr(0, &address);
    if (either_copyin(asked, 1, address, sizeof(*asked)) < 0 || !is_valid(asked))
        return -1;

    unsigned long interrupts = slab_port_interrupts_off();

    if (join(asked))
        status = leave(&run, others_come() ? measure(&run) : SLABBENCH_TOO_FEW_HARTS);
    slab_port_interrupts_restore(interrupts);
    return either_copyout(1, address, &run, sizeof(run)) < 0 ? -1UL : status;
}
