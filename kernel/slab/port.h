// The port, and a default for each part of it that is optional. To supply one, a port defines its
// name as a macro. docs/porting.md has the contract.
#pragma once

#include "kernel/slab/compiler.h"

#include "slab_port.h"

#include "kernel/slab_param.h"

// The statistics may lie on a small stack.
#if SLAB_MAX_HARTS < 32 && !defined(KMEM_STATS_HARTS)
#define KMEM_STATS_HARTS SLAB_MAX_HARTS
#endif

// Leaves the guard after the fast path, which has printed nothing and requested nothing. It gives
// back `result`, so that whatever rare work it has can be a tail call, and the path needs no stack.
#ifndef slab_port_leave_fast
#define slab_port_leave_fast(result) (slab_port_leave(), (void *)(result))
#endif

// Called inside the guard, when this hart has begun to keep free memory. The port should call
// kmem_trim() on this hart now and then, for as long as that returns true.
#ifndef slab_port_request_trim
#define slab_port_request_trim() ((void)0)
#endif

// Called outside the guard: whether the caller may hold a lock that some destructor takes. If so,
// a trim or a shortage leaves the destructors for later.
#ifndef slab_port_holds_lock
#define slab_port_holds_lock() false
#endif

// A machine's memory may be in several nodes, each close to some of the harts. They count from 0.
#ifndef slab_port_node_count
#define slab_port_node_count()       1U
#define slab_port_hart_node(hart)    ((void)(hart), 0U)
#define slab_port_page_node(address) ((void)(address), 0U)
#endif

// Prints a string of the log's. A port that has this needs no slab_port_printf().
#ifndef slab_port_print
#define slab_port_print(text) slab_port_printf("%s", text)
#endif

// Formats what that prints. It knows %s, %p, and %d, %u and %x with or without an l.
void slab_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Called inside the guard, before a bad free is reported and ignored. It need not return.
#ifndef slab_port_bad_free
#define slab_port_bad_free(bug) ((void)0)
#endif

// Called before a dump's pause, and after it.
#ifndef slab_port_dump_begin
#define slab_port_dump_begin() ((void)0)
#define slab_port_dump_end()   ((void)0)
#endif

// Lets a dump's callback describe an object. The harts are paused.
#ifndef slab_port_print_object
#define slab_port_print_object(print_obj, object, size) (print_obj)(object)
#endif
