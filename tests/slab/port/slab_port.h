// The test port. It fails as soon as the allocator breaks a rule of docs/porting.md.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SLAB_MOST_RUNS 32 // as in our kernel and on Linux. The sequences on xv6 have the default

struct slab_lock {
    uint64_t held; // a word to itself, which is how the explorer tells locks apart
};

// harts.c
unsigned slab_port_hart_count(void);
unsigned slab_port_enter(void);
void slab_port_leave(void);
unsigned slab_port_pause_harts(void);
void slab_port_resume_harts(void);
unsigned long slab_port_lock(struct slab_lock *lock);
void slab_port_unlock(struct slab_lock *lock);
void port_request_trim(void);
#define slab_port_request_trim port_request_trim
extern bool port_holds_lock; // a test sets it
#define slab_port_holds_lock() port_holds_lock

// pages.c
unsigned port_hart_node(unsigned hart);
unsigned port_page_node(const void *address);
extern unsigned port_node_count; // 1, unless a test sets it before its first cache
#define slab_port_node_count() port_node_count
#define slab_port_hart_node    port_hart_node
#define slab_port_page_node    port_page_node
void *slab_port_alloc_pages(unsigned hart, size_t count);
void slab_port_free_pages(unsigned hart, void *pages, size_t count);
void slab_port_flush_pages(void);
void slab_port_reclaim(void);

// output.c
void slab_port_log_begin(void);
void slab_port_log_end(void);
void slab_port_printf(const char *format, const char *text);
void slab_port_panic(const char *message) __attribute__((noreturn));
const char *slab_port_symbol(uintptr_t address, uintptr_t *offset);
uint64_t slab_port_random(void);
