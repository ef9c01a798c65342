// Reads and prints the state of the bitmap slab.
#include "kernel/abi/bitmap.h"
#include "user/hartslab.h"

int numobj_slab(int class_index)
{
    return (int)bitmapslab(BITMAP_COUNT, class_index, NULL);
}

void print_bitmap_slab(const struct bitmap_info *info)
{
    printf("size  num_pages  used_objects  free_objects  bitmap\n");
    for (int i = 0; i < BITMAP_CLASSES; i++) {
        const struct bitmap_class_info *row = &info->classes[i];
        char bits[BITMAP_SHOWN_BITS + 1] = "";

        for (int bit = 0; bit < BITMAP_SHOWN_BITS; bit++)
            bits[bit] = row->first_bits >> bit & 1 ? '1' : '0';
        printf("%4u  %9u  %12u  %12u  %s\n", row->size, row->pages, row->used_objects,
               row->free_objects, bits);
    }
}
