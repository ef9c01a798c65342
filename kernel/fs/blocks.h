// The file system's lowest layers, which deal in blocks. Each uses only those before it.
#pragma once

#include "kernel/dev/disk.h"
#include "kernel/fs.h"
#include "kernel/list.h"

// superblock.c: the mounted disk, and where its log, inodes and bitmap lie.

// Both are constant once mounted.
extern struct disk disk;
extern struct superblock superblock;

// Reads the geometry from the disk. Gives NULL, or what is wrong with it.
const char *superblock_read(void);

static inline uint first_data_block(void)
{
    return superblock.size - superblock.nblocks;
}

// buffer.c: copies of disk blocks. The cache grows while memory lasts, shrinks to a fixed reserve
// when it runs out, and works on in that reserve. Callers are inside an operation.

struct buffer {
    char data[BSIZE];
    struct list_head by_age;
    struct list_head in_bucket;
    uint block;    // 0, which no file system structure uses, if it holds none
    bool filled;   // `data` is the block's contents
    bool pinned;   // newer than the disk, so it must stay; set only while the buffer is in hand
    bool reserved; // never freed
};

bool buffers_init(void);

// The buffer for `block`, perhaps not yet filled. Cannot fail. It is "in hand", and so stays,
// until the next buffer_take() or buffer_put_down().
struct buffer *buffer_take(uint block);
void buffer_put_down(void);

// Lets a pinned buffer go. Unless the disk now holds the same, its contents are forgotten.
void buffer_unpin(struct buffer *buffer, bool written);

// journal.c: the log on the disk, which makes a set of block writes happen wholly or not at all.

// The most blocks in one commit. xv6 can replay this many, so it can open any image that we leave.
#define JOURNAL_MAX_BLOCKS 30

enum commit_result {
    COMMIT_DONE,
    COMMIT_LOST,   // an I/O error; the disk is as it was
    COMMIT_UNSURE, // an I/O error; the next mount may or may not find the change
    COMMIT_LOGGED, // an I/O error; the change is safe in the log, but not in its own blocks
};

// Finishes the commit that a crash interrupted, if any. Gives NULL, or why it cannot.
const char *journal_recover(void);

// The most blocks in one commit on this image.
int journal_capacity(void);

// Writes the buffers to their blocks. After COMMIT_UNSURE or COMMIT_LOGGED, do not call it again.
enum commit_result journal_commit(struct buffer *const buffers[], int count);

// operation.c: whatever looks at the disk's contents does so inside an operation. Operations run
// one at a time, and each one's changes reach the disk wholly or not at all.
//
// Nothing here returns an error. Once an operation has failed (an I/O error, a damaged image), it
// reads zeros and its changes go nowhere, so it runs harmlessly to operation_end(), which reports.

void operation_begin(void);

// Commits the changes if `keep`, else undoes them. True if `keep` and nothing failed. An operation
// that changed nothing does not touch the log.
bool operation_end(bool keep);

// Fails the operation. Prints the cause, unless it has failed already.
void operation_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
bool operation_has_failed(void);

// Commits what is done so far, which must leave the file system consistent. False if the operation
// has failed.
bool operation_commit(void);

// For work that may outgrow the log: commits, unless changes to `blocks` more blocks would fit.
void operation_make_room(int blocks);

// A block's contents, valid until the next call of any of these three.
const void *block_view(uint block);

// A block's contents to change (as they were, or zeroed), valid until the next commit.
void *block_edit(uint block);
void *block_edit_blank(uint block);

// free_map.c: the bitmap that says which data blocks are in use. Callers are inside an operation.

// A zeroed block, or 0 if the disk is full.
uint block_allocate(void);

void block_free(uint block);

// Whether a block number that the disk gave may be followed. Fails the operation if it is neither
// a data block nor 0.
bool block_is_usable(uint block);
