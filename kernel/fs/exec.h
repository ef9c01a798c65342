// Starting a program.
#pragma once

#include "kernel/arch/paging.h"
#include "kernel/proc/process.h"

// elf.c: loading a program from an ELF file.

struct program_image {
    struct page_table *space;
    uint64 size; // page-aligned; nothing is mapped from here up, even after a failure
    uint64 entry;
    enum sbrk_dialect dialect;
};

// Loads the file at `path`, a kernel string, into `image->space`, which is empty. Gives false if
// there is no such plain file, or after printing why it cannot be loaded. May sleep.
bool elf_load(const char *path, struct program_image *image);

// exec.c: replacing the current process's program.

// Runs the program at `path` with the user's null-ended array of strings `user_argv`. Returns their
// count, which the program finds in a0, or -1 with the process unchanged. The first process has no
// memory yet, so its only argument is `path`.
int proc_exec(const char *path, uint64 user_argv);
