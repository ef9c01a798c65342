// Counts the pages under the live objects by visiting them from the highest address down. Each
// worker's slots become a heap for that, so the count needs no memory of its own.
#include "kernel/bench/packing.h"

#define PAGE_BYTES 4096UL

static unsigned long address_at(const struct worker *worker, unsigned long slot)
{
    return (unsigned long)worker->objects[slot];
}

static void swap_slots(struct worker *worker, unsigned long a, unsigned long b)
{
    void *object = worker->objects[a];

    worker->objects[a] = worker->objects[b];
    worker->objects[b] = object;
}

static void sift_down(struct worker *worker, unsigned long slot)
{
    for (unsigned long child; (child = 2 * slot + 1) < worker->unvisited; slot = child) {
        if (child + 1 < worker->unvisited &&
            address_at(worker, child + 1) > address_at(worker, child))
            child++;
        if (address_at(worker, slot) >= address_at(worker, child))
            return;
        swap_slots(worker, slot, child);
    }
}

// The highest address that has not been visited, or 0.
static unsigned long visit_highest(struct job *job)
{
    struct worker *best = NULL;

    for (struct worker *each = job->workers; each != job->workers + job->worker_count; each++)
        if (each->unvisited && (!best || address_at(each, 0) > address_at(best, 0)))
            best = each;
    if (!best)
        return 0;
    swap_slots(best, 0, --best->unvisited);
    sift_down(best, 0);
    return address_at(best, best->unvisited);
}

struct bench_packing job_packing(struct job *job, const struct allocator *allocator)
{
    struct bench_packing packing = {0};
    unsigned long size = job->pools[0].size, bytes = 0, lowest_counted = ~0UL;

    for (struct worker *each = job->workers; each != job->workers + job->worker_count; each++) {
        each->unvisited = each->live;
        for (unsigned long slot = each->live / 2; slot--;)
            sift_down(each, slot);
    }
    for (unsigned long address; (address = visit_highest(job)); bytes += size) {
        unsigned long first = address / PAGE_BYTES, last = (address + size - 1) / PAGE_BYTES;

        packing.live_pages += last - first + (last != lowest_counted);
        lowest_counted = first;
    }
    if (!bytes)
        return packing;
    packing.fewest_pages = (bytes + PAGE_BYTES - 1) / PAGE_BYTES;
    if (allocator->shrink)
        allocator->shrink(job->pools[0]);
    packing.kept_pages = platform_pages(job);
    return packing;
}
