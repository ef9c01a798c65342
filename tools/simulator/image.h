// The guest's ELF file, and the memory that it is loaded into.
#pragma once

#include <elfutils/libdw.h>
#include <stddef.h>
#include <stdint.h>

#include "kernel/arch/memory.h"
#include "tools/simulator/calls.h"
#include "tools/simulator/spins.h"

#define IMAGE_START (DIRECT_MAP + SIMULATED_RAM)

struct image {
    Elf *elf;
    Dwarf *dwarf;
    uint64_t data_start;           // below this lie the code and the constants
    uint64_t start, call, request; // the addresses of simulator_start and the like
    struct wait_loop wait_loops[WAIT_LOOPS];
};

// Ends the program, with a message, if the file is no guest.
void image_open(struct image *image, const char *path);

// Gives `bytes` of memory, with the image at its start.
char *image_load(const struct image *image, size_t bytes);

// Gives `memory`, or ends the program if it is NULL.
void *checked(void *memory);

// It costs nothing until it is touched, and is never freed.
void *zeroed_memory(size_t bytes);
