// Runs our workloads on Linux's SLUB, on pinned kernel threads, prints a line for each as
// `slabbench -m` does, and powers off. The boot argument lists the runs, each on every CPU:
//
//     hartbench=WORKLOAD:SIZE:BATCH:PAIRS,...
//
// An initrd is the script for the workload `replay`, and needs the argument retain_initrd.
#include <linux/completion.h>
#include <linux/init.h>
#include <linux/initrd.h>
#include <linux/kthread.h>
#include <linux/ktime.h>
#include <linux/memblock.h>
#include <linux/mm.h>
#include <linux/reboot.h>
#include <linux/semaphore.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "kernel/abi/bench_lines.h"
#include "kernel/bench/packing.h"
#include "kernel/bench/registry.h"
#include "kernel/bench/script.h"
#include "kernel/bench/soft_tlb.h"

static struct seat {
    struct semaphore wakeups;
    struct completion done;
} ____cacheline_aligned seats[NR_CPUS];

static struct worker workers[NR_CPUS];
static struct job job;
static const struct allocator *allocator;
static const struct workload *workload;
static long pages_before;
static char *runs;

// SLUB counts a cache's slabs only when built for debugging. So slub.c marks its caches
// reclaimable, which has their pages counted apart from all that changes in a kernel that is
// otherwise idle.
static long reclaimable_slab_pages(void)
{
    struct pglist_data *node = NODE_DATA(0);
    long folded, pages;
    int cpu;

    do {
        pages = folded = atomic_long_read(&node->vm_stat[NR_SLAB_RECLAIMABLE_B]);
        for_each_online_cpu(cpu) pages += READ_ONCE(
            per_cpu_ptr(node->per_cpu_nodestats, cpu)->vm_node_stat_diff[NR_SLAB_RECLAIMABLE_B]);
    } while (folded != atomic_long_read(&node->vm_stat[NR_SLAB_RECLAIMABLE_B]));
    return pages;
}

unsigned long platform_pages(const struct job *job)
{
    return max(reclaimable_slab_pages() - pages_before, 0L);
}

unsigned long platform_clock_ns(void)
{
    return ktime_get_ns();
}

bool platform_interrupted(struct worker *worker)
{
    cond_resched();
    return false;
}

void platform_sleep(struct worker *worker)
{
    down(&seats[worker->index].wakeups);
}

void platform_wake(struct worker *worker)
{
    up(&seats[worker->index].wakeups);
}

static int work(void *argument)
{
    struct worker *worker = argument;

    // From the middle of memory, where the firmware has reserved nothing.
    soft_tlb_grow(pfn_to_virt((min_low_pfn + max_low_pfn) / 2), (max_low_pfn - min_low_pfn) / 4);
    workload_perform(workload, worker);
    complete(&seats[worker->index].done);
    return 0;
}

static void set_up(void)
{
    memset(workers, 0, sizeof(workers));
    job_plan(&job, workload->plan);
    allocator->open(&job);
    for (unsigned i = 0; i < job.worker_count; i++) {
        void *memory = alloc_pages_exact(job_worker_bytes(&job), GFP_KERNEL | __GFP_ZERO);

        if (!memory)
            panic("hartbench: out of memory");
        workers[i].objects = memory;
        sema_init(&seats[i].wakeups, 0);
        init_completion(&seats[i].done);
    }
    pages_before = reclaimable_slab_pages();
}

static void take_down(void)
{
    workload_clean_up(workload, &job);
    for (unsigned i = 0; i < job.worker_count; i++)
        free_pages_exact(workers[i].objects, job_worker_bytes(&job));
    allocator->close(&job);
}

static void run(const char *text)
{
    static struct result_line line;
    const struct pairing *pairing;
    struct bench_result result;
    char name[BENCH_NAME_SIZE];

    job = (struct job){.worker_count = num_online_cpus(), .workers = workers, .time_line = true};
    if (sscanf(text, "%15[^:]:%lu:%lu:%lu", name, &job.size, &job.batch, &job.pairs) != 4 ||
        !(pairing = pairing_find(NULL, name)) || !job.size || !job.batch || !job.pairs)
        panic("hartbench: '%s' is not WORKLOAD:SIZE:BATCH:PAIRS", text);
    job.warm_up = job.pairs > 1;
    allocator = pairing->allocator;
    workload = pairing->workload;
    set_up();
    for (unsigned i = 0; i < job.worker_count; i++)
        if (IS_ERR(kthread_run_on_cpu(work, &workers[i], i, "bench/%u")))
            panic("hartbench: cannot start a thread");
    for (unsigned i = 0; i < job.worker_count; i++)
        wait_for_completion(&seats[i].done);
    job_collect(&job, &result);
    result.packing = job_packing(&job, allocator);
    take_down();
    if (job_stopped(&job))
        panic("hartbench: '%s' ended with status %d", text, job.status);
    bench_result_line(
        &line, "slabbench",
        &(struct result_case){name, allocator->name, job.worker_count, job.size, job.batch},
        &result);
    pr_err("%s\n", line.text);
}

static int __init note_runs(char *argument)
{
    runs = argument;
    return 1;
}
__setup("hartbench=", note_runs);

static int __init run_all(void)
{
    pr_err("hartbench: started\n");
    wait_for_initramfs();
    if (phys_initrd_size && !script_load(__va(phys_initrd_start), phys_initrd_size))
        panic("hartbench: the initrd is no script");
    while (runs)
        run(strsep(&runs, ","));
    kernel_power_off();
    return 0;
}
late_initcall_sync(run_all);
