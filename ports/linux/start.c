// Starts the allocator on the first call of any kind, and has the library's own two functions.

#define _GNU_SOURCE
#include <stdlib.h>
#include <string.h>

#include "kernel/slab/watch/names.h"
#include "ports/linux/classes.h"
#include "ports/linux/hartslab.h"

#define LEAST_LIMIT_PAGES 512

static struct slab_lock start_lock;
static bool has_started;
static HOST_THREAD_LOCAL bool is_starting;

static struct cache_names debug_caches;

static unsigned flags_for(const char *name)
{
    return cache_names_match(&debug_caches, name) ? KMEM_DEBUG : 0;
}

// HARTSLAB_DEBUG has names of caches. 1 stands for kmalloc, and 0 for none.
static void read_debug_caches(void)
{
    const char *list = secure_getenv("HARTSLAB_DEBUG");

    if (!list || strcmp(list, "0") == 0)
        return;
    if (!cache_names_set(&debug_caches, "HARTSLAB_DEBUG",
                         strcmp(list, "1") == 0 ? "kmalloc" : list))
        slab_port_panic("HARTSLAB_DEBUG is longer than 255 characters");
}

__attribute__((destructor)) static void report_unused_names(void)
{
    cache_names_report_unmatched(&debug_caches);
}

// After a try that ran out of memory, the next goes on from where that one stopped.
static bool start(void)
{
    static bool was_tried;

    if (!was_tried) {
        was_tried = true;
        read_debug_caches();
        system_start();
        guard_start();
        threads_start();
    }
    if (!span.memory && span_place()) {
        struct kmem_config config = {
            .memory = span.memory, .descriptors = span.descriptors, .extra_flags = flags_for};

        sanitizers_start(&config);
        kmem_init(&config);
    }
    if (!span.memory || HOST_IS_MALLOC)
        return span.memory != NULL;

    // Unlike malloc()'s users, ours may ask for a class by its name before any block is in it.
    for (unsigned size = 0; size < KMALLOC_MAX_CLASS; size = kmalloc_class_after(size))
        if (!classes_find(kmalloc_class_after(size)))
            return false;
    return true;
}

bool host_is_started(void)
{
    return __atomic_load_n(&has_started, __ATOMIC_ACQUIRE);
}

bool host_start(void)
{
    if (host_is_started() || is_starting)
        return host_is_started();
    is_starting = true;
    slab_port_lock(&start_lock);
    if (!has_started)
        __atomic_store_n(&has_started, start(), __ATOMIC_RELEASE);
    slab_port_unlock(&start_lock);
    is_starting = false;
    fork_register_handlers();
    return host_is_started();
}

static int refuse(int error)
{
    errno = error;
    return -1;
}

int hartslab_init(size_t max_bytes)
{
    size_t pages = max_bytes / MP2_SLAB_SIZE;

    if (pages < LEAST_LIMIT_PAGES || pages > UINT32_MAX)
        return refuse(EINVAL);
    if (!host_start())
        return refuse(ENOMEM);
    if (!heap_set_limit(pages))
        return refuse(EBUSY);
    return 0;
}

size_t hartslab_free_pages(void)
{
    return pages_collect().spare;
}
