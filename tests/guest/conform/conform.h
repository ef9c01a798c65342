// The conformance suite for the xv6 user interface. Each case runs in a process and an empty
// directory of its own, and leaves nothing in that directory.
#pragma once

#include "tests/guest/support.h"

extern const struct test_case file_cases[], name_cases[], pipe_cases[], process_cases[],
    memory_cases[], lazy_cases[], race_cases[], limit_cases[], full_disk_cases[];

extern char buffer[16 * BSIZE];

// Addresses that no system call may accept.
#define BAD_ADDRESSES 5

static inline void *bad_address(int index)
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

static inline struct stat stat_of(const char *path)
{
    struct stat status;

    CHECK(stat(path, &status) == 0);
    return status;
}

// `prefix` and `number`, valid until the next call.
static inline const char *numbered(const char *prefix, int number)
{
    static char name[32];

    snprintf(name, sizeof(name), "%s%d", prefix, number);
    return name;
}

// Bytes that depend on their position in a stream, and on `seed`.
static inline char pattern_at(int position, int seed)
{
    return (char)(position + position / 251 + 37 * seed);
}

static inline void fill_pattern(char *bytes, int count, int position, int seed)
{
    for (int i = 0; i < count; i++)
        bytes[i] = pattern_at(position + i, seed);
}

static inline bool has_pattern(const char *bytes, int count, int position, int seed)
{
    for (int i = 0; i < count; i++) {
        if (bytes[i] != pattern_at(position + i, seed))
            return false;
    }
    return true;
}
