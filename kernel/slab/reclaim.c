// The three ways in which free memory goes back, from the gentlest up:
//
//   shed    A hart that keeps more than its budget gives slabs to the node, there and then.
//   trim    Now and then, a hart gives up what it has not needed since the time before.
//   reap    When memory is out, the harts are paused and all that they hold is pulled back.
//
// Each gives slabs to the node, whose release rule passes the empty ones on to the page allocator.

#include "kernel/slab.h"
#include "kernel/slab/layers.h"

// A hart sheds down to this part below a bound, so that it need not do so at every drain.
#define SHED_FRACTION 64

// The log has objects in an inbox down as back in their slabs, so they go there first.
static void shed_down_to(struct hart_cache *local, size_t count)
{
    EVENT(log_flush_begin, local->cache);
    if (local->cache->mode == SLAB_LOGGED || count == 0)
        hart_receive(local->hart);
    hart_retire_down_to(local->cache, local, count);
    EVENT(log_flush_end, local->cache);
}

// Other caches go first, the longest kept of them first, so that one size's memory serves the next.
// `busy` is the share that is in use, if any.
static void shed_to_budget(struct slab_hart *home, struct hart_cache *busy)
{
    while (home->kept_bytes > home->budget) {
        struct hart_cache *local = list_first_entry(&home->keeping, struct hart_cache, link);
        size_t excess = home->kept_bytes - home->budget + SLAB_DEPOT_BYTES / SHED_FRACTION;

        if (busy && (size_t)busy->free_count * busy->cache->stride == home->kept_bytes) {
            local = busy;
        } else if (local == busy || !local->open) {
            list_move_tail(&local->link, &home->keeping);
            continue;
        }
        excess = slab_min(excess / local->cache->stride + 1, local->free_count);
        shed_down_to(local, local->free_count - excess);
    }
}

void hart_shed_now(struct hart_cache *local)
{
    if (local->free_count > local->allowance) {
        shed_down_to(local, local->allowance - local->allowance / SHED_FRACTION);
        local->allowance = local->cache->most_kept; // a review may have lowered it
    }
    shed_to_budget(local->home, local);
    local->home->budget = SLAB_DEPOT_BYTES;
}

// Gives up every slab that has a free object, after which the share needs no trim.
static void stop_keeping(struct hart_cache *local)
{
    shed_down_to(local, 0);
    if (local->link.next)
        list_del(&local->link);
    local->link.next = NULL;
}

// No trim is due on a hart that keeps nothing, so what is delivered there goes on to the node.
static void deliver(unsigned hart)
{
    struct slab_hart *home = &slab_harts[hart];
    bool is_idle = !hart_keeps_any(home);

    hart_receive(hart);
    while (is_idle && hart_keeps_any(home))
        stop_keeping(list_first_entry(&home->keeping, struct hart_cache, link));
    shed_to_budget(home, NULL);
}

// An object whose slab has changed hands is sent on, perhaps to a hart that has had its turn.
void harts_deliver(void)
{
    for (bool found = true; found;) {
        found = false;
        for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
            slab_harts[hart].saw_overflow = false;
            if (slab_harts[hart].inbox.has_mail) {
                deliver(hart);
                found = true;
            }
        }
    }
}

void pause_and_deliver(const struct kmem_cache *cache, bool of_all)
{
    slab_pause();
    harts_deliver();
    slab_resume(cache, of_all);
}

static void flush_magazine(struct hart_cache *local)
{
    EVENT(log_flush_begin, local->cache);
    magazine_flush(local->cache, local);
    EVENT(log_flush_end, local->cache);
}

// A trim marks a share as aged, and using up what it keeps clears the mark. One that is still
// marked at the next trim has more than it needs, and is emptied. It takes back what it does need.
static void trim_hart(unsigned hart)
{
    struct hart_cache *local;

    hart_receive(hart);
    if (!hart_keeps_any(&slab_harts[hart]))
        return;
    list_for_each_entry_safe (local, &slab_harts[hart].keeping, link) {
        if (local->is_aged) {
            flush_magazine(local);
            stop_keeping(local);
        }
        local->is_aged = true;
    }
    shed_to_budget(&slab_harts[hart], NULL);
}

bool kmem_trim(void)
{
    bool may_destruct = !slab_port_holds_lock(), is_overdue = false;
    unsigned hart = slab_port_enter();

    trim_hart(hart);

    bool has_more = inbox_age_all(hart, &is_overdue) || hart_keeps_any(&slab_harts[hart]) ||
                    (!may_destruct && slab_harts[hart].doomed);

    slab_leave(hart, NULL, may_destruct);
    if (is_overdue)
        pause_and_deliver(NULL, may_destruct);
    return has_more;
}

bool kmem_trim_all(void)
{
    bool may_destruct = !slab_port_holds_lock(), has_more = false;

    slab_pause();
    harts_deliver();
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        trim_hart(hart);
    harts_deliver();
    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++)
        has_more |= hart_keeps_any(&slab_harts[hart]);
    slab_resume(NULL, may_destruct);
    return has_more;
}

void cache_flush(struct kmem_cache *cache, unsigned pauser, bool shrink)
{
    struct hart_cache *local;

    harts_deliver(); // first, while it can still tell which harts are idle
    for_each_share (local, cache)
        flush_magazine(local);
    harts_deliver();
    EVENT(log_flush_begin, cache);
    for_each_share (local, cache) {
        stop_keeping(local);
        if (local->active && !cache->most_kept)
            hart_retire_full(cache, local, local->active);
        local->active = NULL;
    }
    if (shrink)
        node_shrink(cache, pausers_share(cache, pauser));
    EVENT(log_flush_end, cache);
}

static size_t pages_in_slabs(void)
{
    struct kmem_cache *cache;
    size_t pages = 0;

    for_each_cache (cache)
        pages += kmem_cache_pages(cache);
    return pages;
}

// Shrinks every cache, and returns with the harts paused. A destructor may free objects of other
// caches, so this goes round again, but only while that leaves fewer slabs: busy harts make more.
static unsigned reap_and_pause(const struct kmem_cache *own, bool of_all, size_t *pages)
{
    for (size_t left_before = (size_t)-1;;) {
        unsigned pauser = slab_pause();
        struct kmem_cache *cache;
        size_t held = pages_in_slabs();

        for_each_cache (cache) {
            cache_flush(cache, pauser, true);
            *pages += shares_shrink(cache, pauser);
        }

        size_t left = pages_in_slabs();

        *pages += held - left;
        if (left >= left_before || !slab_has_doomed(own, of_all)) {
            slab_port_flush_pages();
            return pauser;
        }
        left_before = left;
        slab_resume(own, of_all);
    }
}

size_t kmem_cache_reap(void)
{
    bool of_all = !slab_port_holds_lock();
    size_t pages = 0;

    reap_and_pause(NULL, of_all, &pages);
    slab_resume(NULL, of_all);
    return pages;
}

unsigned slab_reclaim_and_pause(const struct kmem_cache *cache)
{
    size_t pages = 0;

    slab_port_reclaim();
    return reap_and_pause(cache, !slab_port_holds_lock(), &pages);
}

void *slab_alloc_pages(size_t count, bool may_wait)
{
    unsigned hart = slab_port_enter();
    bool injected = slab_fault_injected();
    void *pages = injected ? NULL : slab_port_alloc_pages(hart, count);

    if (!may_wait)
        return slab_port_leave_fast(pages);
    slab_port_leave();
    if (!pages && !injected) {
        hart = slab_reclaim_and_pause(NULL);
        pages = slab_port_alloc_pages(hart, count);
        slab_resume(NULL, false);
    }
    return pages;
}

void slab_free_pages(void *pages, size_t count)
{
    slab_port_free_pages(slab_port_enter(), pages, count);
    slab_port_leave();
}
