// The port's system calls, and its ways of waiting.

#define _GNU_SOURCE
#include <fcntl.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "ports/linux/parts.h"

// A few microseconds: longer than a lock is held, unless its holder has lost its core.
#define SPINS_BEFORE_SLEEP 100

#define NAP_NS 20000

static bool never_overcommits;

long system_call(long number, long first, long second, long third, long fourth)
{
    int saved_errno = errno;
    long result = syscall(number, first, second, third, fourth);

    if (result == -1)
        result = -errno;
    errno = saved_errno;
    return result;
}

// The setting is read once, since a sandbox that the program enters later may forbid that.
void system_start(void)
{
    long file = system_call(SYS_openat, AT_FDCWD, (long)"/proc/sys/vm/overcommit_memory",
                            O_RDONLY | O_CLOEXEC, 0);
    char mode = 0;

    if (file < 0)
        return;
    system_call(SYS_read, file, (long)&mode, 1, 0);
    system_call(SYS_close, file, 0, 0, 0);
    never_overcommits = mode == '2';
}

static bool is_limited(int resource)
{
    int saved_errno = errno;
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};

    getrlimit(resource, &limit);
    errno = saved_errno;
    return limit.rlim_cur != RLIM_INFINITY;
}

bool system_limits_mappings(void)
{
    return never_overcommits || is_limited(RLIMIT_AS) || is_limited(RLIMIT_DATA);
}

static void *map(void *address, size_t bytes, int flags)
{
    int saved_errno = errno;
    void *memory =
        mmap(address, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);

    errno = saved_errno;
    return memory == MAP_FAILED ? NULL : memory;
}

void *system_map(void *hint, size_t bytes)
{
    return map(hint, bytes, 0);
}

// A hint is not enough: Linux 6.7 ignores one unless there is room for another huge page behind.
// Before 4.17, and under valgrind, the flag is unknown and leaves just a hint.
bool system_map_at(void *address, size_t bytes)
{
    void *memory = map(address, bytes, MAP_FIXED_NOREPLACE);

    if (memory && memory != address)
        system_unmap(memory, bytes);
    return memory == address;
}

bool system_unmap(void *address, size_t bytes)
{
    return system_call(SYS_munmap, (long)address, (long)bytes, 0, 0) == 0;
}

bool system_move(void *to, void *from, size_t bytes)
{
    int saved_errno = errno;
    bool is_done = mremap(from, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == to;

    errno = saved_errno;
    return is_done;
}

bool system_advise(void *address, size_t bytes, int advice)
{
    return system_call(SYS_madvise, (long)address, (long)bytes, advice, 0) == 0;
}

bool system_allows(const char *variable)
{
    const char *choice = getenv(variable);
    char message[64];

    if (choice && *choice && strcmp(choice, "0") != 0 && strcmp(choice, "1") != 0) {
        stpcpy(stpcpy(message, variable), " must be 0 or 1");
        slab_port_panic(message);
    }
    return !choice || *choice != '0';
}

void system_write(int file, const char *text, size_t length)
{
    for (size_t done = 0; done < length;) {
        long written = system_call(SYS_write, file, (long)(text + done), (long)(length - done), 0);

        if (written > 0)
            done += (size_t)written;
        else if (written != -EINTR)
            return;
    }
}

uint64_t system_milliseconds(void)
{
    struct timespec now = {0};

    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

// On a futex, which any sandbox that allows threads allows.
void system_nap(void)
{
    struct timespec length = {.tv_nsec = NAP_NS};
    unsigned never_woken = 0;

    system_call(SYS_futex, (long)&never_woken, FUTEX_WAIT_PRIVATE, 0, (long)&length);
}

static void spin(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

void system_wait(unsigned turns)
{
    if (turns < SPINS_BEFORE_SLEEP)
        spin();
    else
        system_nap();
}

unsigned long host_lock_wait(struct slab_lock *lock)
{
    unsigned long turns = 1;

    for (; turns < SPINS_BEFORE_SLEEP; turns++) {
        spin();
        if (__atomic_load_n(&lock->held, __ATOMIC_RELAXED) == HOST_LOCK_FREE && host_try_lock(lock))
            return turns;
    }
    for (; __atomic_exchange_n(&lock->held, HOST_LOCK_WANTED, __ATOMIC_ACQUIRE); turns++)
        system_call(SYS_futex, (long)&lock->held, FUTEX_WAIT_PRIVATE, HOST_LOCK_WANTED, 0);
    return turns;
}

void host_lock_wake(struct slab_lock *lock)
{
    system_call(SYS_futex, (long)&lock->held, FUTEX_WAKE_PRIVATE, 1, 0);
}

uint64_t slab_port_random(void)
{
    uint64_t bits = (uintptr_t)&bits; // stands if the system has no entropy to give

    if (system_call(SYS_getrandom, (long)&bits, sizeof(bits), GRND_NONBLOCK, 0) < 0)
        bits *= 0x9e3779b97f4a7c15ULL;
    return bits;
}
