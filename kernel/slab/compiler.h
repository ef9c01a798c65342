// What the allocator asks of the compiler and the processor, beyond plain C.
#pragma once

// Some cross compilers have no <stdint.h>, or one that needs a C library. All have these.
typedef __INT16_TYPE__ int16_t;
typedef __UINT8_TYPE__ uint8_t;
typedef __UINT16_TYPE__ uint16_t;
typedef __UINT32_TYPE__ uint32_t;
typedef __UINT64_TYPE__ uint64_t;
typedef __UINTPTR_TYPE__ uintptr_t;

#define slab_likely(condition)   __builtin_expect(!!(condition), 1)
#define slab_unlikely(condition) __builtin_expect(!!(condition), 0)

#define slab_always_inline inline __attribute__((always_inline))
#define slab_never_inline  __attribute__((noinline))

#ifdef __OPTIMIZE_SIZE__
#define SLAB_FOR_SIZE 1
#else
#define SLAB_FOR_SIZE 0
#endif

// For the steps of the slow path's loops. Under -Os and -O0, the compiler chooses.
#if defined(__OPTIMIZE__) && !SLAB_FOR_SIZE
#define slab_quick slab_always_inline
#else
#define slab_quick inline
#endif

// For a short function with a hot loop. QEMU runs a loop that straddles two pages much more slowly.
#if defined(__riscv) && !SLAB_FOR_SIZE
#define slab_hot_loop __attribute__((noinline, aligned(1024)))
#else
#define slab_hot_loop slab_never_inline
#endif

// For a function that makes only tail calls, so that a backtrace loses nothing without its frame.
// Under -O1 it must ask for those, or the debug checks would name it in place of its caller.
#if __has_attribute(optimize)
#define slab_frameless __attribute__((optimize("omit-frame-pointer", "optimize-sibling-calls")))
#else
#define slab_frameless
#endif

// For an inline function whose name, to the linker, is an ordinary function's. Clang would take the
// two for one that calls itself.
#ifdef __clang__
#define SLAB_INLINE_TWIN(name) __asm__("slab_inline_" #name)
#else
#define SLAB_INLINE_TWIN(name)
#endif

// In a shared library, this spares each use of a variable a look-up.
#define SLAB_PRIVATE __attribute__((visibility("hidden")))

// For a word that one hart reads, with no lock, while another may write it. Each is one plain load
// or store; for RISC-V, some compilers would make a swap of the atomic one.
#ifdef __riscv
#define slab_peek(word)        (*(volatile __typeof__(word) *)&(word))
#define slab_poke(word, value) (slab_peek(word) = (value))
#else
#define slab_peek(word)        __atomic_load_n(&(word), __ATOMIC_RELAXED)
#define slab_poke(word, value) __atomic_store_n(&(word), value, __ATOMIC_RELAXED)
#endif

static slab_always_inline long slab_peek_short(const int16_t *word)
{
#ifdef __riscv
    long value;

    __asm__ volatile("lh %0, %1" : "=r"(value) : "m"(*word)); // a peek would take three
    return value;
#else
    return slab_peek(*word);
#endif
}

// A hart that acquires a word sees all that was written before the word was released.

static inline void slab_release_short(int16_t *word, long value)
{
#ifdef __riscv
    __asm__ volatile("fence rw, w" ::: "memory");
    slab_poke(*word, (int16_t)value);
#else
    __atomic_store_n(word, (int16_t)value, __ATOMIC_RELEASE);
#endif
}

static slab_always_inline long slab_acquire_short(const int16_t *word)
{
#ifdef __riscv
    long value = slab_peek_short(word);

    __asm__ volatile("fence r, rw" ::: "memory");
    return value;
#else
    return __atomic_load_n(word, __ATOMIC_ACQUIRE);
#endif
}
