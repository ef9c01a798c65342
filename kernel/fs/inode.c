#include "kernel/fs/inode.h"

#include "kernel/fs/blocks.h"
#include "kernel/fs/lookup_lock.h"
#include "kernel/lib/string.h"
#include "kernel/page/reclaim.h"
#include "kernel/proc/usercopy.h"
#include "kernel/slab.h"
#include "kernel/stat.h"

#define BUCKETS 512

static struct kmem_cache *inode_cache;

// Every inode in memory; unused ones stay until memory is short. Guarded by the lookup lock.
static _Alignas(CACHE_LINE) struct inode *buckets[BUCKETS];

static size_t inode_size(void)
{
    struct inode *inode;

    return sizeof(*inode) + hart_count() * sizeof(inode->references[0]);
}

// The pointer in the table to that inode, or to NULL. The caller holds the lookup lock.
static struct inode **link_to(uint number)
{
    struct inode **link = &buckets[number % BUCKETS];

    while (*link != NULL && (*link)->number != number)
        link = &(*link)->next;
    return link;
}

// Frees the inode unless it has references. The caller holds the lookup lock to write.
static bool evict_if_unused(struct inode *inode)
{
    long references = 0;

    for (int share = 0; share < (int)hart_count(); share++)
        references += inode->references[share].count;
    if (references != 0)
        return false;
    *link_to(inode->number) = inode->next;
    kmem_cache_free(inode_cache, inode);
    return true;
}

static void inodes_shrink(void)
{
    lookup_write_lock();
    for (int i = 0; i < BUCKETS; i++) {
        for (struct inode *inode = buckets[i], *next; inode != NULL; inode = next) {
            next = inode->next;
            evict_if_unused(inode);
        }
    }
    lookup_write_unlock();
}

bool inodes_init(void)
{
    const struct kmem_cache_options options = {.align = CACHE_LINE};

    inode_cache = kmem_cache_create_with("inode", inode_size(), &options);
    if (inode_cache == NULL)
        return false;
    reclaim_register(inodes_shrink);
    return true;
}

struct inode *inode_get_cached(uint number, int share)
{
    struct inode *inode = *link_to(number);

    if (inode != NULL)
        inode->references[share].count++;
    return inode;
}

struct inode *inode_get(uint number)
{
    int share = lookup_read_lock();
    struct inode *inode = inode_get_cached(number, share);

    lookup_read_unlock(share);
    if (inode != NULL)
        return inode;

    // Only operations add to the table, so nobody else can add this inode meanwhile.
    struct dinode dinode = dinode_load(number);
    if (operation_has_failed())
        return NULL;
    inode = kmem_cache_alloc(inode_cache);
    if (inode == NULL)
        return NULL;
    memset(inode, 0, inode_size());
    inode->number = number;
    inode->type = dinode.type;
    inode->major = dinode.major;
    inode->references[share].count = 1;

    lookup_write_lock();
    *link_to(number) = inode;
    lookup_write_unlock();
    return inode;
}

struct inode *inode_evict_or_get(uint number)
{
    lookup_write_lock();
    struct inode *inode = *link_to(number);
    if (inode != NULL)
        inode = evict_if_unused(inode) ? NULL : inode_get_cached(number, 0);
    lookup_write_unlock();
    return inode;
}

void inode_set_orphaned(struct inode *inode, struct inode *parent)
{
    lookup_write_lock();
    inode->orphaned = true;
    inode->parent = parent;
    lookup_write_unlock();
}

struct inode *inode_share(struct inode *inode)
{
    if (inode != NULL) {
        int share = lookup_read_lock();

        inode->references[share].count++;
        lookup_read_unlock(share);
    }
    return inode;
}

// Drops a reference to an orphan. If that was the last, frees it on the disk and returns its
// parent, which the caller must put in turn.
static struct inode *put_orphan(struct inode *inode)
{
    uint number = inode->number;
    struct inode *parent = inode->parent;

    operation_begin();
    lookup_write_lock();
    inode->references[0].count--;
    bool was_last = evict_if_unused(inode);
    lookup_write_unlock();
    if (was_last)
        dinode_free(number);
    operation_end(true); // should that fail, the next mount frees it
    return was_last ? parent : NULL;
}

void inode_put(struct inode *inode)
{
    while (inode != NULL) {
        int share = lookup_read_lock();
        bool orphaned = inode->orphaned;

        if (!orphaned)
            inode->references[share].count--;
        lookup_read_unlock(share);
        inode = orphaned ? put_orphan(inode) : NULL;
    }
}

int inode_stat(const struct inode *inode, uint64 user_dst)
{
    operation_begin();
    const struct dinode dinode = dinode_load(inode->number);
    if (!operation_end(true))
        return -1;

    struct stat status;
    memset(&status, 0, sizeof(status)); // its padding goes to the process too
    status.dev = ROOTDEV;
    status.ino = inode->number;
    status.type = dinode.type;
    status.nlink = dinode.nlink;
    status.size = dinode.size;
    return copy_to_user(user_dst, &status, sizeof(status));
}
