// The port of a one-hart kernel that has taken the usual names for itself, and has a poor printf.
#pragma once

#include <stddef.h>

struct list_head {
    struct list_head *next;
};
struct spinlock;
struct run;

#define LIST_HEAD_INIT 0
#define min(a, b)      ((a) < (b) ? (a) : (b))

void list_add(struct list_head *list);
void acquire(struct spinlock *lock);
void release(struct spinlock *lock);
void panic(const char *message) __attribute__((noreturn));
char *kalloc(void);
void kfree(char *page);
int kmalloc(int size);
void cprintf(const char *format, const char *only_a_string);

#define SLAB_MAX_HARTS 1

#define slab_port_this_hart()                0U
#define slab_port_interrupts_off()           0UL
#define slab_port_interrupts_restore(status) ((void)(status))

struct slab_lock {
    int unused;
};
#define slab_port_lock(lock)   ((void)(lock), 0UL)
#define slab_port_unlock(lock) ((void)(lock))

#define slab_port_alloc_pages(hart, count) ((void)(hart), (count) == 1 ? (void *)kalloc() : NULL)
#define slab_port_free_pages(hart, pages, count)                                                   \
    ((void)(hart), (void)(count), kfree((char *)(pages)))

#define slab_port_printf cprintf
#define slab_port_panic  panic

#include "slab_defaults.h"
