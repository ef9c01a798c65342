// Gathers the blocks that an operation changes, and commits or undoes them.
#include <stdarg.h>

#include "kernel/fs/blocks.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/proc/mutex.h"

static struct mutex lock; // held from begin to end; guards all below, and the disk
static struct buffer *changed[JOURNAL_MAX_BLOCKS];
static int changed_count;
static bool failed;
static bool log_is_stuck;       // an I/O error may have left a commit in the log
static uint nowhere[NINDIRECT]; // stands in for every block of a failed operation

void operation_begin(void)
{
    mutex_lock(&lock);
    failed = false;
}

void operation_fail(const char *format, ...)
{
    va_list arguments;

    if (failed)
        return;
    failed = true;
    va_start(arguments, format);
    print_begin();
    printf("fs: ");
    vprintf(format, arguments);
    printf("\n");
    print_end();
    va_end(arguments);
}

bool operation_has_failed(void)
{
    return failed;
}

// Undoing is free: the disk still has the old contents, and they will be read again.
static void unpin_changes(bool written)
{
    while (changed_count > 0)
        buffer_unpin(changed[--changed_count], written);
}

bool operation_commit(void)
{
    if (failed || changed_count == 0)
        return !failed;

    switch (journal_commit(changed, changed_count)) {
    case COMMIT_DONE:
        unpin_changes(true);
        break;
    case COMMIT_LOST:
        operation_fail("I/O error in writing the log");
        break;
    case COMMIT_UNSURE:
        log_is_stuck = true;
        operation_fail("I/O error in writing the log's header");
        break;
    case COMMIT_LOGGED:
        // The buffers stay pinned for good: until the log is replayed, the home blocks are stale.
        log_is_stuck = true;
        changed_count = 0;
        printf("fs: I/O error after a commit; the next mount will complete it\n");
        break;
    }
    return !failed;
}

void operation_make_room(int blocks)
{
    if (changed_count + blocks > journal_capacity())
        operation_commit();
}

bool operation_end(bool keep)
{
    if (keep)
        operation_commit();
    unpin_changes(false);
    buffer_put_down();

    bool ok = keep && !failed;
    mutex_unlock(&lock);
    return ok;
}

// The filled buffer for `block`, or NULL with the operation failed.
static struct buffer *fetch(uint block)
{
    if (failed)
        return NULL;

    struct buffer *buffer = buffer_take(block);
    if (!buffer->filled && !disk.read(block, 1, buffer->data)) {
        operation_fail("I/O error in reading block %u", block);
        return NULL;
    }
    buffer->filled = true;
    return buffer;
}

// Makes the buffer in hand part of the next commit, or fails the operation.
static void enlist(struct buffer *buffer)
{
    if (disk.read_only) {
        operation_fail("the disk is read-only");
    } else if (log_is_stuck) {
        operation_fail("read-only since an I/O error");
    } else if (buffer->pinned) {
        return;
    } else if (changed_count == journal_capacity()) {
        operation_fail("the image's log is too short for this change");
    } else {
        buffer->pinned = true;
        changed[changed_count++] = buffer;
    }
}

static void *zeros(void)
{
    return memset(nowhere, 0, sizeof(nowhere));
}

const void *block_view(uint block)
{
    struct buffer *buffer = fetch(block);

    return buffer != NULL ? buffer->data : zeros();
}

void *block_edit(uint block)
{
    struct buffer *buffer = fetch(block);

    if (buffer == NULL)
        return zeros();
    enlist(buffer);
    return failed ? zeros() : buffer->data;
}

void *block_edit_blank(uint block)
{
    if (failed)
        return zeros();

    struct buffer *buffer = buffer_take(block);
    enlist(buffer);
    if (failed)
        return zeros();
    buffer->filled = true;
    return memset(buffer->data, 0, BSIZE);
}
