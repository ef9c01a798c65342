// Memory goes back while a program does little.
#include <unistd.h>

#include "tests/library/case.h"

static pthread_barrier_t served;

// Ten short-lived blocks each millisecond, which never leave their magazines.
static void go_on_lightly(int seconds)
{
    while (seconds--) {
        advance_clock();
        for (int i = 0; i < 10000; i++)
            churn(1, 20 + 30 * (size_t)(i % 10));
    }
}

// The peak comes several times, so that the heap takes its pages to be needed.
CASE(light_use_after_a_peak_gives_memory_back)
{
    enum {
        COUNT = 1 << 18,
        PRIME = 1000003
    };
    static void *blocks[COUNT];

    memset(blocks, 0, sizeof(blocks));
    go_on_lightly(1);

    size_t before = resident_bytes();

    for (int peak = 0; peak < 3; peak++) {
        for (size_t i = 0; i < COUNT; i++)
            CHECK((blocks[i] = kzalloc(128)));
        for (size_t i = 0; i < COUNT; i++)
            kfree(blocks[i * PRIME % COUNT]);
    }
    go_on_lightly(5);
    CHECK(resident_bytes() < before + 4 * MIB);
}

static void *serve_and_sleep(void *bytes_of_each_size)
{
    for (size_t size = 16; size <= 8192; size *= 2)
        churn((size_t)bytes_of_each_size / size + 1, size);
    pthread_barrier_wait(&served);
    pause();
    return NULL;
}

// Returns the memory that each thread added.
static size_t start_pool(size_t bytes_of_each_size, int idle_seconds)
{
    size_t before = resident_bytes();

    skip_if_emulated(); // its own threads are not light
    pthread_barrier_init(&served, NULL, 2);
    for (int i = 0; i < 50; i++) {
        start_thread(serve_and_sleep, (void *)bytes_of_each_size);
        pthread_barrier_wait(&served);
    }
    go_on_lightly(idle_seconds);
    return (resident_bytes() - before) / 50;
}

CASE(idle_threads_give_back_what_they_held)
{
    CHECK(start_pool(MIB / 4, 5) < MIB / 8);
}

CASE(a_light_thread_takes_little)
{
    CHECK(start_pool(0, 0) < MIB / 6);
}
