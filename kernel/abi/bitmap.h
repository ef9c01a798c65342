// What the bitmapslab system call takes and gives.
#pragma once

#define BITMAP_CLASSES    9 // of 8, 16, ... 2048 bytes
#define BITMAP_MIN_SIZE   8
#define BITMAP_MAX_SIZE   2048
#define BITMAP_MAX_PAGES  100 // in one class
#define BITMAP_SHOWN_BITS 32
#define SLABTEST_CASES    8

enum bitmap_request {
    BITMAP_COUNT,    // returns the objects in use in class `arg`
    BITMAP_DESCRIBE, // fills a struct bitmap_info
    BITMAP_TEST,     // runs slabtest's case `arg`, from 1, and fills a struct slabtest_result
};

struct bitmap_class_info {
    unsigned size;
    unsigned pages;
    unsigned used_objects;
    unsigned free_objects;    // on those pages
    unsigned long first_bits; // bit i is set while object i is in use
};

struct bitmap_info {
    struct bitmap_class_info classes[BITMAP_CLASSES];
};

struct slabtest_result {
    char purpose[64];
    char problem[64];           // empty if the case passed
    struct bitmap_info fullest; // the slab before the case freed what it held
};
