// Whatever looks at the disk's contents does so inside an operation. Operations run one at a time,
// and each one's changes reach the disk wholly or not at all.
//
// Nothing here returns an error. Once an operation has failed (an I/O error, a damaged image), it
// reads zeros and its changes go nowhere, so it runs harmlessly to operation_end(), which reports.
#pragma once

#include <stdbool.h>

#include "kernel/types.h"

bool operations_init(void);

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
