// That kernel, as a host program. The test has given kmalloc.h's names the prefix my_. With an
// argument, it ends with a second free.

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kmalloc.h"
#include "slab_selftest.h"

#define PAGES 256
#define COUNT 40

static _Alignas(4096) char memory[PAGES][4096];
static struct page_descriptor descriptors[PAGES];
static char *free_pages[PAGES];
static int free_count;

char *kalloc(void)
{
    return free_count ? free_pages[--free_count] : NULL;
}

void kfree(char *page)
{
    free_pages[free_count++] = page;
}

void cprintf(const char *format, const char *only_a_string)
{
    assert(strcmp(format, "%s") == 0);
    fputs(only_a_string, stdout);
}

void panic(const char *message)
{
    printf("panic: %s\n", message);
    exit(1);
}

static void say(const char *text)
{
    fputs(text, stderr);
}

static void use(struct kmem_cache *cache)
{
    void *objects[COUNT];

    assert(cache && kmem_cache_alloc_bulk(cache, COUNT, objects));
    for (size_t i = 0; i < COUNT; i++)
        memset(objects[i], 1, kmem_cache_size(cache));
    if (SLAB_WATCH)
        print_kmem_cache(cache, NULL);
    kmem_cache_free_bulk(cache, COUNT, objects);
    kmem_cache_destroy(cache);
    assert(free_count == PAGES);
}

int main(int argc, char **argv)
{
    struct kmem_config config = {.memory = memory, .pages = PAGES, .descriptors = descriptors};

    (void)argv;
    for (int i = 0; i < PAGES; i++)
        kfree(memory[i]);
    kmem_init(&config);
    assert(slab_selftest(&config, 0, 1, say));
    if (SLAB_WATCH)
        kmem_set_logging(true);
    use(kmem_cache_create("traced", 504));
    use(kmem_cache_create_with("wants-a-run", 1100, NULL));
    assert(my_kmalloc_init());

    char *text = my_krealloc(my_kzalloc(10), 100);

    assert(text && text[9] == 0 && my_ksize(text) >= 100);
    my_kfree(my_kmalloc(4096));
    my_kfree(my_kmalloc_nowait(8));
    my_kfree(text);
    if (argc > 1)
        my_kfree(text);
    return 0;
}
