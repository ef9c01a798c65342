// Runs one workload once on pinned threads, and prints a line like that of `slabbench -m`.
// LD_PRELOAD chooses the malloc.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "kernel/abi/bench_lines.h"
#include "kernel/bench/packing.h"
#include "kernel/bench/registry.h"
#include "kernel/bench/script.h"
#include "ports/linux/hartslab.h"

#define MAX_THREADS   16
#define CACHE_LINE    64
#define ADDRESS_SPACE (4UL << 30)

static struct seat {
    _Alignas(CACHE_LINE) pthread_t thread;
    sem_t wakeups;
} seats[MAX_THREADS];

static struct worker workers[MAX_THREADS];
static struct job job = {
    .workers = workers,
    .time_line = true,
    .tuning.settings = {[0 ... BENCH_SETTINGS - 1] = BENCH_UNSET},
};
static const struct allocator *allocator;
static const struct workload *workload;

bool platform_interrupted(struct worker *unused)
{
    (void)unused;
    return false;
}

// A malloc does not say; main() takes the peak of the whole process instead.
unsigned long platform_pages(const struct job *unused)
{
    (void)unused;
    return 0;
}

void platform_sleep(struct worker *worker)
{
    sem_wait(&seats[worker->index].wakeups);
}

void platform_wake(struct worker *worker)
{
    sem_post(&seats[worker->index].wakeups);
}

unsigned long platform_clock_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000UL + now.tv_nsec;
}

// A figure of /proc/self/status, such as "VmRSS:".
static long memory_kib(const char *name)
{
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];

    while (status && fgets(line, sizeof(line), status)) {
        if (strncmp(line, name, strlen(name)) == 0) {
            fclose(status);
            return strtol(line + strlen(name), NULL, 10);
        }
    }
    errx(1, "cannot read %s from /proc/self/status", name);
}

// Keeps the caller on the nth of the cores that it may use.
static void pin(unsigned nth)
{
    cpu_set_t cores;
    int core = -1;

    if (sched_getaffinity(0, sizeof(cores), &cores) != 0)
        err(1, "sched_getaffinity");
    for (unsigned left = nth % CPU_COUNT(&cores) + 1; left;) {
        core++;
        if (CPU_ISSET(core, &cores))
            left--;
    }
    CPU_ZERO(&cores);
    CPU_SET(core, &cores);
    if (sched_setaffinity(0, sizeof(cores), &cores) != 0)
        err(1, "sched_setaffinity");
}

static void *work(void *argument)
{
    struct worker *worker = argument;

    pin(worker->index);
    workload_perform(workload, worker);
    return NULL;
}

static unsigned long number(const char *what, const char *text, unsigned long max)
{
    char *end;
    unsigned long value = strtoul(text, &end, 10);

    if (*end || value < 1 || value > max)
        errx(2, "%s must be a number from 1 to %lu, not '%s'", what, max, text);
    return value;
}

// All of it is resident before the measuring begins.
static void load_script(const char *path)
{
    int file = open(path, O_RDONLY);
    size_t bytes = lseek(file, 0, SEEK_END);
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_POPULATE, file, 0);

    if (memory == MAP_FAILED || !script_load(memory, bytes))
        errx(2, "%s is no script; `make bench-host TRACE=FILE` makes one of a trace", path);
}

static void parse_arguments(int argc, char *argv[])
{
    if (argc != 7 && (argc != 8 || strcmp(argv[2], "replay") != 0))
        errx(2, "usage: hostbench ALLOCATOR WORKLOAD THREADS SIZE BATCH PAIRS; -L lists the names. "
                "The workload replay takes a SCRIPT too");
    if (argc == 8)
        load_script(argv[7]);
    if (!pairing_find(argv[1], NULL))
        errx(2, "unknown interface '%s'", argv[1]);

    const struct pairing *pairing = pairing_find(argv[1], argv[2]);

    if (!pairing)
        errx(2, "unknown workload '%s'", argv[2]);
    allocator = pairing->allocator;
    workload = pairing->workload;
    job.worker_count = number("THREADS", argv[3], MAX_THREADS);
    job.size = number("SIZE", argv[4], (unsigned long)SLAB_MAX_OBJECT_SIZE);
    job.batch = number("BATCH", argv[5], 1UL << 20);
    job.pairs = number("PAIRS", argv[6], 1UL << 50);
    job.warm_up = job.pairs > 1;
    job.tuning.flags = allocator->cache_flags;
}

// Their memory is no allocator's, and is resident before the measuring begins.
static void set_up_workers(void)
{
    job_plan(&job, workload->plan);
    for (unsigned i = 0; i < job.worker_count; i++) {
        void *memory = mmap(NULL, job_worker_bytes(&job), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

        if (memory == MAP_FAILED)
            err(1, "mmap");
        workers[i].objects = memory;
        sem_init(&seats[i].wakeups, 0, 0);
    }
}

static void set_up_allocator(void)
{
    if (strcmp(allocator->name, "malloc") != 0 && hartslab_init(ADDRESS_SPACE) != 0)
        err(1, "hartslab_init");
    if (allocator->open && allocator->open(&job) != BENCH_OK)
        errx(1, "out of memory");
}

static void list_entries(void)
{
    struct bench_entry entry;
    struct result_line line;

    for (enum bench_kind kind = BENCH_AN_ALLOCATOR; kind <= BENCH_A_WORKLOAD; kind++)
        for (unsigned long i = 0; pairings_describe(kind, i, &entry); i++)
            puts(bench_entry_line(&line, &entry));
}

static void run_workers(void)
{
    for (unsigned i = 0; i < job.worker_count; i++) {
        errno = pthread_create(&seats[i].thread, NULL, work, &workers[i]);
        if (errno)
            err(1, "pthread_create");
    }
    for (unsigned i = 0; i < job.worker_count; i++)
        pthread_join(seats[i].thread, NULL);
}

static void print_result(const struct bench_result *result, long peak_kib, const char *library)
{
    struct result_case measured = {workload->name, allocator->name, job.worker_count, job.size,
                                   job.batch};
    struct result_line line;

    bench_result_line(&line, "hostbench", &measured, result);
    result_add(&line, "peak_kib", peak_kib > 0 ? peak_kib : 0);
    result_add_word(&line, "malloc", library);
    puts(line.text);
}

int main(int argc, char *argv[])
{
    Dl_info library;

    if (argc == 2 && strcmp(argv[1], "-L") == 0) {
        list_entries();
        return 0;
    }
    parse_arguments(argc, argv);
    if (!dladdr(dlsym(RTLD_DEFAULT, "malloc"), &library))
        errx(1, "cannot tell which library has malloc");
    set_up_workers();

    long before_kib = memory_kib("VmRSS:");

    set_up_allocator();
    run_workers();

    long peak_kib = memory_kib("VmHWM:") - before_kib;
    struct bench_result result;

    job_collect(&job, &result);
    result.packing = job_packing(&job, allocator);
    workload_clean_up(workload, &job);
    if (job_stopped(&job))
        errx(1, job.status == BENCH_CORRUPT ? "an object changed while in use" : "out of memory");
    print_result(&result, peak_kib, basename(library.dli_fname));
    return 0;
}
