// usage: sequences THREADS FIRST_SEED SEEDS
//
// Random sequences over the whole interface, held against a model. Each seed is a round with fresh
// caches and fresh threads, which must end with every page back. With one thread, the same
// arguments repeat a run exactly. The allocator's log goes to standard output.

#include <pthread.h>
#include <stdio.h>

#include "kmalloc.h"
#include "tests/slab/check.h"
#include "tests/slab/sequences/rig.h"
#include "tests/slab/sequences/steps.h"

#define STEPS_PER_ROUND 3000
#define STEPS_AT_EXIT   10

static struct worker workers[MAX_WORKERS];
static unsigned worker_count;
static unsigned long seed;
static pthread_key_t exit_key;

// Runs as a thread ends, after the host library has taken its hart back.
static void work_at_exit(void *worker)
{
    for (int i = 0; i < STEPS_AT_EXIT; i++)
        worker_step(worker);
}

static void *work(void *arg)
{
    struct worker *worker = arg;

    pick_seed(seed * (MAX_WORKERS + 1) + 1 + worker->number);
    rig_migrate();
    for (unsigned i = 0; i < STEPS_PER_ROUND / worker_count; i++)
        worker_step(worker);
    CHECK(pthread_setspecific(exit_key, worker) == 0);
    return NULL;
}

static void run_workers(void)
{
    pthread_t threads[MAX_WORKERS];
    unsigned count = worker_count;

    for (unsigned i = 0; i < count; i++) {
        workers[i].number = i;
        workers[i].is_alone = count == 1;
        CHECK(pthread_create(&threads[i], NULL, work, &workers[i]) == 0);
    }
    for (unsigned i = 0; i < count; i++)
        CHECK(pthread_join(threads[i], NULL) == 0);
}

static void run_round(void)
{
    static struct block ballast[RIG_PAGES];
    size_t free_pages = rig_free_pages();
    size_t ballast_count = 0;

    pick_seed(seed * (MAX_WORKERS + 1));
    traces_everything = seed % 3 == 2;
    kmem_set_logging(true);
    for (unsigned i = 0; i < SHARED_SUBJECTS; i++) {
        subject_create(&subjects[i], worker_count > 1);
        CHECK(subjects[i].cache);
    }

    // In every other round memory runs out again and again.
    for (size_t spare = seed % 2 ? 8 + pick(64) : RIG_PAGES; rig_free_pages() > spare;) {
        void *page = kmalloc(MP2_SLAB_SIZE);

        CHECK(page);
        ballast[ballast_count++] = block_adopt(NULL, page, MP2_SLAB_SIZE, false);
    }
    run_workers();
    audit(subjects, COUNT_OF(subjects));

    kmem_set_fault_hook(NULL);
    for (unsigned i = 0; i < worker_count; i++)
        worker_finish(&workers[i]);
    while (ballast_count)
        kfree(block_retire(&ballast[--ballast_count]));
    for (size_t i = 0; i < COUNT_OF(subjects); i++)
        subject_destroy(&subjects[i]);
    kmem_cache_reap();
    audit(subjects, COUNT_OF(subjects));
    CHECK(rig_free_pages() == free_pages);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        fail("usage: sequences THREADS FIRST_SEED SEEDS");
    if (number_from(argv[1]) - 1 >= MAX_WORKERS)
        fail("THREADS must be 1 to %d", MAX_WORKERS);

    unsigned long first = number_from(argv[2]);
    unsigned long failures = 0;

    worker_count = number_from(argv[1]);
    rig_start();
    CHECK(pthread_key_create(&exit_key, work_at_exit) == 0);
    for (seed = first; seed - first < number_from(argv[3]); seed++) {
        fprintf(stderr, "seed %lu\n", seed); // beforehand, since a sanitizer ends the run itself
        run_round();
    }
    for (unsigned i = 0; i < worker_count; i++)
        failures += workers[i].failures;
    fprintf(stderr, "passed; memory was out %lu times\n", failures);
    return 0;
}
