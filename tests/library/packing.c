// Where malloc() puts blocks, and how one size's memory serves the next.
#include "tests/library/case.h"

#define COUNT 100000
#define PRIME 1000003 // multiples of it visit an array in a scattered order

static char *blocks[COUNT];

static void fill(size_t count, size_t size)
{
    for (size_t i = 0; i < count; i++) {
        CHECK((blocks[i] = malloc(size)));
        memset(blocks[i], 1, size);
    }
}

static void free_scattered(size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(blocks[i * PRIME % count]);
}

CASE(malloc_packs_a_list_that_is_built_again)
{
    for (size_t size = 16; size <= 256; size *= 2) {
        size_t within_a_page = 0;

        fill(COUNT, size);
        free_scattered(COUNT);
        fill(COUNT, size);
        for (size_t i = 1; i < COUNT; i++)
            within_a_page += ((size_t)blocks[i] ^ (size_t)blocks[i - 1]) < MP2_SLAB_SIZE;
        CHECK(within_a_page >= COUNT * 9 / 10);
        free_scattered(COUNT);
    }
}

CASE(malloc_uses_one_sizes_memory_for_the_next)
{
    size_t before = resident_bytes();

    for (size_t size = 128; size <= 32768; size += size / 4) {
        fill(8 * MIB / size, size);
        free_scattered(8 * MIB / size);
    }
    CHECK(status_bytes("VmHWM:") < before + 32 * MIB);
}

static pthread_barrier_t turn;

// The threads take turns. Each replaces its half of the blocks; one in eight it swaps with the
// other's.
static void *replace_and_swap(void *which)
{
    static unsigned seed;
    char **own = blocks + (size_t)which * 1000, **other = blocks + (1 - (size_t)which) * 1000;

    for (size_t round = 0; round < 100; round++) {
        for (int i = 0; round % 2 == (size_t)which && i < 1000; i++) {
            char *old = own[i];

            if (round >= 2 && round < 98 && rand_r(&seed) % 8 == 0) {
                old = other[i];
                other[i] = own[i];
            }
            free(old);
            own[i] = malloc(16);
        }
        pthread_barrier_wait(&turn);
    }
    return NULL;
}

CASE(malloc_keeps_threads_out_of_each_others_lines)
{
    size_t sharing = 0;

    pthread_barrier_init(&turn, NULL, 2);

    pthread_t other = start_thread(replace_and_swap, (void *)1);

    replace_and_swap((void *)0);
    pthread_join(other, NULL);
    for (int i = 0; i < 1000; i++)
        for (int j = 1000; j < 2000; j++)
            sharing += ((size_t)blocks[i] ^ (size_t)blocks[j]) < 64;
    CHECK(sharing < 10);
}
