// Names for addresses, from the guest's debug information.
#pragma once

#include <elfutils/libdw.h>
#include <stdbool.h>
#include <stdint.h>

#define NAME_BYTES 128

// A variable, or what a pointer variable points at.
struct pointee {
    uint64_t start, bytes; // 0 bytes if nothing is known
    Dwarf_Off type;
    const char *name; // of the variable; or of the type, if it is a structure that is pointed at
    bool is_struct;
};

typedef uint64_t register_reader(unsigned number);

void names_start(Dwarf *dwarf);

// Allocated memory has no name of its own. So this looks for the pointer variables that are live at
// `pc`, and gives the largest thing that one points at and that holds the address.
struct pointee pointee_at(uint64_t address, uint64_t pc, register_reader *registers);
void keep_better(struct pointee *best, const struct pointee *other, uint64_t address);

// Such as heads[].first, kmem_cache.lock.raw.held or *slot; as a last resort, the source line.
// These three give texts that stay valid.
const char *name_of(uint64_t address, const struct pointee *pointee, uint64_t pc);
const char *source_line_at(uint64_t pc);

// The innermost, also if it is inlined, that is not a helper from a header.
const char *function_at(uint64_t pc);
