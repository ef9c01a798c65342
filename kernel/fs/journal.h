// The log on the disk, which makes a set of block writes happen wholly or not at all.
#pragma once

#include "kernel/types.h"

// The most blocks in one commit. xv6 can replay this many, so it can open any image that we leave.
#define JOURNAL_MAX_BLOCKS 30

struct buffer;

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
