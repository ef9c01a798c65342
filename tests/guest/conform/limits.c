// Running out of memory, blocks and inodes.
#include "tests/guest/conform/conform.h"

#define BIG_FILE_PARTS 12 // of a buffer each: many more blocks than the buffer cache's reserve

static void write_big_file(int fd)
{
    for (int i = 0; i < BIG_FILE_PARTS; i++) {
        fill_pattern(buffer, sizeof(buffer), 0, i);
        CHECK(write(fd, buffer, sizeof(buffer)) == sizeof(buffer));
    }
}

static void commits_with_memory_full(void)
{
    int writer = open("f", O_CREATE | O_WRONLY);
    int reader = open("f", O_RDONLY);
    int ends[2];

    fill_memory();
    while (pipe(ends) == 0) // uses up what the slabs have left
        continue;
    CHECK(fork() == -1);
    write_big_file(writer);
    CHECK(mkdir("d") == 0 && link("f", "d/g") == 0 && unlink("f") == 0);
    CHECK(unlink("d/g") == 0 && unlink("d") == 0);
    for (int i = 0; i < BIG_FILE_PARTS; i++) {
        CHECK(read(reader, buffer, sizeof(buffer)) == sizeof(buffer));
        CHECK(has_pattern(buffer, sizeof(buffer), 0, i));
    }
}

static void caches_give_memory_back(void)
{
    capacity();

    int before = capacity();
    uint64 pages = free_pages(MEMINFO_RECLAIM);
    int fd = open("big", O_CREATE | O_WRONLY);
    write_big_file(fd);
    CHECK(close(fd) == 0);
    for (int i = 0; i < 100; i++)
        make_file(numbered("f", i), "x");
    CHECK(free_pages(0) < pages && fill_memory() == before);
    for (int i = 0; i < 100; i++)
        CHECK(unlink(numbered("f", i)) == 0);
    CHECK(unlink("big") == 0);
}

const struct test_case limit_cases[] = {
    CASE(commits_with_memory_full),
    CASE(caches_give_memory_back),
    {0},
};

// Writes files until the disk is full, removes them, and gives the bytes that fitted.
static int fill_and_empty_disk(void)
{
    int bytes = 0;
    int files = 0;

    fill_pattern(buffer, sizeof(buffer), 0, 5);
    for (bool full = false; !full; files++) {
        int fd = open(numbered("f", files), O_CREATE | O_WRONLY);

        CHECK(fd >= 0);
        for (int i = 0; i < BIG_FILE_PARTS && !full; i++)
            full = write(fd, buffer, sizeof(buffer)) == -1;
        bytes += (int)stat_of(numbered("f", files)).size;
        close(fd);
    }
    CHECK(mkdir("d") == -1 && !exists("d") && stat_of(".").nlink == 1);

    int fd = open("f0", O_RDWR); // changing blocks that a file has needs no more
    CHECK(write(fd, buffer, BSIZE) == BSIZE && read(fd, buffer, BSIZE) == BSIZE);
    CHECK(has_pattern(buffer, BSIZE, BSIZE, 5) && close(fd) == 0);
    while (files > 0)
        CHECK(unlink(numbered("f", --files)) == 0);
    return bytes;
}

static void out_of_blocks(void)
{
    int bytes = fill_and_empty_disk();

    CHECK(bytes > 0 && fill_and_empty_disk() == bytes);
}

static void out_of_inodes(void)
{
    int count = 0;

    while (close(open(numbered("f", count), O_CREATE)) == 0)
        count++;
    CHECK(count > 1 && mkdir("d") == -1 && mknod("d", 1, 0) == -1 && link("f0", "g") == 0);

    int fd = open("f1", O_RDONLY);
    CHECK(unlink("f1") == 0 && mkdir("d") == -1 && close(fd) == 0 && mkdir("f1") == 0);
    while (count > 0)
        CHECK(unlink(numbered("f", --count)) == 0);
    CHECK(unlink("g") == 0);
}

// For a small image.
const struct test_case full_disk_cases[] = {CASE(out_of_blocks), CASE(out_of_inodes), {0}};
