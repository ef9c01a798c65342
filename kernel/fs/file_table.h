// A process's descriptors and working directory. Only that process uses its table, so no lock.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "kernel/param.h"
#include "kernel/types.h"

struct file;
struct inode;

struct file_table {
    struct inode *cwd; // NULL stands for the root, so that a table can be made before the mount
    int limit;         // the slots from here up have never been used, and hold junk
    int search_from;   // no slot below this one is free
    struct file *files[NOFILE];
};

bool file_tables_init(void);

// A table with no files and the root as working directory; NULL if memory is out.
struct file_table *file_table_create(void);

// The lowest free descriptor that is `from` or above; -1 if there is none.
int file_table_find_free(const struct file_table *table, int from);

// Makes `fd`, which file_table_find_free() gave, stand for `file`. Takes the caller's reference.
// Descriptors must be installed in the order in which they were found.
void file_table_install(struct file_table *table, int fd, struct file *file);

// Frees the open descriptor `fd` and drops its reference.
void file_table_close(struct file_table *table, int fd);

// The file that `fd` stands for, or NULL.
static inline struct file *file_table_get(const struct file_table *table, int fd)
{
    return fd >= 0 && fd < table->limit ? table->files[fd] : NULL;
}
