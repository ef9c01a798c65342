// Mellor-Crummey and Scott's lock: the holder and the waiters form a queue, and each waiter reads a
// cache line of its own. So a release disturbs one hart, however many wait.
#pragma once

#include <stdbool.h>

#include "kernel/arch/hart.h"

#define MCS_PLACES 16 // the most locks that a hart can hold at once

struct rawlock {
    struct mcs_place *last; // atomic; NULL if the lock is free
};

// A hart's place in the queue of one lock.
struct mcs_place {
    _Alignas(CACHE_LINE) struct rawlock *lock; // NULL if the place is vacant
    struct mcs_place *next;                    // atomic
    volatile unsigned is_first;
};

// `common` makes this one array for the whole kernel.
__attribute__((common)) struct mcs_hart {
    struct mcs_place places[MCS_PLACES];
    struct mcs_place *waiting_in;
} mcs_harts[KERNEL_MAX_HARTS];

static inline struct mcs_place *mcs_place_for(const struct rawlock *lock)
{
    struct mcs_place *places = mcs_harts[hart_id()].places;

    for (unsigned i = 0; i < MCS_PLACES; i++)
        if (places[i].lock == lock)
            return &places[i];
    __builtin_trap(); // too many locks are held, or this one is not
}

static inline bool take_or_queue(struct rawlock *lock)
{
    struct mcs_place *place = mcs_place_for(NULL);

    place->lock = lock;
    place->next = NULL;
    place->is_first = false;

    struct mcs_place *ahead = __atomic_exchange_n(&lock->last, place, __ATOMIC_ACQ_REL);

    if (!ahead)
        return true;
    mcs_harts[hart_id()].waiting_in = place;
    __atomic_store_n(&ahead->next, place, __ATOMIC_RELEASE);
    return false;
}

static inline bool take_if_free(struct rawlock *lock)
{
    (void)lock;
    return __atomic_load_n(&mcs_harts[hart_id()].waiting_in->is_first, __ATOMIC_ACQUIRE);
}

static inline void give_up(struct rawlock *lock)
{
    struct mcs_place *place = mcs_place_for(lock), *last = place, *next;

    place->lock = NULL;
    if (!__atomic_load_n(&place->next, __ATOMIC_RELAXED) &&
        __atomic_compare_exchange_n(&lock->last, &last, NULL, false, __ATOMIC_RELAXED,
                                    __ATOMIC_RELAXED))
        return;
    while (!(next = __atomic_load_n(&place->next, __ATOMIC_ACQUIRE)))
        continue; // another hart has joined the queue, and is about to say so
    next->is_first = true;
}
