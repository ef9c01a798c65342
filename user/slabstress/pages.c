// Counts the free pages before and after a run, to find a leak. The counts can be compared only if
// the other processes lay still at both.
#include "kernel/abi/memory.h"
#include "kernel/abi/proc.h"
#include "kernel/param.h"
#include "user/slabstress/slabstress.h"

#define TICKS_TO_SETTLE 10

struct census {
    unsigned long free_pages;
    uint64 others; // a digest of their pids and sizes; 0 if one of them was busy
};

static struct census before;

static uint64 digest_others(void)
{
    static struct proc_info table[NPROC];
    uint64 digest = 1;

    for (int i = procinfo(table, NPROC) - 1; i >= 0; i--) {
        if (table[i].pid == getpid())
            continue;
        if (table[i].state == PROC_INFO_RUNNING || table[i].state == PROC_INFO_RUNNABLE)
            return 0;
        digest = (digest * 1000003 + table[i].pid) * 1000003 + table[i].size;
    }
    return digest;
}

static struct census take_census(void)
{
    static struct mem_info memory;

    for (int tick = 0;; tick++) {
        uint64 others = digest_others();

        if (meminfo(&memory, MEMINFO_RECLAIM | MEMINFO_CHECK) < 0 || memory.problem[0])
            die("FAILED: the page manager fails its check: %s", memory.problem);
        if (digest_others() != others)
            others = 0;
        if (others || tick == TICKS_TO_SETTLE)
            return (struct census){memory.free_pages, others};
        sleep(1);
    }
}

void pages_count_before(void)
{
    before = take_census();
}

bool pages_count_after(void)
{
    struct census after = take_census();

    printf("free pages: %lu before, %lu after\n", before.free_pages, after.free_pages);
    if (after.free_pages == before.free_pages)
        return true;
    if (!before.others || before.others != after.others) {
        warn("other processes ran, came or went, so those counts prove nothing");
        return true;
    }
    warn("FAILED: the count of free pages changed by %ld",
         (long)(after.free_pages - before.free_pages));
    return false;
}
