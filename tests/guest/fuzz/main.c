// fuzz SEED ROUNDS: each round, several workers make random system calls at once, and whatever is
// left of them is killed. Then the kernel must have every page back.
#include "tests/guest/fuzz/fuzz.h"

#define WORKERS     4
#define CALLS       300 // for each worker
#define ROUND_TICKS 10  // a worker may be stuck in a long call, which the kill must then end

const struct cache_list *caches;

static struct proc_info table[NPROC];

static int workers_running(void)
{
    int count = 0;

    for (int i = procinfo(table, NPROC) - 1; i >= 0; i--)
        count += table[i].parent == getpid() && table[i].state != PROC_INFO_ZOMBIE;
    return count;
}

// Gives whether there was any process younger than this one.
static bool kill_descendants(void)
{
    bool any = false;

    for (int i = procinfo(table, NPROC) - 1; i >= 0; i--)
        any |= table[i].pid > getpid() && kill(table[i].pid) == 0;
    return any;
}

// Leaves the pipe as PROGRESS_FD, and nothing else open.
static void start_worker(uint64 seed, int progress)
{
    for (int fd = 0; fd < PROGRESS_FD;)
        fd = dup(progress);
    for (int fd = 0; fd < PROGRESS_FD; fd++)
        close(fd);
    work(seed, CALLS);
}

// Returns how many calls were made.
static int run_round(uint64 seed)
{
    int progress[2], calls = 0, status;
    char byte;

    CHECK(pipe(progress) == 0);
    for (int i = 0; i < WORKERS; i++) {
        if (fork() == 0)
            start_worker(seed * WORKERS + i, progress[1]);
    }
    for (int ticks = 0; ticks < ROUND_TICKS && workers_running() > 0; ticks++)
        sleep(1);
    while (kill_descendants()) {
        if (wait(&status) < 0)
            yield(); // init collects the orphans
        else if (status > WRONG_RESULT)
            die("seed %lu: call %d gave an impossible result", seed, status - WRONG_RESULT);
    }
    close(progress[1]);
    while (read(progress[0], &byte, 1) == 1)
        calls += CALLS_PER_BYTE;
    close(progress[0]);
    return calls;
}

static void restore_caches(void)
{
    for (int i = 0; i < caches->count; i++) {
        const struct kmem_cache_stats *cache = &caches->caches[i].stats;

        slabctl(cache->name, KMEM_SET_POLICY, KMEM_POLICY_PERCPU);
        slabctl(cache->name, KMEM_SET_MAGAZINE, cache->magazine_size);
        slabctl(cache->name, KMEM_SET_POLICY, cache->policy);
        slabctl(cache->name, KMEM_SET_TRACE, cache->traced);
    }
}

static void expect_free_pages(uint64 expected, uint64 seed)
{
    // init may not yet have freed the last orphan that it collected.
    for (int tries = 0; tries < 50; tries++) {
        if (free_pages(MEMINFO_RECLAIM | MEMINFO_CHECK) >= expected)
            return;
        sleep(1);
    }
    caches = read_caches();
    for (int i = 0; i < caches->count; i++) {
        const struct kmem_cache_stats *cache = &caches->caches[i].stats;

        warn("%s has %lu objects in %lu slabs", cache->name, cache->live_objects, cache->slabs);
    }
    die("seed %lu: %lu pages are lost", seed,
        expected - free_pages(MEMINFO_RECLAIM | MEMINFO_CHECK));
}

int main(int argc, char *argv[])
{
    if (argc != 3)
        die("usage: fuzz SEED ROUNDS");

    uint64 seed = number_argument("SEED", argv[1], 0, 1UL << 60);
    uint64 rounds = number_argument("ROUNDS", argv[2], 1, 1000000);
    long calls = 0;

    mkdir("/fuzzed");
    CHECK(chdir("/fuzzed") == 0);
    caches = read_caches();

    uint64 before = free_pages(MEMINFO_RECLAIM | MEMINFO_CHECK);

    for (uint64 round = 0; round < rounds; round++) {
        calls += run_round(seed + round);
        restore_caches();
        expect_free_pages(before, seed + round);
    }
    printf("fuzz: %ld calls in %lu rounds\n", calls, rounds);
    return 0;
}
