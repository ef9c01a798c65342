// usage: directed [TEST]. Runs one directed test, or all of them.

#include "tests/slab/directed/directed.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static struct {
    const char *name;
    void (*run)(void);
} tests[128];
static size_t test_count;

static char *printed;
static size_t printed_size;

unsigned flags_for_all;
void *objects[MOST_OBJECTS];

void add_test(const char *name, void (*run)(void))
{
    CHECK(test_count < COUNT_OF(tests));
    tests[test_count].name = name;
    tests[test_count++].run = run;
}

size_t each_below(size_t count)
{
    for (size_t index = 0; index < count; index++) {
        pid_t child = fork();
        int status;

        if (child == 0)
            return index;
        CHECK(child > 0 && waitpid(child, &status, 0) == child);
        if (status != 0)
            fail("that was with value %zu of %zu", index + 1, count);
    }
    exit(0);
}

// The allocator takes nothing from malloc, so a search for leaks would only slow each exit.
int __lsan_is_turned_off(void)
{
    return 1;
}

struct kmem_cache *make_tended(size_t size, unsigned flags, void (*construct)(void *),
                               void (*destruct)(void *))
{
    struct kmem_cache_options options = {0, flags, construct, destruct};
    struct kmem_cache *cache = kmem_cache_create_with("test", size, &options);

    CHECK(cache);
    return cache;
}

struct kmem_cache *make_cache(size_t size, unsigned flags)
{
    return make_tended(size, flags, NULL, NULL);
}

void destroy_last(struct kmem_cache *cache)
{
    CHECK(kmem_cache_check(cache) == 0);
    kmem_cache_destroy(cache);
    CHECK(port_pages_used() == 0);
}

struct kmem_cache_stats stats_of(struct kmem_cache *cache)
{
    struct kmem_cache_stats stats;

    kmem_cache_get_stats(cache, &stats);
    return stats;
}

void use_up_in_cache(struct kmem_cache *cache)
{
    for (unsigned count = stats_of(cache).in_cache_objects; count > 0; count--)
        CHECK(PAGE(kmem_cache_alloc(cache)) == AT(cache));
}

void take(struct kmem_cache *cache, unsigned hart, size_t count)
{
    CHECK(count <= MOST_OBJECTS);
    port_move_to(hart);
    for (size_t i = 0; i < count; i++)
        CHECK((objects[i] = kmem_cache_alloc(cache)));
}

void thin_out(struct kmem_cache *cache, size_t live, size_t left)
{
    for (; live > left; live--) {
        size_t chosen = pick(live);

        kmem_cache_free(cache, objects[chosen]);
        objects[chosen] = objects[live - 1];
    }
}

void give(struct kmem_cache *cache, unsigned hart, size_t count)
{
    port_move_to(hart);
    thin_out(cache, count, 0);
}

void burst(struct kmem_cache *cache, unsigned from, unsigned to, size_t count)
{
    take(cache, from, count);
    give(cache, to, count);
}

void burst_in_order(struct kmem_cache *cache, unsigned from, unsigned to, size_t count)
{
    port_move_to(from);
    CHECK(kmem_cache_alloc_bulk(cache, count, objects));
    port_move_to(to);
    kmem_cache_free_bulk(cache, count, objects);
}

void trim_those_who_asked(int times)
{
    while (times--) {
        for (unsigned hart = 0; hart < HARTS; hart++) {
            if (port_trim_requested[hart]) {
                port_move_to(hart);
                port_trim_requested[hart] = kmem_trim();
            }
        }
    }
}

const char *take_output(void)
{
    static char *taken;

    if (port_output)
        fclose(port_output);
    free(taken);
    taken = printed;
    port_output = open_memstream(&printed, &printed_size);
    CHECK(port_output);
    return taken;
}

void expect_text(const char *output, const char *format, ...)
{
    char text[1024];
    va_list args;

    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    if (!strstr(output, text))
        fail("expected:\n%s\nin the output:\n%s", text, output);
}

void expect_silence(void)
{
    const char *output = take_output();

    if (*output)
        fail("expected no output, but got:\n%s", output);
}

const char *expect_report(const char *cache_name, const char *bug)
{
    const char *output = take_output();

    expect_text(output, "[slab] BUG in cache %s: %s", cache_name, bug);
    CHECK(!strstr(strstr(output, "BUG") + 1, "BUG"));
    return output;
}

static unsigned extra_flags(const char *cache_name)
{
    (void)cache_name;
    return flags_for_all;
}

static size_t test_called(const char *name)
{
    for (size_t i = 0; i < test_count; i++)
        if (strcmp(tests[i].name, name) == 0)
            return i;
    fail("there is no test called %s", name);
}

int main(int argc, char **argv)
{
    size_t chosen = argc > 1 ? test_called(argv[1]) : each_below(test_count);

    fprintf(stderr, "%s\n", tests[chosen].name);
    take_output();
    port_start(HARTS, PAGES, extra_flags);
    kmem_set_logging(true);
    tests[chosen].run();
    return 0;
}
