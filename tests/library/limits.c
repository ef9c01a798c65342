// Freed memory must serve again, whatever limits the system sets.
#define _GNU_SOURCE
#include <sys/mman.h>
#include <unistd.h>

#include "tests/library/case.h"

CASE(a_freed_blocks_place_serves_again_where_the_system_ignores_hints)
{
    pads_hints = true;

    void *block = kmalloc(64 * MIB);

    CHECK(block && kmalloc(4 * MIB));
    kfree(block);
    CHECK(kmalloc(64 * MIB) == block);
}

CASE(a_mapping_of_the_programs_in_a_freed_blocks_place_is_left_alone)
{
    char *block = kmalloc(64 * MIB);

    CHECK(block && kmalloc(4 * MIB));
    kfree(block);

    char *own =
        mmap(block + 32 * MIB, MIB, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    CHECK(own == block + 32 * MIB);
    *own = 'x';
    CHECK(kmalloc(64 * MIB) != block && *own == 'x');
}

// The second round shows the heap that the pages are needed, which is when it would keep them.
static void check_that_large_frees_unmap(void)
{
    void *blocks[30];
    size_t before = mapped_bytes();

    for (size_t count = 1; count <= 30; count += 29) {
        for (size_t i = 0; i < count; i++)
            CHECK((blocks[i] = kmalloc(240 * MIB / count)));
        CHECK(kmalloc(4 * MIB)); // stays behind them
        for (size_t i = 0; i < count; i++)
            kfree(blocks[i]);
        CHECK(mapped_bytes() < before + 50 * MIB);
    }
    CHECK(kmalloc(270 * MIB));
}

CASE(freed_blocks_go_back_under_a_limit_on_address_space)
{
    limit_address_space(300 * MIB);
    check_that_large_frees_unmap();
}

CASE(freed_blocks_go_back_under_a_limit_on_data)
{
    limit_data(300 * MIB);
    check_that_large_frees_unmap();
}

CASE(freed_blocks_go_back_where_the_system_does_not_overcommit)
{
    int setting = memfd_create("overcommit_memory", 0);
    char path[32];

    skip_if_emulated();
    CHECK(write(setting, "2\n", 2) == 2);
    sprintf(path, "/proc/self/fd/%d", setting);
    overcommit_file = path;
    check_that_large_frees_unmap();
}

// Leaves 50 MiB free but mapped, ahead of a block of 200 MiB, and room for 10 MiB more.
static char *block_behind_freed_ones(void)
{
    void *freed[50];

    for (size_t i = 0; i < 50; i++)
        CHECK((freed[i] = kmalloc(MIB + MIB / 64)));

    char *block = kmalloc(200 * MIB);

    CHECK(block);
    block[100 * MIB] = 'x';
    for (size_t i = 0; i < 50; i++)
        kfree(freed[i]);
    limit_data(10 * MIB);
    return block;
}

CASE(a_new_block_gets_the_memory_of_freed_ones)
{
    block_behind_freed_ones();
    CHECK(kmalloc(54 * MIB));
}

CASE(a_block_that_grows_in_place_gets_the_memory_of_freed_ones)
{
    char *block = block_behind_freed_ones();

    CHECK(krealloc(block, 240 * MIB) == block);
}

CASE(a_block_that_moves_gets_the_memory_of_freed_ones)
{
    char *block = block_behind_freed_ones();

    limit_data(70 * MIB);
    CHECK(kmalloc(60 * MIB)); // is in its way
    CHECK((block = krealloc(block, 240 * MIB)) && block[100 * MIB] == 'x');
}
