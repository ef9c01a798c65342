// How the heap starts, grows and shrinks.
#include <errno.h>
#include <sys/mman.h>

#include "tests/library/case.h"

static pthread_barrier_t barrier;

static void *race_to_init(void *unused)
{
    (void)unused;
    pthread_barrier_wait(&barrier);

    bool won = hartslab_init(64 * MIB) == 0;

    CHECK(won || errno == EBUSY);
    churn(100, 100);
    return (void *)(size_t)won;
}

CASE(one_of_several_racing_inits_wins)
{
    pthread_t threads[4];
    size_t winners = 0;

    pthread_barrier_init(&barrier, NULL, 4);
    for (int i = 0; i < 4; i++)
        threads[i] = start_thread(race_to_init, NULL);
    for (int i = 0; i < 4; i++) {
        void *won;

        pthread_join(threads[i], &won);
        winners += (size_t)won;
    }
    CHECK(winners == 1 && !kmalloc(65 * MIB));
}

CASE(the_heap_grows_within_a_limit_on_the_address_space)
{
    limit_address_space(250 * MIB);
    churn(150, MIB);
    CHECK(!kmalloc(300 * MIB));
    kmem_cache_reap();
    CHECK(mmap(NULL, 150 * MIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) != MAP_FAILED);
}

CASE(a_reap_gives_memory_back_to_the_system)
{
    size_t before = resident_bytes();

    churn(1000000, 100);
    kmem_cache_reap();
    CHECK(resident_bytes() < before + 3 * MIB);
}

CASE(two_blocks_that_grow_by_small_steps_are_copied_a_few_times)
{
    char *blocks[2] = {NULL, NULL};
    size_t copied = 0;

    for (size_t size = 64; size <= 8 * MIB; size += 64) {
        for (int i = 0; i < 2; i++) {
            char *grown = krealloc(blocks[i], size);

            CHECK(grown && (size == 64 || grown[size - 65] == 'a' + i));
            copied += grown == blocks[i] ? 0 : size;
            blocks[i] = grown;
            grown[size - 1] = (char)('a' + i);
        }
    }
    CHECK(copied < 8 * MIB * 2 * 5);
}

CASE(krealloc_gives_back_what_it_cuts_off)
{
    char *block = kmalloc(8 * MIB);
    size_t free_pages = hartslab_free_pages();

    block[0] = 'x';
    CHECK((block = krealloc(block, MIB)) && block[0] == 'x');
    CHECK(hartslab_free_pages() == free_pages + 7 * MIB / MP2_SLAB_SIZE);
}

CASE(blocks_of_any_size_fill_the_heap)
{
    static const size_t sizes[] = {40 * MIB, 2049, 4097, 12288, 32769, 65552, MIB + 16};

    CHECK(hartslab_init(48 * MIB) == 0);
    for (size_t i = 0; i < sizeof(sizes) / sizeof(sizes[0]); i++)
        churn((36 * MIB + sizes[i] - 1) / sizes[i], sizes[i]);
}

CASE(sizes_up_to_32_kib_have_classes)
{
    for (size_t size = 2049; size <= 32768; size += 97) {
        void *block = kmalloc(size);

        CHECK(ksize(block) >= size && ksize(block) <= size + size / 4 && (size_t)block % 16 == 0);
        kfree(block);
    }
    CHECK(print_kmem_cache_named("kmalloc-32768"));
}

CASE(short_runs_of_pages_serve_a_class_that_likes_long_ones)
{
    void **kept = NULL, **others = NULL, **block;
    size_t count = 0;

    CHECK(hartslab_init(8 * MIB) == 0);
    while ((block = kmalloc(256))) {
        void ***list = (size_t)block % (3 * MP2_SLAB_SIZE) == 0 ? &kept : &others;

        *block = *list;
        *list = block;
    }
    while ((block = others)) {
        others = *block;
        kfree(block);
    }
    while (kmalloc(2048))
        count++;
    CHECK(count * 2048 > 4 * MIB && hartslab_free_pages() < 16);
}
