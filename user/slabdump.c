// Prints each class of the bitmap slab.
#include "kernel/abi/bitmap.h"
#include "user/hartslab.h"

int main(int argc, char *argv[])
{
    struct bitmap_info info;

    if (argc > 1)
        die("unexpected argument '%s'\nusage: slabdump", argv[1]);
    if (bitmapslab(BITMAP_DESCRIBE, 0, &info) < 0)
        die("cannot read the bitmap slab");
    print_bitmap_slab(&info);
    return 0;
}
