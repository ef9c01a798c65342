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

struct kmem_cache *make_cache(size_t size, unsigned flags)
{
    struct kmem_cache *cache =
        kmem_cache_create_with("test", size, &(struct kmem_cache_options){.flags = flags});

    CHECK(cache);
    return cache;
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

void trim_those_who_asked(void)
{
    for (unsigned hart = 0; hart < HARTS; hart++) {
        if (port_trim_requested[hart]) {
            port_move_to(hart);
            port_trim_requested[hart] = kmem_trim();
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

static unsigned extra_flags(const char *cache_name)
{
    (void)cache_name;
    return flags_for_all;
}

static bool passes(void (*run)(void))
{
    pid_t child = fork();
    int status;

    if (child == 0) {
        take_output();
        port_start(HARTS, PAGES, extra_flags);
        kmem_set_logging(true);
        run();
        exit(0);
    }
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    return status == 0;
}

int main(int argc, char **argv)
{
    unsigned ran = 0;
    unsigned failed = 0;

    for (size_t i = 0; i < test_count; i++) {
        if (argc > 1 && strcmp(argv[1], tests[i].name) != 0)
            continue;
        ran++;
        if (!passes(tests[i].run)) {
            fprintf(stderr, "    in test %s\n", tests[i].name);
            failed++;
        }
    }
    if (ran == 0)
        fail("there is no test called %s", argv[1]);
    printf("%u passed, %u failed\n", ran - failed, failed);
    return failed > 0;
}
