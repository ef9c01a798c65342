// The port in ports/xv6, over stand-ins for the few functions that it asks of xv6.

#include <pthread.h>
#include <string.h>

#include "kmalloc.h"
#include "slab.h"
#include "tests/slab/check.h"
#include "tests/slab/sequences/rig.h"

#define HARTS 3

const size_t rig_longest_run = 1;

static _Alignas(MP2_SLAB_SIZE) char memory[RIG_PAGES][MP2_SLAB_SIZE];

static pthread_mutex_t pages_lock = PTHREAD_MUTEX_INITIALIZER;
static void *free_pages[RIG_PAGES];
static size_t free_count;

// A thread with interrupts off has its hart to itself.
static pthread_mutex_t harts[HARTS];
static __thread unsigned hart;
static __thread unsigned off_depth;

void push_off(void)
{
    if (off_depth++ == 0)
        pthread_mutex_lock(&harts[hart]);
}

void pop_off(void)
{
    CHECK(off_depth > 0);
    if (--off_depth == 0)
        pthread_mutex_unlock(&harts[hart]);
}

int cpuid(void)
{
    CHECK(off_depth > 0);
    return (int)hart;
}

void panic(char *message)
{
    fail("panic: %s", message);
}

void *kalloc(void)
{
    pthread_mutex_lock(&pages_lock);

    void *page = free_count ? free_pages[--free_count] : NULL;

    pthread_mutex_unlock(&pages_lock);
    return page;
}

// xv6's kfree. The port is compiled to call it by this name, since kmalloc.c has the other.
void xv6_kfree(void *page)
{
    memset(page, 1, MP2_SLAB_SIZE);
    pthread_mutex_lock(&pages_lock);
    CHECK(free_count < RIG_PAGES);
    free_pages[free_count++] = page;
    pthread_mutex_unlock(&pages_lock);
}

void rig_start(void)
{
    for (size_t i = 0; i < HARTS; i++)
        pthread_mutex_init(&harts[i], NULL);
    for (size_t i = 0; i < RIG_PAGES; i++)
        xv6_kfree(memory[i]);
    slab_port_init(memory);
    CHECK(kmalloc_init());
    CHECK(kmalloc(MP2_SLAB_SIZE + 1) == NULL);
}

size_t rig_free_pages(void)
{
    return free_count;
}

void rig_migrate(void)
{
    CHECK(off_depth == 0);
    hart = pick(HARTS);
}
