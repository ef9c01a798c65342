// Where the heap asks for huge pages. The cases read the mappings, and so wait for no scanner.
#include <unistd.h>

#include "tests/library/case.h"

#define BLOCK       (MIB / 16)
#define DENSE_COUNT 1024

static char *dense[DENSE_COUNT];

// The bytes that are marked for huge pages.
static size_t advised_bytes(void)
{
    FILE *file = fopen("/proc/self/smaps", "r");
    size_t total = 0, kib = 0;
    char line[512];

    CHECK(file);
    while (fgets(line, sizeof(line), file)) {
        if (strncmp(line, "Size:", 5) == 0)
            kib = strtoul(line + 5, NULL, 10);
        if (strncmp(line, "VmFlags:", 8) == 0 && strstr(line, " hg"))
            total += kib * 1024;
    }
    fclose(file);
    return total;
}

static void fill_densely(void)
{
    for (int i = 0; i < DENSE_COUNT; i++) {
        CHECK((dense[i] = kmalloc(BLOCK)));
        memset(dense[i], 1, BLOCK);
    }
}

CASE(a_dense_heap_has_huge_pages_until_it_is_trimmed)
{
    skip_if_emulated(); // it passes no advice on
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0)
        exit(CANNOT_TRY);
    fill_densely();
    CHECK(advised_bytes() >= 48 * MIB);
    for (int i = 0; i < DENSE_COUNT; i++)
        if (i % 16)
            kfree(dense[i]);
    kmem_cache_reap();
    CHECK(advised_bytes() == 0);
}

CASE(sparse_blocks_get_few_huge_pages_even_after_dense_ones)
{
    fill_densely();

    size_t before = resident_bytes();

    for (int i = 0; i < 2000; i++)
        *(char *)kmalloc(4 * BLOCK) = 1;
    CHECK(resident_bytes() < before + 56 * MIB);
}

CASE(stops_if_a_dense_heap_has_huge_pages)
{
    fill_densely();
    CHECK(advised_bytes() == 0);
}
