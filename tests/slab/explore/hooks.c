// Code that is compiled with -fsanitize=thread calls these before each load and store. They stand
// in for the sanitizer's library, so the allocator needs no hook of its own, and a planted bug
// cannot take its scheduling points away with it.

#include "tests/slab/explore/scheduler.h"

#define HOOK(name, size, is_write)                                                                 \
    void __tsan_##name(void *address)                                                              \
    {                                                                                              \
        scheduler_access(address, size, is_write, __builtin_return_address(0));                    \
    }
#define HOOKS(size)                                                                                \
    HOOK(read##size, size, false)                                                                  \
    HOOK(write##size, size, true)

HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

void __tsan_read_range(void *address, size_t size)
{
    scheduler_access(address, size, false, __builtin_return_address(0));
}

void __tsan_write_range(void *address, size_t size)
{
    scheduler_access(address, size, true, __builtin_return_address(0));
}

// A word that is read with no lock. Each access is a step, and races only with a plain one.
#define ATOMIC_HOOKS(bits, type)                                                                   \
    type __tsan_atomic##bits##_load(const type *address, int order)                                \
    {                                                                                              \
        scheduler_atomic(address, sizeof(type), false, order != __ATOMIC_RELAXED,                  \
                         __builtin_return_address(0));                                             \
        return *address;                                                                           \
    }                                                                                              \
    void __tsan_atomic##bits##_store(void *address, type value, int order)                         \
    {                                                                                              \
        scheduler_atomic(address, sizeof(type), true, order != __ATOMIC_RELAXED,                   \
                         __builtin_return_address(0));                                             \
        *(type *)address = value;                                                                  \
    }

ATOMIC_HOOKS(8, char)
ATOMIC_HOOKS(16, short)
ATOMIC_HOOKS(32, int)
ATOMIC_HOOKS(64, long)

void __tsan_init(void)
{
}

void __tsan_func_entry(void *caller)
{
    (void)caller;
}

void __tsan_func_exit(void)
{
}
