// Starts the allocator on the first call of any kind, and has the library's own two functions.

#define _GNU_SOURCE
#include "ports/linux/start.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/slab.h"
#include "ports/linux/classes.h"
#include "ports/linux/fence.h"
#include "ports/linux/fork.h"
#include "ports/linux/hartslab.h"
#include "ports/linux/heap.h"
#include "ports/linux/pages.h"
#include "ports/linux/sanitizers.h"
#include "ports/linux/span.h"
#include "ports/linux/threads.h"

#define LEAST_LIMIT_PAGES 512

static struct slab_lock start_lock;
static bool is_started;
static HOST_THREAD_LOCAL bool is_starting;

// HARTSLAB_DEBUG: 1 for kmalloc's caches, `all`, or names with commas between them.
static char debug_caches[256];

static bool is_listed(const char *name)
{
    for (const char *item = debug_caches; *item; item += *item == ',') {
        size_t length = strcspn(item, ",");

        if (length == strlen(name) && memcmp(item, name, length) == 0)
            return true;
        item += length;
    }
    return false;
}

static unsigned flags_for(const char *name)
{
    bool is_class = strncmp(name, "kmalloc-", strlen("kmalloc-")) == 0;

    return is_listed(name) || is_listed("all") || (is_class && is_listed("1")) ? KMEM_DEBUG : 0;
}

// It is copied, since some programs write their title over the environment.
static void read_debug_caches(void)
{
    const char *list = secure_getenv("HARTSLAB_DEBUG");

    if (list && strlen(list) >= sizeof(debug_caches))
        slab_port_panic("HARTSLAB_DEBUG is longer than 255 characters");
    if (list)
        memcpy(debug_caches, list, strlen(list) + 1);
}

static bool start_heap(void)
{
    if (span.memory)
        return true;
    if (!span_place())
        return false;

    struct kmem_config config = {
        .memory = span.memory, .descriptors = span.descriptors, .extra_flags = flags_for};

    sanitizers_start(&config);
    kmem_init(&config);
    return true;
}

static bool start(void)
{
    static bool was_tried;

    if (!was_tried) {
        was_tried = true;
        read_debug_caches();
        fence_start();
        threads_start();
    }
    return start_heap() && classes_start();
}

bool host_is_started(void)
{
    return __atomic_load_n(&is_started, __ATOMIC_ACQUIRE);
}

// After a start that ran out of memory, the next call tries again.
bool host_start(void)
{
    if (host_is_started() || is_starting)
        return host_is_started();
    is_starting = true;
    slab_port_lock(&start_lock);
    if (!is_started)
        __atomic_store_n(&is_started, start(), __ATOMIC_RELEASE);
    slab_port_unlock(&start_lock);
    is_starting = false;
    fork_register_handlers();
    return host_is_started();
}

static int fail_with(int error)
{
    errno = error;
    return -1;
}

int hartslab_init(size_t max_bytes)
{
    size_t pages = max_bytes / MP2_SLAB_SIZE;

    if (pages < LEAST_LIMIT_PAGES || pages > UINT32_MAX)
        return fail_with(EINVAL);
    if (!host_start())
        return fail_with(ENOMEM);
    slab_port_enter();

    bool is_first = heap_set_limit(pages);

    slab_port_leave();
    return is_first ? 0 : fail_with(EBUSY);
}

size_t hartslab_free_pages(void)
{
    return pages_collect().spare;
}
