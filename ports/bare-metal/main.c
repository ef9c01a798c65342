// The allocator with no kernel under it: the port's self-test on every hart, and then a cache at
// work. `make example` runs it, on 64 bits and on 32.

#include "kmalloc.h"
#include "slab_selftest.h"

static struct page_descriptor descriptors[PAGES];
static const struct kmem_config config = {
    .memory = memory, .pages = PAGES, .descriptors = descriptors};

struct packet {
    struct packet *next;
    char payload[504 - sizeof(struct packet *)];
};

static int use_the_allocator(void)
{
    if (!kmalloc_init())
        return 1;

    unsigned free_at_start = free_page_count;
    struct kmem_cache *packets = kmem_cache_create("packet", sizeof(struct packet));
    char *text = kzalloc(100);

    if (!packets || !text)
        return 1;
    print("kzalloc(100) gave %u bytes\n", (unsigned)ksize(text));
    kfree(text);

    struct packet *queue = NULL;
    unsigned count = 0;

    for (struct packet *packet; (packet = kmem_cache_alloc(packets)); count++) {
        packet->next = queue;
        queue = packet;
    }
    print("%u packets fit in %u pages\n", count, free_at_start);
    while (queue) {
        struct packet *done = queue;

        queue = done->next;
        kmem_cache_free(packets, done);
    }

    kmem_cache_shrink(packets);
    if (SLAB_WATCH)
        print_kmem_cache(packets, NULL);
    kmem_cache_destroy(packets);
    print("%u of %u pages are back\n", free_page_count, free_at_start);
    return free_page_count != free_at_start;
}

void on_tick(void)
{
    slab_selftest_interrupt();
}

static void say(const char *text)
{
    print("%s", text);
}

// The other harts wait in the self-test until hart 0 has come to it.
void run_hart(unsigned hart)
{
    if (hart == 0) {
        print("%u harts of %u bits\n", HARTS, 8 * (unsigned)sizeof(void *));
        for (unsigned i = 0; i < PAGES; i++)
            give_page(memory[i]);
        kmem_init(&config);
    }
    start_ticks();

    bool is_good = slab_selftest(&config, hart, HARTS, say);

    if (hart == 0)
        power_off(is_good ? use_the_allocator() : 1);
}
