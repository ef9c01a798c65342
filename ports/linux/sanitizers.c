// Tells the sanitizers and valgrind which of our memory the program may touch.

#include <stdlib.h>

#include "ports/linux/parts.h"

// They are there if the program was built with -fsanitize=address, leak or thread.
void __asan_poison_memory_region(const volatile void *start, size_t bytes) __attribute__((weak));
void __asan_unpoison_memory_region(const volatile void *start, size_t bytes) __attribute__((weak));
void __lsan_register_root_region(const void *start, size_t bytes) __attribute__((weak));
void __tsan_acquire(void *address) __attribute__((weak));
void __tsan_release(void *address) __attribute__((weak));
void __tsan_ignore_thread_begin(void) __attribute__((weak));
void __tsan_ignore_thread_end(void) __attribute__((weak));

// The header defines NVALGRIND for a processor that it does not know.
#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#endif
#if defined(VALGRIND_MAKE_MEM_DEFINED) && !defined(NVALGRIND)
#define TELL_VALGRIND(request)                                                                     \
    do {                                                                                           \
        if (under_memcheck)                                                                        \
            request; /* NOLINT(bugprone-macro-parentheses): it may be a statement */               \
    } while (0)
// Valgrind's other tools do not answer, and a profile should show the usual paths.
#define IS_MEMCHECK_THERE (VALGRIND_MAKE_MEM_DEFINED(&under_memcheck, 1) != 0)
#else
#define TELL_VALGRIND(request) ((void)#request) // so that lint can tell two requests apart
#define IS_MEMCHECK_THERE      false
#endif

static bool under_asan;
static bool under_tsan;
static bool under_memcheck;
static HOST_THREAD_LOCAL bool is_muted;

// ThreadSanitizer cannot see our locks. It is told that a page's next user follows its last one.
static void tell_tsan(void (*order)(void *), char *start, size_t bytes)
{
    char *page = start - (uintptr_t)start % MP2_SLAB_SIZE;

    for (; under_tsan && page < start + bytes; page += MP2_SLAB_SIZE)
        order(page);
}

// While a dump is printed, its printer may read any object.
static void forbid(void *start, size_t bytes)
{
    tell_tsan(__tsan_release, start, bytes);
    if (under_asan && !slab_peek(heap_holds_frees))
        __asan_poison_memory_region(start, bytes);
}

static void allow(void *start, size_t bytes)
{
    tell_tsan(__tsan_acquire, start, bytes);
    if (under_asan)
        __asan_unpoison_memory_region(start, bytes);
}

static void note_alloc(const struct kmem_cache *cache, void *object)
{
    allow(object, cache->object_size);
    TELL_VALGRIND(
        VALGRIND_MALLOCLIKE_BLOCK(object, cache->object_size, 0, cache_keeps_state(cache)));
}

static void note_free(const struct kmem_cache *cache, void *object)
{
    forbid(object, cache->object_size);
    TELL_VALGRIND(VALGRIND_FREELIKE_BLOCK(object, 0));
}

void sanitizers_note_pages_taken(void *pages, size_t bytes)
{
    allow(pages, bytes);
    TELL_VALGRIND(VALGRIND_MAKE_MEM_UNDEFINED(pages, bytes));
}

void sanitizers_note_pages_freed(void *pages, size_t bytes)
{
    forbid(pages, bytes);
    TELL_VALGRIND(VALGRIND_MAKE_MEM_NOACCESS(pages, bytes));
}

void sanitizers_expose(void *object, size_t size)
{
    allow(object, size);
    TELL_VALGRIND(VALGRIND_MAKE_MEM_DEFINED(object, size));
}

// A free object that a constructor made may hold the only pointer to a block of malloc()'s, and the
// leak checkers do not look into memory that is out of bounds.
static void expose_constructed_objects(void)
{
    slab_port_pause_harts();
    for (size_t page = 0; page < span.described_pages; page++) {
        const struct kmem_cache *cache = span.descriptors[page].cache;

        if (cache && cache_keeps_state(cache))
            sanitizers_expose(span_page_address(page), MP2_SLAB_SIZE);
    }
    slab_port_resume_harts();
}

void sanitizers_start(struct kmem_config *config)
{
#ifndef __SANITIZE_ADDRESS__ // or the allocator's own use of free objects would be reported
    under_asan = __asan_poison_memory_region != NULL;
#endif
#ifndef __SANITIZE_THREAD__
    under_tsan = __tsan_ignore_thread_begin != NULL;
#endif
    under_memcheck = IS_MEMCHECK_THERE;
    if (__lsan_register_root_region)
        __lsan_register_root_region(span.memory, span.most_pages * MP2_SLAB_SIZE);
    if (sanitizers_are_watching()) {
        config->on_alloc = note_alloc;
        config->on_free = note_free;
        atexit(expose_constructed_objects);
    }
}

bool sanitizers_are_watching(void)
{
    return under_asan || under_tsan || under_memcheck;
}

void sanitizers_mute(bool wanted)
{
    if (!(under_tsan || under_memcheck) || wanted == is_muted)
        return;
    is_muted = wanted;
    if (wanted) {
        if (under_tsan)
            __tsan_ignore_thread_begin();
        TELL_VALGRIND(VALGRIND_DISABLE_ERROR_REPORTING);
    } else {
        if (under_tsan)
            __tsan_ignore_thread_end();
        TELL_VALGRIND(VALGRIND_ENABLE_ERROR_REPORTING);
    }
}
