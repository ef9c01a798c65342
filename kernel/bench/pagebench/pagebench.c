// The measurement behind the `pagebench` command. A trace allocates until it holds its load, frees
// a burst of random blocks, and starts again. What it asks for follows from its seed and the size
// of memory, never from the manager's answers, so every manager faces the same requests.
//
// It runs in slices. A slice is planned first, and then performed on the borrowed manager with
// the other harts paused: the clock sees neither the random numbers nor a lock, and between two
// slices the system runs and the process can be killed.
#include "kernel/bench/pagebench/pagebench.h"

#include "kernel/arch/timer.h"
#include "kernel/kmalloc.h"
#include "kernel/page/page.h"
#include "kernel/page/reclaim.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/usercopy.h"

#define SLICE       512
#define BURST_SHARE 64 // a burst frees one block in so many
#define SIZE_RANGES 7  // 1, 2, 4, ... PAGEBENCH_LARGEST

// Planning keeps `pages`, and performing keeps `base`. They agree again when a slice ends.
struct block {
    struct page *base; // NULL if the allocation failed
    unsigned pages;
};

// Allocates blocks[last], or frees blocks[index] and moves blocks[last] into its place.
struct step {
    bool allocates;
    unsigned pages;
    unsigned index;
    unsigned last;
};

struct run {
    enum pagebench_trace trace;
    uint64 random;
    size_t load_pages;
    size_t asked_pages;
    unsigned frees_left; // in this burst
    struct pagebench_sample sample;
    unsigned step_count;
    struct step steps[SLICE];
    unsigned block_count;
    unsigned block_capacity;
    struct block blocks[];
};

// A linear congruential generator with Knuth's constants. Its high bits are the good ones.
static unsigned random_below(struct run *run, unsigned limit)
{
    run->random = run->random * 6364136223846793005UL + 1442695040888963407UL;
    return (run->random >> 32) * limit >> 32;
}

static unsigned random_size(struct run *run)
{
    unsigned most = run->trace == TRACE_SINGLE ? 1 : 1U << random_below(run, SIZE_RANGES);

    return run->trace == TRACE_MIXED ? most - random_below(run, most / 2) : most;
}

static bool is_loaded(const struct run *run)
{
    return run->asked_pages >= run->load_pages || run->block_count == run->block_capacity;
}

static void plan_allocation(struct run *run)
{
    unsigned pages = random_size(run);

    run->steps[run->step_count++] = (struct step){true, pages, 0, run->block_count};
    run->blocks[run->block_count++].pages = pages;
    run->asked_pages += pages;
}

static void plan_free(struct run *run, unsigned index)
{
    unsigned pages = run->blocks[index].pages;
    unsigned last = --run->block_count;

    run->steps[run->step_count++] = (struct step){false, pages, index, last};
    run->blocks[index].pages = run->blocks[last].pages;
    run->asked_pages -= pages;
}

static void plan_step(struct run *run)
{
    if (run->frees_left == 0 && is_loaded(run))
        run->frees_left = run->block_count / BURST_SHARE + 1;
    if (run->frees_left > 0) {
        run->frees_left--;
        plan_free(run, random_below(run, run->block_count));
    } else {
        plan_allocation(run);
    }
}

static void perform_steps(const struct pmm_manager *manager, void *arg)
{
    struct run *run = arg;
    const struct step *end = run->steps + run->step_count;
    uint64 start = clock_ns();

    for (const struct step *step = run->steps; step < end; step++) {
        struct block *last = &run->blocks[step->last];
        struct block *block = &run->blocks[step->index];

        if (step->allocates) {
            last->base = manager->alloc_pages(step->pages);
            run->sample.failures += !last->base;
        } else {
            if (block->base)
                manager->free_pages(block->base, step->pages);
            block->base = last->base;
        }
    }
    run->sample.ns += clock_ns() - start;
    run->sample.operations += run->step_count;
    run->step_count = 0;
}

static void fill(struct run *run)
{
    while (!is_loaded(run) && !proc_killed()) {
        while (!is_loaded(run) && run->step_count < SLICE)
            plan_allocation(run);
        page_borrow_manager(perform_steps, run);
    }
}

static void churn(struct run *run, size_t operations)
{
    while (run->sample.operations < operations && !proc_killed()) {
        while (run->step_count < SLICE && run->sample.operations + run->step_count < operations)
            plan_step(run);
        page_borrow_manager(perform_steps, run);
    }
}

// Shell's sort, with gaps of 1, 4, 13, ...
static void sort_by_address(struct block *blocks, size_t count)
{
    size_t gap = 1;

    while (gap < count / 3)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3) {
        for (size_t i = gap; i < count; i++) {
            struct block moving = blocks[i];
            size_t at = i;

            for (; at >= gap && blocks[at - gap].base > moving.base; at -= gap)
                blocks[at] = blocks[at - gap];
            blocks[at] = moving;
        }
    }
}

// In address order, since random order would cost first fit and best fit quadratic time.
static void free_all(struct run *run)
{
    sort_by_address(run->blocks, run->block_count);
    while (run->block_count > 0) {
        while (run->block_count > 0 && run->step_count < SLICE)
            plan_free(run, run->block_count - 1);
        page_borrow_manager(perform_steps, run);
    }
}

static void count_free_block(struct page *base, size_t pages, void *arg)
{
    struct pagebench_sample *sample = arg;

    (void)base;
    sample->free_pages += pages;
    sample->free_blocks++;
    sample->stranded_pages += pages % PAGEBENCH_LARGEST;
    if (pages > sample->largest_block)
        sample->largest_block = pages;
}

static void survey(const struct pmm_manager *manager, void *sample)
{
    manager->for_each_free_block(count_free_block, sample);
}

static int take_samples(struct run *run, const struct pagebench_request *request)
{
    size_t done = 0;

    for (size_t i = 0; i < request->sample_count; i++) {
        uint64 user_sample = (uint64)request->samples + i * sizeof(run->sample);

        run->sample = (struct pagebench_sample){0};
        churn(run, request->operations * (i + 1) / request->sample_count - done);
        done += run->sample.operations;
        run->sample.asked_pages = run->asked_pages;
        page_borrow_manager(survey, &run->sample);
        if (proc_killed() || copy_to_user(user_sample, &run->sample, sizeof(run->sample)) < 0)
            return -1;
    }
    return 0;
}

static bool is_valid(const struct pagebench_request *request)
{
    return request->trace < TRACE_COUNT && request->load >= 1 &&
           request->load <= PAGEBENCH_MAX_LOAD && request->sample_count >= 1 &&
           request->sample_count <= PAGEBENCH_MAX_SAMPLES &&
           request->operations >= request->sample_count &&
           request->operations <= PAGEBENCH_MAX_OPERATIONS;
}

int pagebench_run(const struct pagebench_request *request)
{
    if (!is_valid(request))
        return -1;

    // The other traces' blocks average over 14 pages, so a quarter as many is room to spare.
    size_t load_pages = page_total_count() * request->load / 100 + 1;
    size_t capacity = request->trace == TRACE_SINGLE ? load_pages : load_pages / 4 + 1;

    reclaim_pages(); // so that every run starts from the same free memory

    struct run *run = kzalloc(sizeof(*run) + capacity * sizeof(struct block));

    if (!run)
        return -1;
    run->trace = request->trace;
    run->random = request->seed;
    run->load_pages = load_pages;
    run->block_capacity = capacity;
    fill(run);

    int result = take_samples(run, request);

    free_all(run);
    kfree(run);
    return result;
}
