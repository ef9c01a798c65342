// Large blocks, and requests that are refused.
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "tests/library/case.h"

#define KIB ((size_t)1024)

static long page_faults(void)
{
    struct rusage usage;

    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_minflt;
}

CASE(freed_blocks_give_back_their_address_space)
{
    void *blocks[30];

    limit_address_space(300 * MIB);
    for (size_t count = 1; count <= 30; count += 29) {
        for (size_t i = 0; i < count; i++)
            CHECK((blocks[i] = kmalloc(240 * MIB / count)));
        CHECK(kmalloc(4 * MIB)); // stays behind them
        for (size_t i = 0; i < count; i++)
            kfree(blocks[i]);

        void *map = mmap(NULL, 250 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

        CHECK(map != MAP_FAILED && munmap(map, 250 * MIB) == 0);
    }
    CHECK(kmalloc(270 * MIB));
}

CASE(a_freed_block_is_no_longer_locked)
{
    char *block = kmalloc(4 * MIB);

    if (mlock(block, 4 * MIB) != 0)
        exit(CANNOT_TRY);
    kfree(block);
    kmem_cache_reap();
    CHECK(status_bytes("VmLck:") <= 2 * MIB);
}

CASE(a_giant_block_that_is_needed_again_and_again_keeps_its_pages)
{
    long faults = 0;

    for (int round = 0; round < 4; round++) {
        faults = page_faults();
        churn(1, 40 * MIB);
    }
    CHECK(page_faults() < faults + 10);
}

// The one hole that fits lies behind 100 of nearly its size.
CASE(a_search_passes_few_holes_until_memory_is_short)
{
    void *holes[101];

    CHECK(hartslab_init(64 * MIB) == 0);
    for (int i = 0; i <= 100; i++)
        CHECK((holes[i] = kmalloc(i ? 260 * KIB : 300 * KIB)) && kmalloc(260 * KIB));
    for (int i = 0; i <= 100; i++)
        kfree(holes[i]);

    void *block = kmalloc(300 * KIB);

    CHECK(block != holes[0]);
    while (block && block != holes[0])
        block = kmalloc(300 * KIB);
    CHECK(block);
}

// The last size might fit if the live block were freed, so only a reclaim can tell.
CASE(a_refusal_costs_other_users_no_page)
{
    static const size_t sizes[] = {SIZE_MAX, MIB * MIB * 4, 1024 * MIB, 150 * MIB};

    limit_address_space(256 * MIB);
    CHECK(kmalloc(150 * MIB));
    for (int i = 0; i < 3; i++)
        churn(8000, 512);

    long faults = page_faults();
    size_t mapped = mapped_bytes();

    for (size_t i = 0; i < 40; i++) {
        CHECK(!kmalloc(sizes[i % 4]));
        churn(8000, 512);
    }
    CHECK(page_faults() < faults + 300 && mapped_bytes() < mapped + 8 * MIB);
}

CASE(a_hopeless_request_pauses_nobody)
{
    limit_address_space(512 * MIB);

    pthread_t other = start_thread(keep_churning, NULL);

    churn(100000, 100);

    long calls = membarrier_calls();

    for (int i = 0; i < 1000; i++)
        CHECK(!kmalloc(1024 * MIB));
    CHECK(membarrier_calls() == calls);
    stop_churning(other);
}
