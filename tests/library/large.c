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

// Grows a full block past one that is in its way.
static void grow_a_full_block(size_t size)
{
    size_t *words = kmalloc(size), count = size / sizeof(*words);

    CHECK(words && kmalloc(3 * MIB));
    for (size_t i = 0; i < count; i++)
        words[i] = i;
    CHECK(!krealloc(words, SIZE_MAX - 100) && !krealloc(words, MIB * MIB * 8));

    size_t *grown = krealloc(words, size + size / 8);

    CHECK(grown && grown != words);
    for (size_t i = 0; i < count; i++)
        CHECK(grown[i] == i);
    memset(grown, 1, size + size / 8);
    kfree(grown);

    char *zeroed = kzalloc(size);

    CHECK(zeroed && zeroed[0] == 0 && memcmp(zeroed, zeroed + 1, size - 1) == 0);
}

CASE(krealloc_moves_pages_and_needs_no_room_for_a_copy)
{
    size_t before = resident_bytes();

    limit_address_space(100 * MIB);
    grow_a_full_block(64 * MIB + 12 * KIB);
    CHECK(status_bytes("VmHWM:") < before + 85 * MIB);
}

CASE(krealloc_copies_where_pages_may_not_move)
{
    forbid(SYS_mremap);
    grow_a_full_block(9 * MIB);
}

CASE(zeroed_blocks_cost_nothing_until_they_are_written)
{
    size_t before = resident_bytes();

    CHECK(kzalloc(256 * MIB));
    for (int i = 0; i < 500; i++)
        CHECK(kzalloc(256 * KIB) && kzalloc(40 * KIB));
    CHECK(resident_bytes() < before + 8 * MIB);
}

CASE(a_block_that_is_used_again_is_zeroed)
{
    for (size_t size = 33 * KIB; size < 2 * MIB; size += size / 3) {
        for (int round = 0; round < 3; round++) {
            char *block = kzalloc(size);

            CHECK(block && block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
            memset(block, 'x', size);
            kfree(block);
        }
    }
}

static void *take_a_block(void *size)
{
    return kmalloc((size_t)size);
}

// The heap would give the other thread the pages that were freed last.
CASE(a_thread_keeps_a_freed_block_of_up_to_a_mebibyte_for_itself)
{
    for (size_t size = 128 * KIB; size <= MIB; size *= 2) {
        void *block = kmalloc(size), *others;

        kfree(block);
        CHECK(pthread_join(start_thread(take_a_block, (void *)size), &others) == 0);
        CHECK(others && others != block && kmalloc(size) == block);
    }
}

// A free marks its page with its class, and that mark must not outlive the slab.
CASE(a_large_block_on_a_released_slabs_pages_is_not_taken_for_its_class)
{
    static char *blocks[1024];

    for (size_t i = 0; i < 1024; i++)
        CHECK((blocks[i] = kmalloc(4 * KIB)));
    for (size_t i = 1024; i-- > 0;)
        kfree(blocks[i]);
    kmem_cache_reap();

    size_t free_pages = hartslab_free_pages();

    kfree(kmalloc(4 * KIB));
    for (size_t i = 0; i < 100; i++)
        CHECK((blocks[i] = kmalloc(36 * KIB)));
    for (size_t i = 0; i < 100; i++)
        kfree(blocks[i]);
    kmem_cache_reap();
    CHECK(hartslab_free_pages() == free_pages);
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

// Each block has a mark of its own on every 16th page.
static void *resize_at_random(void *seed_pointer)
{
    unsigned seed = (unsigned)(size_t)seed_pointer;
    size_t *blocks[6] = {0}, sizes[6] = {0};

    for (int step = 0; step < 150; step++) {
        size_t which = rand_r(&seed) % 6, size = rand_r(&seed) % (MIB << rand_r(&seed) % 6) + 8;
        size_t mark = (size_t)seed_pointer * 6 + which, kept = sizes[which];
        bool is_new = !kept || rand_r(&seed) % 3 == 0;

        if (is_new)
            kfree(blocks[which]);

        size_t *block = is_new ? kzalloc(size) : krealloc(blocks[which], size);

        CHECK(block);
        for (size_t i = 0; (i + 1) * 8 <= size; i += 8192) {
            CHECK(is_new ? block[i] == 0 : (i + 1) * 8 > kept || block[i] == (mark ^ i));
            block[i] = mark ^ i;
        }
        blocks[which] = block;
        sizes[which] = size;
        if (step % 16 == 0)
            advance_clock();
    }
    for (int i = 0; i < 6; i++)
        kfree(blocks[i]);
    return NULL;
}

CASE(random_large_blocks_keep_their_contents_and_all_go_back)
{
    kmem_cache_reap();

    size_t free_pages = hartslab_free_pages();
    pthread_t other = start_thread(resize_at_random, (void *)1);

    resize_at_random((void *)2);
    pthread_join(other, NULL);
    kmem_cache_reap();
    CHECK(hartslab_free_pages() == free_pages);
}
