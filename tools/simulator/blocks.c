// Decodes the guest's instructions, to find the loads and stores. The encodings are those of the
// RISC-V unprivileged specification, for RV64IMAC.
#include "tools/simulator/blocks.h"

#include <stdlib.h>

#include "tools/simulator/image.h"

#define OPCODE_MASK   0x7f
#define OPCODE_LOAD   0x03
#define OPCODE_STORE  0x23
#define OPCODE_ATOMIC 0x2f

// The top five bits of an atomic instruction.
#define ATOMIC_LOAD_RESERVED     2
#define ATOMIC_STORE_CONDITIONAL 3

#define READ_CYCLE    0xc0002073 // csrr zero, cycle
#define RESULT_SHIFT  7
#define RESULT_MASK   (31U << RESULT_SHIFT)
#define MOST_ACCESSES 3 // of one instruction

static void add(struct block *block, enum access_kind kind)
{
    block->accesses[block->access_count++] =
        (struct access){block->bytes, block->instructions, kind};
}

// Unicorn shows most of them as a load and a store, and a conditional store as two loads and one.
static void add_atomic(struct block *block, unsigned operation)
{
    if (operation == ATOMIC_STORE_CONDITIONAL) {
        add(block, ACCESS_CONDITIONAL_STORE);
        add(block, ACCESS_REST);
    } else {
        add(block, ACCESS_ATOMIC);
    }
    if (operation != ATOMIC_LOAD_RESERVED)
        add(block, ACCESS_REST);
}

static void add_long(struct block *block, uint32_t instruction)
{
    unsigned opcode = instruction & OPCODE_MASK;

    if (opcode == OPCODE_LOAD || opcode == OPCODE_STORE)
        add(block, ACCESS_PLAIN);
    else if (opcode == OPCODE_ATOMIC)
        add_atomic(block, instruction >> 27);
    else if ((instruction & ~RESULT_MASK) == READ_CYCLE)
        block->cycle_register = (instruction & RESULT_MASK) >> RESULT_SHIFT;
}

// The compressed loads and stores are those of quadrants 0 and 2 that have bit 14 set.
static bool is_short_access(uint16_t instruction)
{
    return !(instruction & 1) && instruction & 1 << 14;
}

const struct block *block_describe(uint64_t address, const void *code, unsigned bytes)
{
    size_t room = (size_t)bytes / 2 * MOST_ACCESSES * sizeof(struct access);
    struct block *block = checked(calloc(1, sizeof(*block) + room));

    block->address = address;
    while (block->bytes < bytes) {
        const uint16_t *halves = (const uint16_t *)code + block->bytes / 2;
        bool is_long = (halves[0] & 3) == 3;

        block->instructions++;
        if (is_long)
            add_long(block, halves[0] | (uint32_t)halves[1] << 16);
        else if (is_short_access(halves[0]))
            add(block, ACCESS_PLAIN);
        block->bytes += is_long ? 4 : 2;
    }
    return block;
}
