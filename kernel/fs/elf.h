// Loading a program from an ELF file.
#pragma once

#include "kernel/arch/paging.h"
#include "kernel/proc/process.h"

struct program_image {
    struct page_table *space;
    uint64 size; // page-aligned; nothing is mapped from here up, even after a failure
    uint64 entry;
    enum sbrk_dialect dialect;
};

// Loads the file at `path`, a kernel string, into `image->space`, which is empty. Gives false if
// there is no such plain file, or after printing why it cannot be loaded. May sleep.
bool elf_load(const char *path, struct program_image *image);
