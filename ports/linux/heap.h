// Runs of pages, under one lock. The caller is in the guard, unless a function says otherwise.
#pragma once

#include "slab_port.h"

// A page's entry in span.ages. It is stale while the page is taken.
enum age {
    AGE_CLEAN,
    AGE_YOUNG,
    AGE_OLD
};

struct page_run {
    char *start;
    size_t count;
};

// `count` pages, or a multiple up to `most` if the run that fits best has more. No pages when
// memory is out. `alignment` is in pages.
struct page_run heap_take(size_t count, size_t most, size_t alignment);

// False if there would be no room for `count` pages even if everything else were freed.
bool heap_could_give(size_t count);

// Takes `wanted` pages and moves the contents of a run there, or returns NULL. The run has at least
// two chunks' worth of pages. It is then fit only to be given back.
void *heap_move(void *pages, size_t count, size_t wanted);

// Takes the pages that follow a taken run, if they are free.
bool heap_take_at(void *pages, size_t count);

void heap_give(struct page_run run);

// Gives the system back the free pages that are as old as `age`. The others become old.
void heap_return_pages(enum age age);

// From anywhere: whether a page of a run that the caller has just taken still reads as zero.
bool heap_page_is_zero(const void *page);

// Between these two, pages that are given back are not used again and keep what they hold. The
// first is called outside the guard.
void heap_hold_frees(void);
void heap_release_frees(void);
bool heap_holds_frees(void);

// Returns false if a limit was set before.
bool heap_set_limit(size_t pages);

struct heap_counts {
    size_t spare; // could still be taken
    size_t taken;
    size_t dirty;    // free, and not given back to the system yet
    size_t returned; // ever given back to it
};

struct heap_counts heap_count(void);
