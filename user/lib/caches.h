// What slabinfo, slabctl and slabtop share: a picture of the kernel's caches, and its figures.
#pragma once

#include "kernel/slab_stats.h"
#include "user/hartslab.h"

// All zero is an empty list.
struct cache_list {
    struct kmem_report *caches;
    int count;
    int room;
};

// Fills `list` with every cache, or dies. Exact figures cost a brief pause of the other harts.
void cache_list_read(struct cache_list *list, bool exact);

// The first cache of that name, or NULL.
const struct kmem_report *cache_list_find(const struct cache_list *list, const char *name);

// The same, but dies if there is none.
const struct kmem_report *cache_list_need(const struct cache_list *list, const char *name);

const char *cache_policy_name(unsigned policy);

// The memory that a cache holds: its slabs, itself and its magazines.
unsigned long cache_kibibytes(const struct kmem_cache_stats *cache);

// A number for a narrow column. It is returned by value, so one printf can take several.
struct figure {
    char text[8];
};

// At most six characters: 999999, then 1000k, and so on.
struct figure figure_count(unsigned long count);

// "99.5%", or "-" if `whole` is 0.
struct figure figure_share(unsigned long part, unsigned long whole);
