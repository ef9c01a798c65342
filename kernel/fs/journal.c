// Commits changes through the disk's log, and completes a commit after a crash. A commit has four
// steps, and the disk's write cache is flushed after each:
//
//   1. the new contents go to the log;
//   2. the header names their home blocks: from here on, a crash completes the change;
//   3. the contents go home;
//   4. the header is cleared, so that the log may be overwritten.
//
// The part of the header that we use fits in one sector, so it cannot be torn.
#include "kernel/fs/blocks.h"

#define HEADER_ENTRIES (BSIZE / sizeof(uint) - 1)

struct journal_header {
    uint count;
    uint homes[HEADER_ENTRIES];
};

static struct journal_header header;

static uint log_block(uint entry)
{
    return superblock.logstart + 1 + entry;
}

static bool write_header(uint count)
{
    header.count = count;
    disk.write(superblock.logstart, &header);
    return disk.sync();
}

static const char *check_header(void)
{
    if (header.count >= superblock.nlog || header.count > HEADER_ENTRIES)
        return "the log's header counts more blocks than the log holds";
    for (uint i = 0; i < header.count; i++) {
        if (header.homes[i] < superblock.inodestart || header.homes[i] >= superblock.size)
            return "the log names a block outside the file system";
    }
    return NULL;
}

static bool replay(void)
{
    for (uint i = 0; i < header.count; i++) {
        struct buffer *home = buffer_take(header.homes[i]);

        if (!disk.read(log_block(i), 1, home->data))
            return false;
        disk.write(home->block, home->data);
        if (!disk.sync())
            return false;
    }
    buffer_put_down();
    return write_header(0);
}

const char *journal_recover(void)
{
    if (superblock.nlog == 0)
        return NULL;
    if (!disk.read(superblock.logstart, 1, &header))
        return "I/O error in reading the log";

    const char *problem = check_header();
    if (problem != NULL || header.count == 0)
        return problem;
    if (disk.read_only)
        return "the log must be replayed, but the disk is read-only";
    return replay() ? NULL : "I/O error in replaying the log";
}

int journal_capacity(void)
{
    if (superblock.nlog > JOURNAL_MAX_BLOCKS)
        return JOURNAL_MAX_BLOCKS;
    return superblock.nlog > 0 ? (int)superblock.nlog - 1 : 0;
}

enum commit_result journal_commit(struct buffer *const buffers[], int count)
{
    for (int i = 0; i < count; i++) {
        header.homes[i] = buffers[i]->block;
        disk.write(log_block(i), buffers[i]->data);
    }
    if (!disk.sync())
        return COMMIT_LOST;
    if (!write_header(count))
        return COMMIT_UNSURE;
    for (int i = 0; i < count; i++)
        disk.write(buffers[i]->block, buffers[i]->data);
    return disk.sync() && write_header(0) ? COMMIT_DONE : COMMIT_LOGGED;
}
