// What the test programs share. A program fails by exiting with a status other than 0.
#pragma once

#include "kernel/abi/memory.h"
#include "kernel/abi/proc.h"
#include "kernel/fcntl.h"
#include "kernel/fs.h"
#include "kernel/param.h"
#include "kernel/stat.h"
#include "kernel/syscall.h"
#include "user/lib/caches.h"

#define PAGE   4096
#define UNUSED __attribute__((unused))

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0 : die("%s:%d: not true: %s", __FILE__, __LINE__, #condition))

// A table of these ends with an empty entry.
struct test_case {
    const char *name;
    void (*run)(void);
};

// clang-format off
#define CASE(function) {#function, function}
// clang-format on

static inline void run_case(const struct test_case *test, const char *name)
{
    while (test->name && strcmp(test->name, name) != 0)
        test++;
    if (!test->name)
        die("no case is called '%s'", name);
    test->run();
}

// A system call by number, which can pass what the library's prototypes would not.
static inline long raw_call(long number, long first, long second, long third, long fourth)
{
    register long a0 __asm__("a0") = first;
    register long a1 __asm__("a1") = second;
    register long a2 __asm__("a2") = third;
    register long a3 __asm__("a3") = fourth;
    register long a7 __asm__("a7") = number;

    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a7) : "memory");
    return a0;
}

static uint64 random_state;

static inline uint64 below(uint64 limit)
{
    random_state = random_state * 6364136223846793005UL + 1442695040888963407UL;
    return (random_state >> 33) % limit;
}

// Runs body(argument) in a child, which exits with 0 if that returns.
static inline int spawn(void (*body)(int), int argument)
{
    int pid = fork();

    CHECK(pid >= 0);
    if (pid == 0) {
        body(argument);
        exit(0);
    }
    return pid;
}

static inline void exit_with(int status)
{
    exit(status);
}

static inline void spin(UNUSED int argument)
{
    for (;;)
        __asm__ volatile("");
}

// Runs body(argument) in a child, waits, and gives its exit status.
static inline int status_of(void (*body)(int), int argument)
{
    int pid = spawn(body, argument);
    int status;

    CHECK(wait(&status) == pid);
    return status;
}

// Waits for `count` children, all of which must exit with 0.
static inline void join(int count)
{
    for (int status; count > 0; count--)
        CHECK(wait(&status) > 0 && status == 0);
}

// Runs body(0) to body(count - 1) at once, all of which must succeed.
static inline void in_parallel(void (*body)(int), int count)
{
    for (int i = 0; i < count; i++)
        spawn(body, i);
    join(count);
}

// Kills these children, which must still be running, and waits for each.
static inline void kill_children(const int pids[], int count)
{
    for (int i = 0, status; i < count; i++)
        CHECK(kill(pids[i]) == 0 && wait(&status) == pids[i] && status == -1);
}

static inline struct proc_info info_of(int pid)
{
    static struct proc_info table[NPROC];

    for (int i = procinfo(table, NPROC) - 1; i >= 0; i--) {
        if (table[i].pid == pid)
            return table[i];
    }
    die("pid %d is not listed", pid);
}

static inline void await_byte(int fd)
{
    char byte;

    CHECK(read(fd, &byte, 1) == 1);
}

// Waits until no process holds the pipe's other end.
static inline void await_close(const int ends[2])
{
    char byte;

    CHECK(close(ends[1]) == 0 && read(ends[0], &byte, 1) == 0 && close(ends[0]) == 0);
}

static inline void close_pipe(const int ends[2])
{
    CHECK(close(ends[0]) == 0 && close(ends[1]) == 0);
}

static inline void make_file(const char *path, const char *text)
{
    int fd = open(path, O_CREATE | O_TRUNC | O_WRONLY);

    CHECK(write(fd, text, (int)strlen(text)) == (int)strlen(text) && close(fd) == 0);
}

// `text` is short.
static inline bool file_holds(const char *path, const char *text)
{
    char bytes[64];
    int fd = open(path, O_RDONLY);
    int count = read(fd, bytes, sizeof(bytes));

    close(fd);
    return count == (int)strlen(text) && memcmp(bytes, text, count) == 0;
}

static inline bool exists(const char *path)
{
    return close(open(path, O_RDONLY)) == 0;
}

// Grows the heap until not one more page fits, and gives how many did.
static inline int fill_memory(void)
{
    int pages = 0;

    for (int step = 512; step > 0; step /= 8) {
        while (sbrk(step * PAGE) != SBRK_ERROR)
            pages += step;
    }
    return pages;
}

static inline void give_back(int pages)
{
    CHECK(sbrk(-pages * PAGE) != SBRK_ERROR);
}

// How many pages the heap could grow by.
static inline int capacity(void)
{
    int pages = fill_memory();

    give_back(pages);
    return pages;
}

// What meminfo() says with these flags.
static inline uint64 free_pages(int flags)
{
    struct mem_info memory;

    CHECK(meminfo(&memory, flags) == 0);
    if (memory.problem[0])
        die("the page allocator's check fails: %s", memory.problem);
    return memory.free_pages;
}

// Exact figures, valid until the next call. They take no heap, as memory may be full.
static inline const struct cache_list *read_caches(void)
{
    static struct kmem_report caches[32];
    static struct cache_list list = {.caches = caches, .room = COUNT(caches)};

    cache_list_read(&list, true);
    CHECK(list.count > 0);
    return &list;
}
