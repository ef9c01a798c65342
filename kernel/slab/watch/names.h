// A list that chooses caches by name, such as SLAB_DEBUG's. Its names have commas between them.
// `all` means every cache, and `kmalloc` all of kmalloc's classes.
#pragma once

#include <stdbool.h>

#define CACHE_NAMES_BYTES 256

struct cache_names {
    const char *setting; // its name, for the report
    char list[CACHE_NAMES_BYTES];
    bool was_matched[CACHE_NAMES_BYTES]; // at the start of each name
};

// Copies `list`. Returns false if that is too long.
bool cache_names_set(struct cache_names *names, const char *setting, const char *list);

// Whether the list chooses the cache of this name.
bool cache_names_match(struct cache_names *names, const char *cache_name);

// Prints each name that has matched no cache. Outside the guard.
void cache_names_report_unmatched(struct cache_names *names);
