// Reading the flattened device tree. tree_open() checks every offset and length in it, so that the
// other calls need not.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "kernel/types.h"

#define NO_NUMBER (~0UL)

extern struct device_tree {
    const uint8 *reservations; // pairs of 64-bit address and size
    size_t reservation_count;
    const uint8 *root; // a node is a pointer to its opening token
    const char *strings;
} device_tree;

struct property {
    const uint8 *bytes; // NULL if the node has no such property
    size_t length;
};

struct address_range {
    uint64 start;
    uint64 end; // excluded
};

// Fills in `device_tree`, reading at most `limit` bytes. Returns NULL, or what is wrong.
const char *tree_open(const void *blob, size_t limit);

// The big-endian number in `count` 32-bit cells, or in the one at `index`.
uint64 read_cells(const uint8 *bytes, size_t count);
size_t cell_at(const uint8 *bytes, size_t index);

// These give NULL when there is none. NULL counts as a node with no children and no properties.
const uint8 *node_first_child(const uint8 *node);
const uint8 *node_next_sibling(const uint8 *node);
const uint8 *node_child(const uint8 *parent, const char *name);

#define for_each_child(node, parent)                                                               \
    for (const uint8 *(node) = node_first_child(parent); (node); (node) = node_next_sibling(node))

const char *node_name(const uint8 *node);
struct property node_property(const uint8 *node, const char *name);

// The value of a property of one or two cells; `otherwise` for any other.
uint64 node_number(const uint8 *node, const char *name, uint64 otherwise);

// Whether `text` is among the strings of that property.
bool node_has(const uint8 *node, const char *name, const char *text);
bool node_is_enabled(const uint8 *node);

// How many cells the addresses and the sizes of the node's children take.
uint64 node_address_cells(const uint8 *node);
uint64 node_size_cells(const uint8 *node);

// Entry `index` of the node's reg property. False if there is none, or after machine_fail().
bool node_reg(const uint8 *parent, const uint8 *node, size_t index, struct address_range *range);
