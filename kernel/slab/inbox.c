// Objects that are freed on one hart, of slabs that another owns. The sender links a batch into a
// chain, and adds that to the owner's inbox in a few instructions, under the inbox's own lock. The
// owner fetches it all before it asks the node for more.
//
// Neighbours in the chain that lie in one page are a *parcel*. Where the objects have room, the
// first has a label that says where the parcel ends. The owner can then put it on its slab's free
// list whole, and need not wait for each object to come from the sender's processor cache.
//
// An idle owner fetches nothing. So the first sender becomes the inbox's *keeper*: if its trims
// find the mail still there, they pause the harts and deliver it. So does a sender that overfills
// one.

#include "kernel/slab/layers.h"

static void post(struct kmem_cache *cache, struct hart_cache *local, struct slab_inbox *inbox,
                 void *first, void *last, size_t count)
{
    slab_lock_counted(&inbox->lock, local);

    bool becomes_keeper = !inbox->keeper && cache->most_kept;
    size_t bytes = inbox->bytes += count * cache->stride;

    link_write(cache, last, inbox->objects, link_is_first_word(cache));
    inbox->objects = first;
    slab_poke(inbox->has_mail, true);
    if (becomes_keeper)
        slab_poke(inbox->keeper, (uint16_t)(1 + local->hart));
    slab_port_unlock(&inbox->lock);

    if (bytes > SLAB_INBOX_BYTES)
        local->home->saw_overflow = true;
    if (becomes_keeper)
        slab_port_request_trim();
    local->posted += (unsigned)count;
    local->counters.remote_frees += count;
    local->batches_sent++;
}

static slab_always_inline void **send(struct kmem_cache *cache, struct hart_cache *local,
                                      long owner, void **objects, void **end, bool is_first_word)
{
    uintptr_t origin = local->descriptors;
    void *first = NULL, *last = *objects;
    void **others = objects;

    // The caller has looked at the first object. If its owner has changed since, it is sent on.
    while (objects != end) {
        void **parcel = objects;
        char *last_in_parcel = *parcel;

        if (slab_unlikely(slab_owner_of(&slab_look_up(origin, *parcel)->slab) != owner) &&
            last_in_parcel != last) {
            *others++ = *objects++;
            continue;
        }
        do {
            link_write(cache, *objects, first, is_first_word);
            first = *objects++;
        } while (objects != end && share_a_page(*objects, last_in_parcel));
        if (is_first_word && slab_likely(cache->labels_parcels)) {
            ((struct parcel_label *)first)->length = (int16_t)(objects - parcel);
            ((struct parcel_label *)first)->to_last = (int16_t)(last_in_parcel - (char *)first);
        }
    }
    post(cache, local, &slab_harts[owner].inbox, first, last, (size_t)(end - others));
    return others;
}

void **inbox_send(struct kmem_cache *cache, struct hart_cache *local, long owner, void **objects,
                  void **end)
{
    return link_is_first_word(cache) ? send(cache, local, owner, objects, end, true)
                                     : send(cache, local, owner, objects, end, false);
}

void *inbox_fetch(unsigned hart)
{
    struct slab_inbox *inbox = &slab_harts[hart].inbox;

    if (!slab_peek(inbox->has_mail))
        return NULL;

    unsigned long spins = slab_port_lock(&inbox->lock);
    void *chain = inbox->objects;

    inbox->objects = NULL;
    inbox->bytes = 0;
    inbox->is_aged = false;
    slab_poke(inbox->has_mail, false);
    slab_poke(inbox->keeper, 0);
    slab_port_unlock(&inbox->lock);

    struct hart_cache *local = *slab_share(descriptor_of(chain)->cache, hart);

    local->counters.locks++;
    slab_count_wait(local, spins);
    return chain;
}

bool inbox_age_all(unsigned keeper, bool *is_overdue)
{
    bool keeps_any = false;

    for (unsigned hart = 0; hart < slab_port_hart_count(); hart++) {
        struct slab_inbox *inbox = &slab_harts[hart].inbox;

        if (slab_peek(inbox->keeper) != 1 + keeper)
            continue;
        (void)slab_port_lock(&inbox->lock);
        if (inbox->keeper == 1 + keeper) {
            *is_overdue |= inbox->is_aged;
            keeps_any = inbox->is_aged = true;
        }
        slab_port_unlock(&inbox->lock);
    }
    return keeps_any;
}
