// The system calls that show and tune the caches.

#include "kernel/sys/calls.h"

#include "kernel/abi/memory.h"
#include "kernel/debug.h"
#include "kernel/file.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/usercopy.h"
#include "kernel/slab.h"

#define MOST_HOLDERS 1024

long sys_debugswitch(const uint64 args[])
{
    (void)args;
    debug_switch();
    return 0;
}

long sys_printfslab(const uint64 args[])
{
    (void)args;
    print_kmem_cache(file_cache, fileprint_metadata);
    return 0;
}

// debugset(on)
long sys_debugset(const uint64 args[])
{
    int on = (int)args[0];

    if (on != 0 && on != 1)
        return -1;
    debug_set(on);
    return 0;
}

// dumpcache(name). Only the objects of `file` are described.
long sys_dumpcache(const uint64 args[])
{
    char name[MP2_CACHE_MAX_NAME];

    if (copy_string_from_user(name, args[0], sizeof(name)) < 0)
        return -1;
    if (strcmp(name, kmem_cache_name(file_cache)) == 0)
        return sys_printfslab(args);
    return print_kmem_cache_named(name) ? 0 : -1;
}

long sys_tracemute(const uint64 args[])
{
    debug_set_muted(&current_proc()->mutes_trace, (int)args[0] != 0);
    return !debug_output_on;
}

// slabreport(report, exact): see kmem_report_next(). Returns 1, or 0 after the last cache.
long sys_slabreport(const uint64 args[])
{
    struct kmem_report report; // on the stack, since kmalloc would show in what it reports

    if (copy_from_user(&report.serial, args[0], sizeof(report.serial)) < 0)
        return -1;
    if (!kmem_report_next(&report, (int)args[1] != 0))
        return 0;
    return copy_to_user(args[0], &report, sizeof(report)) < 0 ? -1 : 1;
}

// slabholders(name, only_new, holders, room): see kmem_list_holders(). The list is made in pages,
// since kmalloc would show in it.
long sys_slabholders(const uint64 args[])
{
    char name[MP2_CACHE_MAX_NAME];
    size_t room = (unsigned)args[3], pages = room * sizeof(struct kmem_holder) / PAGE_SIZE + 1;

    if (room > MOST_HOLDERS || copy_string_from_user(name, args[0], sizeof(name)) < 0)
        return -1;

    struct kmem_holder *holders = page_alloc(pages);

    if (!holders)
        return -1;

    long count = kmem_list_holders(name, (int)args[1] != 0, holders, room);
    size_t filled = count > (long)room ? room : (size_t)count;

    if (count > 0 && copy_to_user(args[2], holders, filled * sizeof(*holders)) < 0)
        count = -1;
    page_free(holders, pages);
    return count;
}

long sys_slabmark(const uint64 args[])
{
    (void)args;
    kmem_mark();
    return 0;
}

// nodeinfo(node, info)
long sys_nodeinfo(const uint64 args[])
{
    unsigned node = (unsigned)args[0];

    if (node >= numa_node_count())
        return -1;

    struct node_pages pages = pool_node_pages(node);
    struct node_info info = {.total_pages = pages.total, .free_pages = pages.free};

    for (unsigned hart = 0; hart < hart_count(); hart++)
        if (numa_hart_node(hart) == node)
            info.harts |= 1UL << hart;
    return copy_to_user(args[1], &info, sizeof(info)) < 0 ? -1 : 0;
}

// slabctl(name, setting, value)
long sys_slabctl(const uint64 args[])
{
    char name[MP2_CACHE_MAX_NAME];

    if (copy_string_from_user(name, args[0], sizeof(name)) < 0)
        return -1;
    return kmem_cache_tune_named(name, (enum kmem_setting)(int)args[1], (long)args[2]);
}
