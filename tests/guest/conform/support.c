// The helpers that the cases share. conform.h declares them.
#include "tests/guest/conform/conform.h"

#include "kernel/abi/memory.h"

char buffer[16 * BSIZE];

void fail(const char *file, int line, const char *condition)
{
    fprintf(2, "%s:%d: not true: %s\n", file, line, condition);
    exit(1);
}

void *bad_address(int index)
{
    const uint64 addresses[BAD_ADDRESSES] = {
        ((uint64)sbrk(0) + PAGE - 1) / PAGE * PAGE, // the first page past the heap
        0x80200000,                                 // the kernel, physically
        0x3ffffff000,                               // the top of the lower half
        0xffffffc080200000,                         // the kernel, as it sees itself
        0xffffffffffffffff,
    };

    return (void *)addresses[index];
}

int spawn(void (*body)(int), int argument)
{
    int pid = fork();

    CHECK(pid >= 0);
    if (pid == 0) {
        body(argument);
        exit(0);
    }
    return pid;
}

int status_of(void (*body)(int), int argument)
{
    int pid = spawn(body, argument);
    int status;

    CHECK(wait(&status) == pid);
    return status;
}

void join(int count)
{
    for (int status; count > 0; count--)
        CHECK(wait(&status) > 0 && status == 0);
}

void in_parallel(void (*body)(int), int count)
{
    for (int i = 0; i < count; i++)
        spawn(body, i);
    join(count);
}

void make_file(const char *path, const char *text)
{
    int fd = open(path, O_CREATE | O_TRUNC | O_WRONLY);

    CHECK(fd >= 0);
    CHECK(write(fd, text, (int)strlen(text)) == (int)strlen(text));
    CHECK(close(fd) == 0);
}

bool file_holds(const char *path, const char *text)
{
    int fd = open(path, O_RDONLY);
    int count = read(fd, buffer, sizeof(buffer));

    close(fd);
    return count == (int)strlen(text) && memcmp(buffer, text, count) == 0;
}

bool exists(const char *path)
{
    return close(open(path, O_RDONLY)) == 0;
}

struct stat stat_of(const char *path)
{
    struct stat status;

    CHECK(stat(path, &status) == 0);
    return status;
}

const char *numbered(const char *prefix, int number)
{
    static char name[32];

    snprintf(name, sizeof(name), "%s%d", prefix, number);
    return name;
}

static char pattern_at(int position, int seed)
{
    return (char)(position + position / 251 + 37 * seed);
}

void fill_pattern(char *bytes, int count, int position, int seed)
{
    for (int i = 0; i < count; i++)
        bytes[i] = pattern_at(position + i, seed);
}

bool has_pattern(const char *bytes, int count, int position, int seed)
{
    for (int i = 0; i < count; i++) {
        if (bytes[i] != pattern_at(position + i, seed))
            return false;
    }
    return true;
}

int take_all_memory(void)
{
    int taken = 0;

    for (int step = 1024 * PAGE; step >= PAGE; step /= 4) {
        while (sbrk(step) != (char *)-1)
            taken += step;
    }
    return taken;
}

uint64 free_pages(int flags)
{
    struct mem_info memory;

    CHECK(meminfo(&memory, flags) == 0);
    return memory.free_pages;
}
