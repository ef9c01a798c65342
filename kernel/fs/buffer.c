// The cache of disk blocks.
#include "kernel/fs/blocks.h"
#include "kernel/lib/spinlock.h"
#include "kernel/page/reclaim.h"
#include "kernel/slab.h"

#define BUCKETS 512
#define RESERVE (JOURNAL_MAX_BLOCKS + 2) // more than will ever be pinned at once

static struct kmem_cache *buffer_cache;

// Only one operation runs at a time, so the lock is there for the shrinker, which may run anywhere.
// It guards the lists and `in_hand`, and is never held across an allocation.
static struct spinlock lock;
static struct list_head buckets[BUCKETS];
static struct list_head by_age = LIST_HEAD_INIT(by_age); // every buffer, the most recent last
static struct buffer *in_hand;

static void buffers_shrink(void)
{
    struct buffer *buffer;

    spin_lock(&lock);
    list_for_each_entry_safe (buffer, &by_age, by_age) {
        if (buffer == in_hand || buffer->pinned || buffer->reserved)
            continue;
        list_del(&buffer->by_age);
        list_del(&buffer->in_bucket);
        kmem_cache_free(buffer_cache, buffer);
    }
    spin_unlock(&lock);
}

// A buffer that holds no block and is on no list; NULL if memory is out.
static struct buffer *buffer_create(bool reserved)
{
    struct buffer *buffer = kmem_cache_alloc(buffer_cache);

    if (buffer == NULL)
        return NULL;
    list_init(&buffer->by_age);
    list_init(&buffer->in_bucket);
    buffer->block = 0;
    buffer->pinned = false;
    buffer->reserved = reserved;
    return buffer;
}

bool buffers_init(void)
{
    // One-page slabs, so that the cache can still grow when memory is fragmented.
    const struct kmem_cache_options options = {.flags = KMEM_ONE_PAGE};

    for (int i = 0; i < BUCKETS; i++)
        list_init(&buckets[i]);
    buffer_cache = kmem_cache_create_with("buffer", sizeof(struct buffer), &options);
    if (buffer_cache == NULL)
        return false;
    for (int i = 0; i < RESERVE; i++) {
        struct buffer *buffer = buffer_create(true);

        if (buffer == NULL)
            return false;
        list_add(&buffer->by_age, &by_age);
    }
    reclaim_register(buffers_shrink);
    return true;
}

// The caller holds the lock.
static struct buffer *find(uint block)
{
    struct buffer *buffer;

    list_for_each_entry (buffer, &buckets[block % BUCKETS], in_bucket) {
        if (buffer->block == block)
            return buffer;
    }
    return NULL;
}

// The caller holds the lock. The reserve is large enough that there always is one.
static struct buffer *oldest_unpinned(void)
{
    struct buffer *buffer = list_first_entry(&by_age, struct buffer, by_age);

    while (buffer->pinned)
        buffer = list_entry(buffer->by_age.next, struct buffer, by_age);
    return buffer;
}

// A buffer for a block that has none. The caller holds the lock, which this drops to allocate.
static struct buffer *find_room(void)
{
    struct buffer *buffer = oldest_unpinned();

    if (buffer->block == 0)
        return buffer;
    spin_unlock(&lock);
    buffer = buffer_create(false);
    spin_lock(&lock);
    return buffer != NULL ? buffer : oldest_unpinned();
}

struct buffer *buffer_take(uint block)
{
    // Scans ask for one block many times over. Only this side writes `in_hand`.
    if (in_hand != NULL && in_hand->block == block)
        return in_hand;

    spin_lock(&lock);
    struct buffer *buffer = find(block);
    if (buffer == NULL) {
        buffer = find_room();
        buffer->block = block;
        buffer->filled = false;
        list_move(&buffer->in_bucket, &buckets[block % BUCKETS]);
    }
    list_move_tail(&buffer->by_age, &by_age);
    in_hand = buffer;
    spin_unlock(&lock);
    return buffer;
}

void buffer_put_down(void)
{
    spin_lock(&lock);
    in_hand = NULL;
    spin_unlock(&lock);
}

void buffer_unpin(struct buffer *buffer, bool written)
{
    spin_lock(&lock);
    buffer->filled = written;
    buffer->pinned = false;
    spin_unlock(&lock);
}
