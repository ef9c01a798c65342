// The allocator's port to POSIX threads on Linux.
//
//   start.c       the first call starts everything; the limit; HARTSLAB_DEBUG
//   classes.c     kmalloc's classes
//   threads.c     gives each thread a hart, and takes it back
//   guard.c       the guard's slow side, and the pause
//   fork.c        lets the child of a fork() allocate
//   pages.c       each hart's stash of pages, and the rounds that give unused memory back; over
//   heap.c        the free runs of pages, over
//   span.c        the address space
//   report.c      the log and the reports, which are printed only outside the guard
//   symbol.c      names the functions in a report
//   sanitizers.c  tells the sanitizers and valgrind what is free
//   system.c      system calls, and the lock's slow side
//
// Locks, in order: the start, the roster of threads, the harts' doors, the guard, and then the
// allocator's own. No call under any of them takes a lock of the C library or can be cancelled.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "hartslab_param.h"

// Programs that know only malloc() were promised no classes, and waste less with more of them.
#ifdef HOST_IS_MALLOC
#define KMALLOC_SMALL_CLASSES                                                                      \
    8, 16, 32, 48, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 640, 768, 896,    \
        1024, 1280, 1536, 1792, 2048
#else
#define HOST_IS_MALLOC 0
#endif
#define SLAB_PORT_HAS_KMALLOC

// Linked into a shared object, this spares each use a call and the library's data a look-up.
#define HOST_THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))
#define HOST_EXPORTED     __attribute__((visibility("default")))
#define HOST_HIDDEN       __attribute__((visibility("hidden")))

#define HOST_CACHE_LINE  64
#define HOST_GATE_CLOSED (-1)
#define HOST_CLASSES     44 // more than kmalloc has

// What a pauser knows of a thread. It is not thread-local, since a thread can end unannounced, and
// its own memory goes with it.
struct host_thread {
    // Its shares of kmalloc's classes. While the gate is closed, all are slab_no_share.
    _Alignas(HOST_CACHE_LINE) struct hart_cache *shares[HOST_CLASSES];
    bool busy;        // inside the guard
    int quick_leaves; // slow calls that may yet end with no look at the queue or the clock
    long gate;        // `hart`, or HOST_GATE_CLOSED if the thread must ask before it enters
    unsigned hart;    // never changes
    int id;           // the system's number for the thread; 0 while no thread has this
    struct host_thread *next;
};

extern HOST_HIDDEN HOST_THREAD_LOCAL struct host_thread *host_self;
extern HOST_HIDDEN unsigned host_hart_count;

static inline unsigned slab_port_hart_count(void)
{
    return __atomic_load_n(&host_hart_count, __ATOMIC_ACQUIRE);
}

size_t host_enter_slow(void) __attribute__((cold));

// The store must be seen before the gate or a share is read, but that fence is left to the rare
// side: whoever closes a gate forces one.
static inline struct host_thread *host_set_busy(void)
{
    struct host_thread *self = host_self;

    __atomic_store_n(&self->busy, 1, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return self;
}

static inline size_t slab_port_enter(void)
{
    long gate = __atomic_load_n(&host_set_busy()->gate, __ATOMIC_ACQUIRE);

    return __builtin_expect(gate >= 0, 1) ? (size_t)gate : host_enter_slow();
}

static inline void host_set_idle(struct host_thread *thread)
{
    __atomic_store_n(&thread->busy, 0, __ATOMIC_RELEASE);
}

static inline void host_leave(void)
{
    host_set_idle(host_self);
}

#define slab_port_leave_fast host_leave_with
static inline void *host_leave_with(void *result)
{
    host_leave();
    return result;
}

// Does what had to wait for the guard's end: prints, and tidies.
void host_after_leave(void);

static inline void slab_port_leave(void)
{
    host_leave();
    if (--host_self->quick_leaves < 0)
        host_after_leave();
}

unsigned slab_port_pause_harts(void);
void slab_port_resume_harts(void); // and prints what had to wait

enum {
    HOST_LOCK_FREE,
    HOST_LOCK_HELD,
    HOST_LOCK_WANTED // held, and a thread may be asleep on it
};

struct slab_lock {
    unsigned held;
};

unsigned long host_lock_wait(struct slab_lock *lock) __attribute__((cold));
void host_lock_wake(struct slab_lock *lock) __attribute__((cold));

static inline bool host_try_lock(struct slab_lock *lock)
{
    unsigned expected = HOST_LOCK_FREE;

    return __atomic_compare_exchange_n(&lock->held, &expected, HOST_LOCK_HELD, false,
                                       __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
}

static inline unsigned long slab_port_lock(struct slab_lock *lock)
{
    return host_try_lock(lock) ? 0 : host_lock_wait(lock);
}

static inline void slab_port_unlock(struct slab_lock *lock)
{
    if (__atomic_exchange_n(&lock->held, 0, __ATOMIC_RELEASE) == HOST_LOCK_WANTED)
        host_lock_wake(lock);
}

void *slab_port_alloc_pages(unsigned hart, size_t count);
void slab_port_free_pages(unsigned hart, void *pages, size_t count);
void slab_port_flush_pages(void);
void slab_port_reclaim(void);

#define SLAB_PORT_SPLITS_RUNS  1
#define slab_port_extend_pages heap_extend
#define slab_port_move_pages   heap_move
#define slab_port_zero_block   heap_zero_block
bool heap_extend(void *pages, size_t count, size_t more);
void *heap_move(void *pages, size_t count, size_t wanted);
void *heap_zero_block(void *block, size_t size);

// A round of tidying runs inside some unrelated call, whose caller may hold any lock.
#define slab_port_request_trim tidy_request
#define slab_port_holds_lock() tidy_is_running
void tidy_request(void);
extern HOST_HIDDEN HOST_THREAD_LOCAL bool tidy_is_running;

void slab_port_log_begin(void);
void slab_port_log_end(void);
void report_text(const char *text);
#define slab_port_print report_text
void slab_port_panic(const char *message) __attribute__((noreturn));

// Programs that know only malloc() expect what glibc does with a bad free.
#if HOST_IS_MALLOC
#define slab_port_bad_free slab_port_panic
#endif

#define slab_port_dump_begin   report_begin_dump
#define slab_port_dump_end     report_end_dump
#define slab_port_print_object report_object
void report_begin_dump(void);
void report_end_dump(void);
void report_object(void (*print_obj)(void *), void *object, size_t size);

const char *slab_port_symbol(uintptr_t address, uintptr_t *offset);
uint64_t slab_port_random(void);
