// glibc's fork() takes four locks of its own while our handler has the harts paused. If the holder
// of one calls malloc(), each thread waits for the other.
//
//     the list of fork handlers   allocates as it grows
//     the name service's          allocates nothing
//     popen()'s list, from 2.41   allocates to close the other pipes in its child
//     the list of streams         our handler takes it before the pause
//
// We cannot take the first or the third. So the calls that allocate under them pass through here,
// and hold a lock that our handler does take before the pause.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

#include "ports/linux/parts.h"

// What pthread_atfork() calls.
HOST_EXPORTED int __register_atfork(void (*prepare)(void), void (*parent)(void),
                                    void (*child)(void), void *library);

static void *next_popen, *next_register_atfork;

// A look-up takes the loader's lock, so it is done once, and early.
__attribute__((constructor)) static void find_next_functions(void)
{
    if (!slab_peek(next_popen))
        slab_poke(next_popen, dlsym(RTLD_NEXT, "popen"));
    if (!slab_peek(next_register_atfork))
        slab_poke(next_register_atfork, dlsym(RTLD_NEXT, "__register_atfork"));
}

// popen() takes the list of streams anyway, so this adds nothing for it to wait for.
HOST_EXPORTED FILE *popen(const char *command, const char *mode)
{
    int cancel_state;

    find_next_functions();

    typeof(&popen) next = slab_peek(next_popen);

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    _IO_list_lock();

    FILE *stream = next(command, mode);

    _IO_list_unlock();
    pthread_setcancelstate(cancel_state, NULL);
    return stream;
}

// Our handlers are registered ahead of any other, so the pause follows the locks that those take.
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *library)
{
    find_next_functions();
    fork_register_handlers();

    typeof(&__register_atfork) next = slab_peek(next_register_atfork);

    // An older fork() holds its list while the handlers run, so there our lock would come second.
    if (strverscmp(gnu_get_libc_version(), "2.36") < 0)
        return next(prepare, parent, child, library);
    slab_port_lock(&fork_handlers_lock);

    int error = next(prepare, parent, child, library);

    slab_port_unlock(&fork_handlers_lock);
    return error;
}
