// The harts are paused across a fork(), so the child gets no lock that is held and no half-done
// change.
//
// glibc's fork() locks the list of streams after the handlers have run. A thread that holds the
// list may be waiting for a stream whose holder waits for our pause, so the list has to come first.
// malloc/libc_locks.c deals with the other locks of that kind.

#include <pthread.h>

#include "ports/linux/parts.h"

extern char __libc_single_threaded __attribute__((weak));

struct slab_lock fork_handlers_lock;
static HOST_THREAD_LOCAL bool has_paused;

// A lone thread needs no pause, and may be forking in a signal handler that interrupted the guard.
static void before_fork(void)
{
    has_paused = !(&__libc_single_threaded && __libc_single_threaded);
    if (!has_paused)
        return;
    if (_IO_list_lock)
        _IO_list_lock();
    slab_port_lock(&fork_handlers_lock);
    slab_port_pause_harts();
    slab_port_log_begin();
}

static void resume(void (*unlock_streams)(void))
{
    if (!has_paused)
        return;
    slab_port_log_end();
    slab_port_unlock(&fork_handlers_lock);
    if (unlock_streams)
        unlock_streams();
    slab_port_resume_harts();
}

static void in_parent(void)
{
    resume(_IO_list_unlock);
}

static void in_child(void)
{
    threads_forget_others();
    if (has_paused)
        report_forget_others();
    resume(_IO_list_resetlock);
}

// Handlers prepare in the reverse of the order in which they were registered. Ours are registered
// as early as can be, so that the pause comes after any locks that the others take.
__attribute__((constructor(101))) void fork_register_handlers(void)
{
    static bool are_registered;

    if (!__atomic_exchange_n(&are_registered, true, __ATOMIC_RELAXED))
        pthread_atfork(before_fork, in_parent, in_child);
}
