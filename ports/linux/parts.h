// What the port's files offer one another, from the top down. slab_port.h has what they offer the
// allocator, and says what each file is for.
#pragma once

#include <errno.h>

#include "kernel/slab/kmalloc_parts.h"
#include "kernel/slab/state.h"

static inline void *fail_with(int error)
{
    errno = error;
    return NULL;
}

// start.c

// Starts it, unless that is done or this thread is doing it. Both return whether it is done.
bool host_start(void);
bool host_is_started(void);

// classes.c

// The class that holds this size, which is made if need be. 0 when memory is out.
size_t classes_find(size_t size);

// threads.c

// The threads for which no hart is left take turns on the last few, a call at a time.
#define SHARED_HARTS 32
#define OWN_HARTS    (SLAB_MAX_HARTS - SHARED_HARTS)

// Held by a thread that joins or leaves, and by a pauser from pause to resume.
extern struct slab_lock threads_roster;

// Stands for a thread that is not on the roster. Its gate is always closed.
extern struct host_thread threads_stranger;

void threads_start(void);

// Puts the calling thread on the roster, and sets host_self.
void threads_join(void);

// In the child of a fork(), where only the caller is left.
void threads_forget_others(void);

// guard.c and fork.c. A thread notes its share of a class from outside the guard.

void guard_start(void);
void guard_close_gate(struct host_thread *thread);
void guard_note_share(size_t number, const struct kmem_cache *cache);
void fork_register_handlers(void); // only the first call does anything

// A fork() takes glibc's lock on its list of streams, and then this one, before its pause.
void _IO_list_lock(void) __attribute__((weak));
void _IO_list_unlock(void) __attribute__((weak));
void _IO_list_resetlock(void) __attribute__((weak));
extern struct slab_lock fork_handlers_lock;

// heap.c. The caller is in the guard, unless a comment says otherwise.

// A page's entry in span.ages. While the page is taken, it says how it was before.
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

// Outside the guard. False if there would be no room for `count` pages even if everything else were
// freed. Such a request should not disturb the other threads with a reclaim.
bool heap_could_give(size_t count);

void heap_give(struct page_run run);

// Gives the system back the free pages that are as old as `age`. The others become old.
void heap_return_pages(enum age age);

// Once this is set, pages that are given back keep what they hold, until the call below.
extern bool heap_holds_frees;
void heap_release_frees(void);

// Outside the guard. Returns false if a limit was set before.
bool heap_set_limit(size_t pages);

struct heap_counts {
    size_t spare; // could still be taken
    size_t taken;
    size_t dirty;    // free, and not given back to the system yet
    size_t returned; // ever given back to it
};

// The harts are paused.
struct heap_counts heap_count(void);

// pages.c

// Not in the guard. Pauses the harts, gives their stashes back to the heap, and counts its pages.
struct heap_counts pages_collect(void);

// Outside the guard.
void tidy_if_due(uint64_t now);

// span.c

// Pages are mapped and unmapped a chunk at a time. A chunk is as large as a huge page.
#define CHUNK_PAGES ((size_t)512)

enum chunk_state {
    UNMAPPED,
    SMALL_PAGES,
    MAYBE_HUGE
};

// Describes a free run of pages. See heap.c.
struct run_tag {
    uint32_t length;
    uint32_t next, previous;
};

// The heap's lock guards this, and all the calls below but the first.
extern HOST_HIDDEN struct span {
    char *memory;
    size_t described_pages; // the tables' length, which never falls
    struct page_descriptor *descriptors;
    struct run_tag *tags;
    uint8_t *ages;
    uint8_t *classes;  // a page's class of kmalloc's, from the first free in it on; else 0
    uint8_t *chunks;   // an enum chunk_state for each
    size_t most_pages; // how many there is room for
    size_t mapped_pages;
} span;

static inline size_t span_page_number(const void *address)
{
    return ((uintptr_t)address - (uintptr_t)span.memory) / MP2_SLAB_SIZE;
}

static inline char *span_page_address(size_t page)
{
    return span.memory + page * MP2_SLAB_SIZE;
}

static inline bool span_is_mapped(size_t page)
{
    return span.chunks[page / CHUNK_PAGES] != UNMAPPED;
}

// Chooses the addresses. This and the rest return false if the system refuses.
bool span_place(void);

// Lengthens the tables. The new entries read as zero.
bool span_grow(size_t pages);

// Maps the chunks that these pages lie in. After a failure, some may be left mapped.
bool span_map(size_t first, size_t count);

// Gives the system back whole pages of its own, which lie in one free run and will read as zero.
// Whole chunks are unmapped.
bool span_release(size_t first, size_t count);

// Moves all that the chunks hold and unmaps them, or moves none. These numbers count chunks.
bool span_move_chunks(size_t to, size_t from, size_t count);

// report.c

// Outside the guard: prints what is queued, if this thread queued any of it.
void report_print_own(void);

// In the child of a fork(), with the log held: what is queued is the parent's to print.
void report_forget_others(void);

// sanitizers.c. In a program that runs under no checker, all of this does nothing.

// Adds the observers of objects to `config`.
void sanitizers_start(struct kmem_config *config);

bool sanitizers_are_watching(void);

void sanitizers_note_pages_taken(void *pages, size_t bytes);
void sanitizers_note_pages_freed(void *pages, size_t bytes);

// Lets a dump's printer read an object that may be free.
void sanitizers_expose(void *object, size_t size);

// Valgrind and ThreadSanitizer see the allocator's own work, so they are muted inside the guard.
// They must hear of every entry, so while any checker watches, no gate is opened.
void sanitizers_mute(bool wanted);

// system.c. These are safe inside the allocator: none can be cancelled or changes errno.

// Returns the result, or minus the error's number.
long system_call(long number, long first, long second, long third, long fourth);

void system_start(void);

// Whether memory that is mapped and unused counts against a limit.
bool system_limits_mappings(void);

// Zeroed memory, or NULL. It is at `hint` if that suits the system.
void *system_map(void *hint, size_t bytes);

// The same at this very address, which must be vacant.
bool system_map_at(void *address, size_t bytes);

bool system_unmap(void *address, size_t bytes);
bool system_move(void *to, void *from, size_t bytes);
bool system_advise(void *address, size_t bytes, int advice);

// False if the environment sets this variable to 0. Any value but that or 1 stops the program.
bool system_allows(const char *variable);

void system_write(int file, const char *text, size_t length);

// To within a few milliseconds, and with no entry to the kernel.
uint64_t system_milliseconds(void);

// Sleeps briefly. Unlike a yield, this lets a thread of a lower priority run.
void system_nap(void);

// Waits a little for another thread, the longer the more `turns` have gone before.
void system_wait(unsigned turns);
