// Directed tests of the allocator's interface. Each runs in a process of its own, on the test port,
// with a fresh allocator and the log switched on.
#pragma once

#include "kmalloc.h"
#include "slab.h"
#include "tests/slab/check.h"
#include "tests/slab/port/port.h"

#define HARTS 6
#define PAGES PORT_MAX_PAGES

#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void add_##name(void)                                      \
    {                                                                                              \
        add_test(#name, name);                                                                     \
    }                                                                                              \
    static void name(void)

void add_test(const char *name, void (*run)(void));

// Runs the rest of the test once for each value, in a copy of the process. A second EACH thus tries
// every pair of values.
#define EACH(...)   VALUES(__VA_ARGS__)[each_below(COUNT_OF(VALUES(__VA_ARGS__)))]
#define VALUES(...) ((const unsigned[]){__VA_ARGS__})

// The same for 0, 1 and so on, up to `count` - 1.
size_t each_below(size_t count);

// Added to the flags of each cache that is made from now on.
extern unsigned flags_for_all;

// A cache called "test".
struct kmem_cache *make_cache(size_t size, unsigned flags);
struct kmem_cache *make_tended(size_t size, unsigned flags, void (*construct)(void *),
                               void (*destruct)(void *));
struct kmem_cache_stats stats_of(struct kmem_cache *cache);

// Fails unless the cache is sound, and every page is back once it has gone.
void destroy_last(struct kmem_cache *cache);

// Allocates the in-cache objects and never frees them, so that the rest come from slabs.
void use_up_in_cache(struct kmem_cache *cache);

// Room for the objects of a test. take() fills the first `count` on one hart, and give() frees them
// on one, in a random order.
#define MOST_OBJECTS 60000
extern void *objects[MOST_OBJECTS];
void take(struct kmem_cache *cache, unsigned hart, size_t count);
void give(struct kmem_cache *cache, unsigned hart, size_t count);
void burst(struct kmem_cache *cache, unsigned from, unsigned to, size_t count);

// A burst through the bulk calls, which frees in the order of allocation.
void burst_in_order(struct kmem_cache *cache, unsigned from, unsigned to, size_t count);

// Frees random ones of the first `live`, until the first `left` remain.
void thin_out(struct kmem_cache *cache, size_t live, size_t left);

// As a port should: trims each hart that has asked, which goes on asking while it has more.
void trim_those_who_asked(int times);

// What has been printed since the last call. It stays valid until the next.
const char *take_output(void);

// Fails, and shows `output`, unless that has the formatted text in it.
void expect_text(const char *output, const char *format, ...) __attribute__((format(printf, 2, 3)));
void expect_silence(void);

// Takes the output, which must hold this one BUG report and no other, and returns it.
const char *expect_report(const char *cache_name, const char *bug);

// An address as the log prints it.
#define ADDRESS      "0x%016lx"
#define AT(pointer)  ((unsigned long)(pointer))
#define PAGE(object) (AT(object) / MP2_SLAB_SIZE * MP2_SLAB_SIZE)
