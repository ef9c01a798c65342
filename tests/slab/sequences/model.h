// What the allocator should hold, kept beside it: which caches exist, and which blocks are live.
// Every live block is full of its own mark, so one that is handed out twice, overlaps another or
// is written by the allocator fails its check.
#pragma once

#include "slab.h"

struct subject {
    struct kmem_cache *cache; // NULL if memory was out
    char name[MP2_CACHE_MAX_NAME];
    size_t size;
    struct kmem_cache_options options;
    bool may_dump;
    size_t untouched; // a dump reads each object's first word, so other threads keep off it
    long live;
};

struct block {
    unsigned char *address;
    size_t size;
    struct subject *subject; // NULL if from kmalloc
    unsigned char mark;
};

// While set, every cache is traced from start to end, so that its whole log can be checked.
extern bool traces_everything;

// Makes a cache with random options. `is_shared` says that several threads will use it.
void subject_create(struct subject *subject, bool is_shared);
void subject_destroy(struct subject *subject);

// Checks what an allocation returned, and marks it. `size` matters only without a subject.
struct block block_adopt(struct subject *subject, void *address, size_t size, bool zeroed);

// Checks a block, and returns its address, ready to be freed.
void *block_retire(const struct block *block);

// The same two for krealloc(), which has just returned `address` for `block`.
void block_resize(struct block *block, void *address, size_t size);

// The audits need a quiet allocator. The first holds every page, object and constructor call to
// account. The second follows a failed allocation of `pages` pages, or from `cache`.
void audit(struct subject *subjects, size_t count);
void audit_failure(struct kmem_cache *cache, size_t pages);
