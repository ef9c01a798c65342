// What the C library promises of malloc() and its family. It is run under LD_PRELOAD.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <unistd.h>

#include "tests/library/case.h"

static volatile size_t huge = SIZE_MAX; // hidden from the compiler's warnings

#define FAILS_WITH(error, call) (errno = 0, CHECK(!(call) && errno == (error)))

static void check_and_free(void *block, size_t alignment, size_t size)
{
    CHECK(block && (size_t)block % alignment == 0 && malloc_usable_size(block) >= size);
    memset(block, 0xff, malloc_usable_size(block));
    errno = EDOM;
    free(block);
    CHECK(errno == EDOM);
}

CASE(malloc_is_ours)
{
    void *block = malloc(65); // glibc would give 72

    CHECK(malloc_usable_size(block) == 80);
    free(block);
}

CASE(malloc_family_aligns)
{
    void *block;

    for (size_t size = 0; size < 3 * MIB; size += size / 3 + 1) {
        check_and_free(malloc(size), size > 8 ? 16 : 8, size); // NOLINT(*UnixAPI)
        check_and_free(valloc(size), (size_t)getpagesize(), size);
        check_and_free(pvalloc(size), (size_t)getpagesize(), size);
        for (size_t alignment = 8; alignment <= MIB; alignment *= 2) {
            check_and_free(aligned_alloc(alignment, size), alignment, size);
            check_and_free(memalign(alignment, size), alignment, size);
            CHECK(posix_memalign(&block, alignment, size) == 0);
            check_and_free(block, alignment, size);
        }
    }
}

CASE(malloc_family_zeroes_and_keeps)
{
    for (size_t size = 1; size < 20 * MIB; size += size / 2 + 1) {
        check_and_free(malloc(size), 1, size);

        char *block = calloc(size, 1);

        CHECK(block && block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
        block[size / 3] = 'x';

        char *grown = realloc(block, 3 * size);

        CHECK(grown && grown[size / 3] == 'x');
        CHECK((block = reallocarray(grown, size / 3 + 1, 1)) && block[size / 3] == 'x');
        free(block);
    }
}

// NOLINTBEGIN(clang-analyzer-unix.Malloc)
CASE(malloc_family_refuses)
{
    void *volatile kept = strdup("kept");
    void *block = NULL;

    FAILS_WITH(ENOMEM, malloc(huge));
    FAILS_WITH(ENOMEM, malloc(huge >> 20));
    FAILS_WITH(ENOMEM, calloc(huge / 2 + 2, 2));
    FAILS_WITH(ENOMEM, realloc(kept, huge));
    FAILS_WITH(ENOMEM, reallocarray(kept, huge / 2 + 2, 2));
    FAILS_WITH(ENOMEM, aligned_alloc(64, huge - 8));
    FAILS_WITH(ENOMEM, pvalloc(huge));
    FAILS_WITH(EINVAL, aligned_alloc(huge, 8));
    CHECK(posix_memalign(&block, 24, 8) == EINVAL && posix_memalign(&block, 64, huge) == ENOMEM);
    CHECK(errno == ENOMEM);
    CHECK(!block && strcmp(kept, "kept") == 0 && malloc_usable_size(NULL) == 0);
}

CASE(malloc_family_frees_without_errno_when_memory_is_out)
{
    void **list = NULL, **block;

    limit_address_space(32 * MIB);
    while ((block = malloc(64))) {
        *block = list;
        list = block;
    }
    CHECK(errno == ENOMEM && list);
    for (block = list; block && *block; block = *block) { // every other one, so no slab empties
        void **next = *block;

        *block = *next;
        check_and_free(next, 16, 64);
    }
}

CASE(malloc_family_aligns_widely_in_address_space_alone)
{
    size_t resident = resident_bytes(), mapped = mapped_bytes();

    for (int i = 0; i < 20; i++) {
        char *block = aligned_alloc(256 * MIB, 100);

        CHECK(block && (size_t)block % (256 * MIB) == 0);
        *block = 1;
    }
    // The blocks span 5 GiB, and the tables that describe those take a fortieth of that.
    CHECK(resident_bytes() < resident + 4 * MIB && mapped_bytes() < mapped + 176 * MIB);
    FAILS_WITH(ENOMEM, aligned_alloc(huge / 2 + 1, 100));
}

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t each);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

CASE(malloc_family_has_glibcs_other_names)
{
    void (*free_sized)(void *, size_t) = dlsym(RTLD_DEFAULT, "free_sized");
    void *block = malloc(100);

    check_and_free(__libc_malloc(100), 16, 100);
    check_and_free(__libc_calloc(10, 10), 16, 100);
    check_and_free(__libc_realloc(malloc(10), 100), 16, 100);
    check_and_free(__libc_memalign(256, 100), 256, 100);
    __libc_free(block);
    CHECK(malloc(100) == block);
    free_sized(block, 100);
    CHECK(malloc(100) == block);
}

CASE(malloc_family_refuses_glibcs_settings)
{
    CHECK(mallopt(M_TRIM_THRESHOLD, -1) == 0 && mallopt(M_PERTURB, 1) == 0);
}

CASE(malloc_trim_says_whether_it_released_memory)
{
    void *block = malloc(MIB);

    malloc_trim(0);
    CHECK(malloc_trim(0) == 0);
    check_and_free(block, 16, MIB);
    CHECK(malloc_trim(0) == 1);
    CHECK(malloc_trim(0) == 0);
}

CASE(malloc_family_tells_what_is_in_use)
{
    static void *blocks[1000];
    char text[512] = "", wanted[64];
    FILE *file = fmemopen(text, sizeof(text), "w");
    size_t before = mallinfo2().uordblks;

    for (size_t i = 0; i < 1000; i++)
        blocks[i] = malloc(i ? 1024 : MIB);
    CHECK(mallinfo2().uordblks == before + MIB + (size_t)999 * 1024);
    for (size_t i = 0; i < 1000; i++)
        free(blocks[i]);

    struct mallinfo2 info = mallinfo2();

    CHECK(info.uordblks == before && info.arena == before + info.fordblks && info.keepcost >= MIB);
    CHECK(malloc_info(1, file) == -1 && errno == EINVAL && malloc_info(0, file) == 0);
    FILE *usual = stderr;

    stderr = file;
    malloc_stats();
    stderr = usual;
    fflush(file);
    sprintf(wanted, "<system type=\"current\" size=\"%zu\"/>", info.arena);
    CHECK(strstr(text, wanted) && strstr(text, "in use bytes"));
}
// NOLINTEND(clang-analyzer-unix.Malloc)
