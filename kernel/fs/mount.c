#include "kernel/fs/mount.h"

#include "kernel/arch/memory.h"
#include "kernel/dev/virtio_disk.h"
#include "kernel/fs/dinode.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/inode.h"
#include "kernel/fs/journal.h"
#include "kernel/fs/operation.h"
#include "kernel/fs/pipe.h"
#include "kernel/fs/superblock.h"
#include "kernel/lib/print.h"
#include "kernel/page/page.h"
#include "kernel/stat.h"

// The inode table is read in pieces of this size, past the buffer cache, to keep booting quick.
#define SCRATCH_PAGES  16
#define SCRATCH_INODES (SCRATCH_PAGES * (PAGE_SIZE / sizeof(struct dinode)))

static const char *disk_problem;

void fs_init(void)
{
    if (!operations_init() || !inodes_init() || !pipes_init() || !file_tables_init())
        panic("no memory for the file system's caches");
    disk_problem = disk_init();
}

static const char *read_superblock(void *scratch)
{
    if (disk_block_count() < 2)
        return "the image is too short to hold a superblock";
    if (!disk_read(1, 1, scratch))
        return "I/O error in reading the superblock";
    return superblock_load(scratch, disk_block_count());
}

static const char *check_root(void)
{
    operation_begin();
    struct dinode root = dinode_load(ROOTINO);
    operation_end(true);
    return root.type == T_DIR && root.nlink > 0 ? NULL : "the root inode is not a sound directory";
}

static void free_orphan(uint number)
{
    operation_begin();
    dinode_free(number);
    if (operation_end(true))
        printf("fs: freed inode %u, which a crash left without a name\n", number);
}

static const char *free_orphans(struct dinode *scratch)
{
    for (uint first = 0; first < superblock.ninodes; first += SCRATCH_INODES) {
        uint count = superblock.ninodes - first;

        if (count > SCRATCH_INODES)
            count = SCRATCH_INODES;
        if (!disk_read(superblock.inodestart + first / IPB, (count + IPB - 1) / IPB, scratch))
            return "I/O error in reading the inodes";
        for (uint i = 0; i < count; i++) {
            if (first + i != 0 && scratch[i].type != 0 && scratch[i].nlink == 0)
                free_orphan(first + i);
        }
    }
    return NULL;
}

// Gives NULL, or why the image cannot be used.
static const char *open_image(void)
{
    void *scratch = page_alloc(SCRATCH_PAGES);

    if (scratch == NULL)
        return "out of memory";

    const char *problem = read_superblock(scratch);
    if (problem == NULL)
        problem = journal_recover();
    if (problem == NULL)
        problem = check_root();
    if (problem == NULL && !disk_is_read_only())
        problem = free_orphans(scratch);
    page_free(scratch, SCRATCH_PAGES);
    return problem;
}

int fs_mount(void)
{
    const char *problem = disk_problem != NULL ? disk_problem : open_image();

    if (problem == NULL)
        return 0;
    printf("fs: cannot mount: %s\n", problem);
    return -1;
}
