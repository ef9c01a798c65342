// Shows the page allocator's free memory, and checks its manager.
#include "kernel/abi/memory.h"
#include "user/hartslab.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: meminfo [-r] [-m]\n"                                                                   \
    "  -r  first have every cache give back what it can\n"                                         \
    "  -m  print one line, for scripts"

#define KIB_PER_PAGE 4

static bool reclaim, one_line;
static const struct option options[] = {{'r', .flag = &reclaim}, {'m', .flag = &one_line}, {0}};

static void print_pages(const char *label, unsigned long pages)
{
    printf("%-14s %8lu pages %9lu KiB\n", label, pages, pages * KIB_PER_PAGE);
}

static void print_table(const struct mem_info *info)
{
    printf("%-14s %8s\n", "manager", info->manager);
    print_pages("total", info->total_pages);
    print_pages("free", info->free_pages);
    print_pages("largest block", info->largest_block);
    printf("%-14s %8s\n\n%-15s %7s %8s\n", "check", "ok", "pages in block", "blocks", "pages");
    for (int i = 0; i < MEM_SIZE_GROUPS; i++) {
        char sizes[32] = "1";

        if (i > 0)
            snprintf(sizes, sizeof(sizes), "%lu-%lu", 1UL << i, (2UL << i) - 1);
        if (info->groups[i].blocks)
            printf("%-15s %7lu %8lu\n", sizes, info->groups[i].blocks, info->groups[i].pages);
    }
}

int main(int argc, char *argv[])
{
    struct mem_info info;

    read_options(argc, argv, USAGE, options);
    if (meminfo(&info, MEMINFO_CHECK | (reclaim ? MEMINFO_RECLAIM : 0)) < 0)
        die("cannot read the page allocator");
    if (info.problem[0])
        die("%s fails its check: %s", info.manager, info.problem);
    if (one_line)
        printf("meminfo manager=%s total=%lu free=%lu largest=%lu blocks=%lu\n", info.manager,
               info.total_pages, info.free_pages, info.largest_block, info.free_blocks);
    else
        print_table(&info);
    return 0;
}
