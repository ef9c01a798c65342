// The system calls that show and measure the page managers and the bitmap slab.
#include "kernel/abi/memory.h"
#include "kernel/bench/pagebench/overhead.h"
#include "kernel/bench/pagebench/pagebench.h"
#include "kernel/bitmap/bitmap.h"
#include "kernel/check/slabtest.h"
#include "kernel/lib/print.h"
#include "kernel/page/page.h"
#include "kernel/page/reclaim.h"
#include "kernel/proc/slack.h"
#include "kernel/proc/usercopy.h"
#include "kernel/sys/calls.h"

struct survey {
    bool check;
    struct mem_info info;
};

static void add_free_block(struct page *base, size_t pages, void *arg)
{
    struct survey *survey = arg;
    struct mem_info *info = &survey->info;
    struct mem_size_group *group = info->groups;

    for (size_t i = 0; survey->check && i < pages; i++) {
        if (base[i].references)
            snprintf(info->problem, sizeof(info->problem), "a free page is still referenced");
    }
    for (size_t rest = pages / 2; rest > 0; rest /= 2)
        group++;
    group->blocks++;
    group->pages += pages;
    info->free_blocks++;
    if (pages > info->largest_block)
        info->largest_block = pages;
}

static void survey_manager(const struct pmm_manager *manager, void *arg)
{
    struct survey *survey = arg;
    struct mem_info *info = &survey->info;
    const char *problem = survey->check ? manager->check() : NULL;

    snprintf(info->manager, sizeof(info->manager), "%s", manager->name);
    info->free_pages = manager->nr_free_pages();
    if (problem) // then the free lists are not safe to walk
        snprintf(info->problem, sizeof(info->problem), "%s", problem);
    else
        manager->for_each_free_block(add_free_block, survey);
}

long sys_meminfo(const uint64 args[])
{
    unsigned flags = args[1];
    struct survey survey = {.check = flags & MEMINFO_CHECK};

    if (flags & ~(MEMINFO_RECLAIM | MEMINFO_CHECK))
        return -1;
    if (flags & MEMINFO_RECLAIM) {
        reclaim_pages();
        slack_after_freeing();
    }
    survey.info.total_pages = page_total_count();
    page_borrow_manager(survey_manager, &survey);
    return copy_to_user(args[0], &survey.info, sizeof(survey.info));
}

long sys_pagebench(const uint64 args[])
{
    struct pagebench_request trace;
    struct hold_request hold;

    switch ((int)args[0]) {
    case PAGEBENCH_TRACE:
        return copy_from_user(&trace, args[1], sizeof(trace)) < 0 ? -1 : pagebench_run(&trace);
    case PAGEBENCH_HOLD:
        if (copy_from_user(&hold, args[1], sizeof(hold)) < 0 || overhead_measure(&hold) < 0)
            return -1;
        return copy_to_user(args[1], &hold, sizeof(hold));
    default:
        return -1;
    }
}

long sys_bitmapslab(const uint64 args[])
{
    struct slabtest_result result;
    struct bitmap_info info;

    switch ((int)args[0]) {
    case BITMAP_COUNT:
        return args[1] < BITMAP_CLASSES ? numobj_slab((int)args[1]) : -1;
    case BITMAP_DESCRIBE:
        bitmap_describe(&info);
        return copy_to_user(args[2], &info, sizeof(info));
    case BITMAP_TEST:
        if (!slabtest_run((long)args[1], &result))
            return -1;
        return copy_to_user(args[2], &result, sizeof(result));
    default:
        return -1;
    }
}
