// The eight cases of slabtest. Each runs to its end within one system call, on a bitmap slab of
// its own: other users cannot upset its counts, and a kill leaves nothing behind.
#include "kernel/check/slabtest.h"

#include "kernel/bitmap/bitmap_slab.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/print.h"

#define MANY 200

struct test {
    struct bitmap_slab slab;
    unsigned char *objects[BITMAP_CLASSES * MANY]; // NULL where none is held
    short sizes[BITMAP_CLASSES * MANY];
    const char *problem; // the first one; once it is set, the steps below do nothing
};

static void expect(struct test *test, bool condition, const char *problem)
{
    if (!condition && !test->problem)
        test->problem = problem;
}

static bool is_filled_with(const unsigned char *object, int size, unsigned char byte)
{
    for (int i = 0; i < size; i++) {
        if (object[i] != byte)
            return false;
    }
    return true;
}

// Never 0 or junk, and different for neighbours.
static unsigned char pattern(int index)
{
    return 0x80 + index % 127;
}

// Allocates objects[first] and the `count` - 1 after it.
static void take(struct test *test, int first, int count, int size)
{
    for (int i = first; i < first + count && !test->problem; i++) {
        unsigned char *object = bitmap_slab_alloc(&test->slab, size);

        expect(test, object, "an allocation failed; is memory full?");
        if (!object)
            return;
        expect(test, is_filled_with(object, size, 0), "a new object is not zeroed");
        test->objects[i] = __builtin_memset(object, pattern(i), size);
        test->sizes[i] = (short)size;
    }
}

// Frees those that are held among objects[first] and the `count` - 1 after it.
static void give(struct test *test, int first, int count)
{
    for (int i = first; i < first + count && !test->problem; i++) {
        unsigned char *object = test->objects[i];
        int size = test->sizes[i];

        if (!object)
            continue;
        expect(test, is_filled_with(object, size, pattern(i)), "an object's contents changed");
        expect(test, bitmap_slab_free(&test->slab, object, size), "a free was refused");
        test->objects[i] = NULL;
    }
}

static void expect_counts(struct test *test, int size, unsigned used, unsigned pages)
{
    const struct bitmap_class *class = &test->slab.classes[bitmap_class_of(size)];

    expect(test, class->used == used, "a class has the wrong number of objects in use");
    expect(test, class->page_count == pages, "a class has the wrong number of pages");
}

static void one_object(struct test *test)
{
    take(test, 0, 1, 2048);
    expect_counts(test, 2048, 1, 1);
}

static void odd_size(struct test *test)
{
    take(test, 0, 2, 300);
    expect_counts(test, 512, 2, 1);
    expect_counts(test, 256, 0, 0);
    expect(test, test->objects[1] - test->objects[0] == 512, "300 is not rounded up to 512");
    expect(test, !bitmap_slab_alloc(&test->slab, 0), "size 0 is served");
    expect(test, !bitmap_slab_alloc(&test->slab, -1), "a negative size is served");
    expect(test, !bitmap_slab_alloc(&test->slab, BITMAP_MAX_SIZE + 1), "size 2049 is served");
}

static void take_of_each_class(struct test *test, int count)
{
    for (int i = 0; i < BITMAP_CLASSES; i++) {
        int size = BITMAP_MIN_SIZE << i;

        take(test, i * count, count, size);
        expect_counts(test, size, count, (count * size + BITMAP_PAGE_SIZE - 1) / BITMAP_PAGE_SIZE);
    }
}

static void one_of_each(struct test *test)
{
    take_of_each_class(test, 1);
}

static void many_of_each(struct test *test)
{
    take_of_each_class(test, MANY);
}

static void page_cap(struct test *test)
{
    take(test, 0, MANY, 2048);
    expect(test, !bitmap_slab_alloc(&test->slab, 2048), "the 201st object is served");
    expect_counts(test, 2048, MANY, BITMAP_MAX_PAGES);
}

static void again_after_freeing_all(struct test *test)
{
    take(test, 0, MANY, 2048);

    const unsigned char *first = test->objects[0];

    give(test, 0, MANY);
    expect_counts(test, 2048, 0, 1);
    take(test, 0, MANY, 2048);
    expect_counts(test, 2048, MANY, BITMAP_MAX_PAGES);
    expect(test, test->objects[0] == first, "the class did not keep its first page");
}

static void refill_some(struct test *test)
{
    static const int holes[] = {2, 5, 7, 12};
    const unsigned char *were[4];

    take(test, 0, 16, 512);
    for (int i = 3; i >= 0; i--) {
        were[i] = test->objects[holes[i]];
        give(test, holes[i], 1);
        if (test->problem)
            return;
        expect(test, is_filled_with(were[i], 512, BITMAP_JUNK), "a freed object holds no junk");
    }
    expect_counts(test, 512, 12, 2);
    for (int i = 0; i < 4; i++) {
        take(test, holes[i], 1, 512);
        expect(test, test->objects[holes[i]] == were[i], "the lowest free object did not go first");
    }
    expect_counts(test, 512, 16, 2);
}

static void refill_middle_page(struct test *test)
{
    char *const *pages = test->slab.classes[bitmap_class_of(512)].pages;

    take(test, 0, 24, 512);
    give(test, 8, 8);
    expect_counts(test, 512, 16, 2);
    expect(test, !pages[1], "the middle page was not given back");
    take(test, 8, 8, 512);
    expect_counts(test, 512, 24, 3);
    expect(test, pages[1] == (char *)test->objects[8], "the new page is not in the middle");
}

static const struct {
    const char *purpose;
    void (*run)(struct test *test);
} cases[SLABTEST_CASES] = {
    {"one object of 2048 bytes", one_object},
    {"a size that is no power of two", odd_size},
    {"one object of each class", one_of_each},
    {"200 objects of each class", many_of_each},
    {"the cap of 100 pages", page_cap},
    {"allocating again after freeing all", again_after_freeing_all},
    {"freeing and refilling some of sixteen 512-byte objects", refill_some},
    {"freeing a middle page and refilling it", refill_middle_page},
};

// Every case ends alike: what it holds is intact, and freeing that leaves only first pages.
static void free_everything(struct test *test)
{
    give(test, 0, BITMAP_CLASSES * MANY);
    for (int i = 0; i < BITMAP_CLASSES; i++)
        expect_counts(test, BITMAP_MIN_SIZE << i, 0, test->slab.classes[i].pages[0] != NULL);
}

bool slabtest_run(long number, struct slabtest_result *result)
{
    if (number < 1 || number > SLABTEST_CASES)
        return false;

    struct test *test = kzalloc(sizeof(*test));
    const char *problem = "out of memory";

    __builtin_memset(result, 0, sizeof(*result));
    if (test) {
        cases[number - 1].run(test);
        bitmap_slab_describe(&test->slab, &result->fullest);
        free_everything(test);
        bitmap_slab_clear(&test->slab);
        problem = test->problem;
        kfree(test);
    }
    snprintf(result->purpose, sizeof(result->purpose), "%s", cases[number - 1].purpose);
    snprintf(result->problem, sizeof(result->problem), "%s", problem ? problem : "");
    return true;
}
