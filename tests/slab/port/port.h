// How a test drives the test port.
#pragma once

#include <stdbool.h>
#include <stdio.h>

#define PORT_MAX_PAGES 16384

// Starts the allocator, on `pages` pages. Call once.
void port_start(unsigned harts, size_t pages, unsigned (*extra_flags)(const char *));
void port_set_hart_count(unsigned harts);

// Migrates the caller.
void port_move_to(unsigned hart);

// Whether the caller is inside the guard, or pausing.
bool port_is_guarded(void);

extern unsigned long port_pauses;
extern bool port_trim_requested[]; // by each hart; the test clears it

// Pages that the allocator holds. Those that a hart has put aside do not count.
size_t port_pages_used(void);

// Makes memory short: hides all free pages but `count`, until the next call.
void port_leave_pages(size_t count);

// What slab_port_reclaim() calls, if set.
extern void (*port_reclaimer)(void);

// Where the log goes; NULL drops it.
extern FILE *port_output;

// A BUG report fails the test, unless this is set.
extern bool port_expects_reports;

// Called in place of failing the test, if set. It must not return.
extern void (*port_on_panic)(const char *message);
