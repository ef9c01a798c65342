// Measures the bytes that each object allocator holds for a byte that is asked of it.
#include "kernel/abi/pagebench.h"
#include "kernel/param.h"
#include "kernel/slab_param.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: overhead [-k KIB] [-m] [SIZE...]\n"                                                    \
    "  -k  KiB of objects to keep live (192)\n"                                                    \
    "  -m  print a line for each measurement, for scripts"

static const char *const names[HOLD_ALLOCATORS] = {"percpu", "locked", "kmalloc", "bitmap", "page"};
static const unsigned usual_sizes[] = {8, 24, 100, 504, 1100, 2048, 4097, 16384};

static unsigned long live_kib = 192;
static bool for_scripts;

static void measure(unsigned size)
{
    struct hold_request request = {.size = size, .count = (live_kib * 1024 + size - 1) / size};
    unsigned long asked = request.count * size;

    if (!for_scripts)
        printf("%6u", size);
    for (; request.allocator < HOLD_ALLOCATORS; request.allocator++) {
        if (pagebench(PAGEBENCH_HOLD, &request) < 0)
            die("cannot measure %s at %u bytes", names[request.allocator], size);

        unsigned long hundredths = (100 * request.held_bytes + asked / 2) / asked;

        if (for_scripts && request.held_bytes)
            printf("overhead alloc=%s size=%u live_kib=%lu asked=%lu held=%lu\n",
                   names[request.allocator], size, live_kib, asked, request.held_bytes);
        else if (request.held_bytes)
            printf(" %5lu.%02lu", hundredths / 100, hundredths % 100);
        else if (!for_scripts)
            printf(" %8s", "-");
    }
    if (!for_scripts)
        printf("\n");
}

static void print_heading(void)
{
    printf("Bytes held per byte asked for, with %lu KiB live (-: too many or too large)\n%6s",
           live_kib, "size");
    for (int i = 0; i < HOLD_ALLOCATORS; i++)
        printf(" %8s", names[i]);
    printf("\n");
}

int main(int argc, char *argv[])
{
    static const struct option options[] = {
        {'k', .number = &live_kib, "-k", 1, 1 << 20},
        {'m', .flag = &for_scripts},
        {0},
    };
    size_t count = read_arguments(argc, argv, USAGE, options);
    unsigned given[MAXARG];

    for (size_t i = 0; i < count; i++)
        given[i] = number_argument("a size", argv[i + 1], 8, SLAB_MAX_OBJECT_SIZE);

    const unsigned *sizes = count ? given : usual_sizes;

    if (count == 0)
        count = sizeof(usual_sizes) / sizeof(usual_sizes[0]);
    if (!for_scripts)
        print_heading();
    for (size_t i = 0; i < count; i++)
        measure(sizes[i]);
    return 0;
}
