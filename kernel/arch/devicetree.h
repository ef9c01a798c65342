// Reading a flattened device tree. tree_open() checks every offset and length in it, so that the
// other calls need not.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "kernel/types.h"

#define TREE_MAX_DEPTH 16

struct tree {
    const uint8 *reservations; // pairs of 64-bit address and size
    size_t reservation_count;
    const uint8 *root; // a node is a pointer to its opening token
    const char *strings;
};

struct property {
    const uint8 *bytes; // NULL if the node has no such property
    size_t length;
};

// Reads at most `limit` bytes. Returns NULL, or what is wrong.
const char *tree_open(struct tree *tree, const void *blob, size_t limit);

// Both give NULL when there is none.
const uint8 *node_first_child(const uint8 *node);
const uint8 *node_next_sibling(const uint8 *node);

const char *node_name(const uint8 *node);
struct property node_property(const struct tree *tree, const uint8 *node, const char *name);

// The big-endian number in `cells` 32-bit cells.
uint64 read_cells(const uint8 *bytes, size_t cells);

// The value of a property of one or two cells; `otherwise` for any other.
uint64 property_number(struct property property, uint64 otherwise);

// Whether `text` is among the property's strings.
bool property_has(struct property property, const char *text);
