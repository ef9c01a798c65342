// Runs the bitmap slab's eight test cases.
#include "kernel/abi/bitmap.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: slabtest [-v]\n"                                                                       \
    "  -v  say what each case does, and show the slab after it"

int main(int argc, char *argv[])
{
    bool verbose = false;
    int status = 0;

    read_options(argc, argv, USAGE, (struct option[]){{'v', .flag = &verbose}, {0}});
    printf("==== SLAB TEST ====\n");
    for (int number = 1; number <= SLABTEST_CASES; number++) {
        struct slabtest_result result;

        printf("==== TEST%d =====\n", number);
        if (bitmapslab(BITMAP_TEST, number, &result) < 0)
            die("cannot run case %d", number);
        if (verbose) {
            printf("%s\n", result.purpose);
            print_bitmap_slab(&result.fullest);
        }
        printf("%s\n", result.problem[0] ? "WRONG" : "OK");
        if (result.problem[0]) {
            warn("%s: %s", result.purpose, result.problem);
            status = 1;
        }
    }
    return status;
}
