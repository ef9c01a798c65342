// Unicorn says where a block of instructions starts, and which addresses it then loads and stores.
// This says which instruction makes each access, and how many instructions lie between them.
#pragma once

#include <stdint.h>

enum access_kind {
    ACCESS_PLAIN,
    ACCESS_ATOMIC,
    ACCESS_CONDITIONAL_STORE,
    ACCESS_REST, // a later part of one of those two, before which no other hart may run
};

struct access {
    uint16_t offset;       // of its instruction in the block
    uint16_t instructions; // in the block so far, its own included
    enum access_kind kind;
};

struct block {
    uint64_t address;
    unsigned bytes, instructions;
    unsigned cycle_register; // where its last instruction puts the cycle counter; 0 if it does not
    unsigned access_count;
    struct access accesses[];
};

// `code` is the host's copy of the block.
const struct block *block_describe(uint64_t address, const void *code, unsigned bytes);
