// The bitmap slab: nine classes, each a table of pages and a bit for every object on them.
// Nothing is stored in a free object, and nothing leads from an address to its page: the caller
// names the size, and both calls search that class's table.
#include "kernel/bitmap/bitmap_slab.h"

#include "kernel/page/page.h"

static unsigned size_of(int class_index)
{
    return (unsigned)BITMAP_MIN_SIZE << class_index;
}

static unsigned objects_per_page(int class_index)
{
    return BITMAP_PAGE_SIZE / BITMAP_MIN_SIZE >> class_index;
}

// The bit of the first object on a class's page.
static unsigned first_bit(int class_index, unsigned page)
{
    unsigned per_page = objects_per_page(class_index);

    return BITMAP_BITS - 2 * BITMAP_MAX_PAGES * per_page + page * per_page;
}

static bool bit_is_set(const struct bitmap_slab *slab, unsigned bit)
{
    return slab->bits[bit / 64] >> bit % 64 & 1;
}

static void flip_bit(struct bitmap_slab *slab, unsigned bit)
{
    slab->bits[bit / 64] ^= (uint64_t)1 << bit % 64;
}

// There must be one. The processor cannot count trailing zeros, so this halves the word instead.
static unsigned next_clear_bit(const struct bitmap_slab *slab, unsigned bit)
{
    uint64_t clear = ~slab->bits[bit / 64] >> bit % 64;

    while (!clear) {
        bit += 64 - bit % 64;
        clear = ~slab->bits[bit / 64];
    }
    for (unsigned width = 32; !(clear & 1); width /= 2) {
        if (!(clear << (64 - width))) {
            clear >>= width;
            bit += width;
        }
    }
    return bit;
}

int bitmap_class_of(int size)
{
    int class_index = 0;

    if (size <= 0 || size > BITMAP_MAX_SIZE)
        return -1;
    while (size_of(class_index) < (unsigned)size)
        class_index++;
    return class_index;
}

// The place of `page` in the class's table, or -1. NULL finds the lowest unused place.
static int find_page(const struct bitmap_class *class, const char *page)
{
    for (int place = 0; place < BITMAP_MAX_PAGES; place++) {
        if (class->pages[place] == page)
            return place;
    }
    return -1;
}

// The lowest page with a free object, which may be a new one, or -1.
static int page_with_room(struct bitmap_slab *slab, int class_index)
{
    struct bitmap_class *class = &slab->classes[class_index];
    unsigned per_page = objects_per_page(class_index);
    int place = 0;

    if (class->used < class->page_count * per_page) {
        while (class->page_used[place] == per_page || !class->pages[place])
            place++;
        return place;
    }
    place = find_page(class, NULL);
    if (place < 0)
        return -1;
    class->pages[place] = page_alloc(1);
    if (!class->pages[place])
        return -1;
    class->page_count++;
    slab->page_count++;
    return place;
}

void *bitmap_slab_alloc(struct bitmap_slab *slab, int size)
{
    int class_index = bitmap_class_of(size);
    int place = class_index < 0 ? -1 : page_with_room(slab, class_index);

    if (place < 0)
        return NULL;

    struct bitmap_class *class = &slab->classes[class_index];
    size_t class_size = size_of(class_index);
    unsigned first = first_bit(class_index, place);
    unsigned bit = next_clear_bit(slab, first);

    flip_bit(slab, bit);
    class->page_used[place]++;
    class->used++;
    return __builtin_memset(class->pages[place] + (bit - first) * class_size, 0, class_size);
}

bool bitmap_slab_free(struct bitmap_slab *slab, void *object, int size)
{
    int class_index = bitmap_class_of(size);
    unsigned offset = (uintptr_t)object % BITMAP_PAGE_SIZE;

    if (class_index < 0 || (uintptr_t)object < BITMAP_PAGE_SIZE || offset % size_of(class_index))
        return false;

    struct bitmap_class *class = &slab->classes[class_index];
    int place = find_page(class, (char *)object - offset);

    if (place < 0)
        return false;

    unsigned bit = first_bit(class_index, place) + offset / size_of(class_index);

    if (!bit_is_set(slab, bit))
        return false;
    __builtin_memset(object, BITMAP_JUNK, size_of(class_index));
    flip_bit(slab, bit);
    class->used--;
    if (--class->page_used[place] == 0 && place != 0) {
        page_free(class->pages[place], 1);
        class->pages[place] = NULL;
        class->page_count--;
        slab->page_count--;
    }
    return true;
}

void bitmap_slab_clear(struct bitmap_slab *slab)
{
    for (int i = 0; i < BITMAP_CLASSES; i++) {
        for (int place = 0; place < BITMAP_MAX_PAGES; place++) {
            if (slab->classes[i].pages[place])
                page_free(slab->classes[i].pages[place], 1);
        }
    }
    __builtin_memset(slab, 0, sizeof(*slab));
}

void bitmap_slab_describe(const struct bitmap_slab *slab, struct bitmap_info *info)
{
    for (int i = 0; i < BITMAP_CLASSES; i++) {
        const struct bitmap_class *class = &slab->classes[i];
        struct bitmap_class_info *row = &info->classes[i];

        *row = (struct bitmap_class_info){
            .size = size_of(i),
            .pages = class->page_count,
            .used_objects = class->used,
            .free_objects = class->page_count * objects_per_page(i) - class->used,
        };
        for (unsigned bit = 0; bit < BITMAP_SHOWN_BITS; bit++)
            row->first_bits |= (unsigned long)bit_is_set(slab, first_bit(i, 0) + bit) << bit;
    }
}
