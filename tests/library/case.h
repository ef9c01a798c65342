// Cases for the installed Linux library. test_library.py runs each in a process of its own.
#pragma once

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "hartslab.h"

#define CANNOT_TRY 77 // the exit status of a case that this machine does not allow
#define MIB        ((size_t)1 << 20)

struct named_case {
    const char *name;
    void (*run)(void);
};

#define CASE(name)                                                                                 \
    static void name(void);                                                                        \
    static const struct named_case case_##name                                                     \
        __attribute__((used, section("cases"))) = {#name, name};                                   \
    static void name(void)

#define CHECK(condition) ((condition) ? (void)0 : case_fail(__FILE__, __LINE__, #condition))
void case_fail(const char *file, int line, const char *condition) __attribute__((noreturn));

void skip_if_emulated(void);

pthread_t start_thread(void *(*run)(void *), void *argument);

// Allocates, fills, checks and frees `count` blocks of `size` bytes.
void churn(size_t count, size_t size);

// A thread's body, which churns until stop_churning() joins it.
void *keep_churning(void *unused);
void stop_churning(pthread_t thread);

// The number after `key` in /proc/self/status, in bytes.
size_t status_bytes(const char *key);
#define resident_bytes() status_bytes("VmRSS:")
#define mapped_bytes()   status_bytes("VmSize:")

// Leaves the process this much address space beyond what it has.
void limit_address_space(size_t more);

// The same for its private, writable memory.
void limit_data(size_t more);

// Makes a system call fail from now on.
void forbid(unsigned call);

// The library's calls of syscall(), mmap() and clock_gettime() come to main.c. Its clock stands
// still.
long membarrier_calls(void);
void advance_clock(void);
extern void (*before_membarrier)(void);
extern const char *overcommit_file; // is opened in place of the system's setting
extern bool pads_hints;             // mmap() then acts as in Linux 6.7
