#include "kernel/fs/mount.h"

#include "kernel/arch/machine.h"
#include "kernel/fs/blocks.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/inode.h"
#include "kernel/fs/pipe.h"
#include "kernel/kmalloc.h"
#include "kernel/lib/print.h"
#include "kernel/proc/wait.h"
#include "kernel/stat.h"

static const char *disk_problem;
static struct wait_queue disk_waiters;

void disk_sleep(struct spinlock *lock)
{
    wait_on(&disk_waiters, lock);
}

void disk_wake(void)
{
    wake_all(&disk_waiters);
}

void fs_init(void)
{
    if (!buffers_init() || !inodes_init() || !pipes_init() || !file_tables_init())
        panic("no memory for the file system's caches");
    if (machine.initrd)
        ram_disk_open(&disk);
    else
        disk_problem = virtio_disk_open(&disk);
}

static const char *check_root(void)
{
    operation_begin();
    struct dinode root = dinode_load(ROOTINO);
    operation_end(true);
    return root.type == T_DIR && root.nlink > 0 ? NULL : "the root inode is not a sound directory";
}

// An orphan is a file that was open when its last name went. A crash leaves it on the disk.

// The inode table is read in large pieces, past the buffer cache, to keep booting quick.
#define INODES_PER_READ 1024

enum finding {
    OTHER,
    ORPHAN,
    DIRECTORY, // one that has a name
};

struct survey {
    struct dinode table[INODES_PER_READ];
    bool any_orphan;
    uint8 findings[]; // by inode number
};

static bool survey_inodes(struct survey *survey)
{
    for (uint number = 0; number < superblock.ninodes; number++) {
        const struct dinode *dinode = &survey->table[number % INODES_PER_READ];

        if (number % INODES_PER_READ == 0) {
            uint left = superblock.ninodes - number;
            uint blocks = ((left < INODES_PER_READ ? left : INODES_PER_READ) + IPB - 1) / IPB;

            if (!disk.read(superblock.inodestart + number / IPB, blocks, survey->table))
                return false;
        }
        if (number == 0 || dinode->type == 0)
            continue;
        if (dinode->nlink == 0) {
            survey->findings[number] = ORPHAN;
            survey->any_orphan = true;
        } else if (dinode->type == T_DIR) {
            survey->findings[number] = DIRECTORY;
        }
    }
    return true;
}

// On a damaged image, a link count of 0 may be a lie. Such a file keeps its contents.
static void spare_children(struct survey *survey, uint directory)
{
    operation_begin();
    const struct dinode dinode = dinode_load(directory);

    for (uint at = 0; at + sizeof(struct dirent) <= dinode.size; at += sizeof(struct dirent)) {
        const char *block = dinode_view_block(&dinode, at / BSIZE);
        uint child = ((const struct dirent *)(block + at % BSIZE))->inum;

        if (child < superblock.ninodes && survey->findings[child] == ORPHAN) {
            printf("fs: damaged image: inode %u has a name, but a link count of 0\n", child);
            survey->findings[child] = OTHER;
        }
    }
    operation_end(true);
}

static void free_unnamed(struct survey *survey)
{
    for (uint number = ROOTINO; number < superblock.ninodes; number++) {
        if (survey->findings[number] == DIRECTORY)
            spare_children(survey, number);
    }
    for (uint number = ROOTINO; number < superblock.ninodes; number++) {
        if (survey->findings[number] != ORPHAN)
            continue;
        operation_begin();
        dinode_free(number);
        if (operation_end(true))
            printf("fs: freed inode %u, which a crash left without a name\n", number);
    }
}

// Gives NULL, or why it could not look for them.
static const char *free_orphans(void)
{
    struct survey *survey = kzalloc(sizeof(*survey) + superblock.ninodes);

    if (survey == NULL)
        return "out of memory";

    bool readable = survey_inodes(survey);
    if (readable && survey->any_orphan)
        free_unnamed(survey);
    kfree(survey);
    return readable ? NULL : "I/O error in reading the inodes";
}

// Gives NULL, or why the image cannot be used.
static const char *open_image(void)
{
    const char *problem = superblock_read();

    if (problem == NULL)
        problem = journal_recover();
    if (problem == NULL)
        problem = check_root();
    if (problem == NULL && !disk.read_only)
        problem = free_orphans();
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
