// What the tests of the classic allocators share: an assertion, and seeded random numbers.
#pragma once

#include <stdio.h>
#include <stdlib.h>

static unsigned current_seed;

#define REQUIRE(condition) require(condition, #condition, __FILE__, __LINE__)

static inline void require(_Bool holds, const char *text, const char *file, int line)
{
    if (!holds) {
        fprintf(stderr, "%s:%d: seed %u: failed: %s\n", file, line, current_seed, text);
        abort();
    }
}

static inline void require_no_problem(const char *problem)
{
    require(!problem, problem, "check()", 0);
}

static inline void use_seed(unsigned seed)
{
    current_seed = seed;
    srandom(seed);
}

static inline size_t random_below(size_t limit)
{
    return (size_t)random() % limit;
}

// For a state that a test has corrupted: prints what the check says, and requires that it object.
static inline void require_caught(const char *corruption, const char *problem)
{
    require(problem, corruption, "check() missed", 0);
    printf("%s: %s\n", corruption, problem);
}
