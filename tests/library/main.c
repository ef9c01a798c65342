// usage: cases NAME
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "tests/library/case.h"

extern const struct named_case __start_cases[], __stop_cases[];

void (*before_membarrier)(void);
const char *overcommit_file;
bool pads_hints;

static long membarriers, seconds;
static bool is_stopping;
static long (*real_syscall)(long, ...);

long syscall(long number, ...)
{
    long arguments[4];
    va_list list;

    va_start(list, number);
    for (int i = 0; i < 4; i++)
        arguments[i] = va_arg(list, long);
    va_end(list);
    if (number == SYS_membarrier) {
        __atomic_add_fetch(&membarriers, 1, __ATOMIC_RELAXED);
        if (before_membarrier)
            before_membarrier();
    }
    if (number == SYS_openat && overcommit_file &&
        strcmp((char *)arguments[1], "/proc/sys/vm/overcommit_memory") == 0)
        arguments[1] = (long)overcommit_file;
    return real_syscall(number, arguments[0], arguments[1], arguments[2], arguments[3]);
}

static bool is_vacant(void *address, size_t bytes)
{
    void *probe = mmap64(address, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    munmap(probe, bytes);
    return probe == address;
}

// To align whole huge pages, Linux 6.7 looks for room for one more, even at a hint.
void *mmap(void *address, size_t bytes, int protection, int flags, int file, off_t offset)
{
    bool is_hint = address && !(flags & (MAP_FIXED | MAP_FIXED_NOREPLACE));

    if (pads_hints && is_hint && bytes % (2 * MIB) == 0 && !is_vacant(address, bytes + 2 * MIB))
        address = NULL;
    return mmap64(address, bytes, protection, flags, file, offset);
}

long membarrier_calls(void)
{
    return __atomic_load_n(&membarriers, __ATOMIC_RELAXED);
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    (void)clock;
    *now = (struct timespec){.tv_sec = __atomic_load_n(&seconds, __ATOMIC_RELAXED)};
    return 0;
}

void advance_clock(void)
{
    __atomic_add_fetch(&seconds, 1, __ATOMIC_RELAXED);
}

void case_fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not so: %s\n", file, line, condition);
    _exit(1);
}

void skip_if_emulated(void)
{
    if (getenv("EMULATED"))
        _exit(CANNOT_TRY);
}

pthread_t start_thread(void *(*run)(void *), void *argument)
{
    pthread_t thread;

    CHECK(pthread_create(&thread, NULL, run, argument) == 0);
    return thread;
}

void churn(size_t count, size_t size)
{
    void **newest = NULL;

    for (size_t i = 0; i < count; i++) {
        void **block = kmalloc(size);

        CHECK(block);
        memset(block, (int)i, size);
        *block = newest;
        newest = block;
    }
    while (newest) {
        void **older = *newest;

        CHECK(((unsigned char *)newest)[size - 1] == (unsigned char)--count);
        kfree(newest);
        newest = older;
    }
}

void *keep_churning(void *unused)
{
    while (!__atomic_load_n(&is_stopping, __ATOMIC_RELAXED))
        churn(1000, 200);
    return unused;
}

void stop_churning(pthread_t thread)
{
    __atomic_store_n(&is_stopping, true, __ATOMIC_RELAXED);
    pthread_join(thread, NULL);
}

size_t status_bytes(const char *key)
{
    FILE *file = fopen("/proc/self/status", "r");
    char line[256];

    do
        CHECK(file && fgets(line, sizeof(line), file));
    while (strncmp(line, key, strlen(key)) != 0);
    fclose(file);
    return strtoul(line + strlen(key), NULL, 10) * 1024;
}

// An emulator accepts the limit and ignores it.
static void set_limit(int resource, size_t bytes)
{
    skip_if_emulated();
    CHECK(setrlimit(resource, &(struct rlimit){bytes, RLIM_INFINITY}) == 0);
}

void limit_address_space(size_t more)
{
    set_limit(RLIMIT_AS, mapped_bytes() + more);
}

void limit_data(size_t more)
{
    set_limit(RLIMIT_DATA, status_bytes("VmData:") + more);
}

int main(int argc, char *argv[])
{
    real_syscall = dlsym(RTLD_NEXT, "syscall");
    for (const struct named_case *each = __start_cases; argc == 2 && each < __stop_cases; each++) {
        if (strcmp(each->name, argv[1]) == 0) {
            each->run();
            return 0;
        }
    }
    return 2;
}
