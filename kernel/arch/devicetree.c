#include "kernel/arch/devicetree.h"

#include "kernel/arch/machine.h"
#include "kernel/lib/string.h"

#define TREE_MAGIC     0xd00dfeed
#define TREE_VERSION   17
#define TREE_MAX_DEPTH 16
#define CELL           4UL

// The header's 32-bit fields, in order.
enum header_field {
    HEADER_MAGIC,
    HEADER_TOTAL_SIZE,
    HEADER_STRUCTURE_OFFSET,
    HEADER_STRINGS_OFFSET,
    HEADER_RESERVATIONS_OFFSET,
    HEADER_VERSION,
    HEADER_LAST_COMPATIBLE,
    HEADER_BOOT_CPU,
    HEADER_STRINGS_SIZE,
    HEADER_STRUCTURE_SIZE,
    HEADER_FIELDS,
};

enum token {
    TOKEN_BEGIN_NODE = 1, // then the name
    TOKEN_END_NODE = 2,
    TOKEN_PROPERTY = 3, // then the value's length, the name's offset in the strings, and the value
    TOKEN_NOP = 4,
    TOKEN_END = 9,
};

struct device_tree device_tree;

uint64 read_cells(const uint8 *bytes, size_t count)
{
    uint64 value = 0;

    for (size_t i = 0; i < count * CELL; i++)
        value = value << 8 | bytes[i];
    return value;
}

size_t cell_at(const uint8 *bytes, size_t index)
{
    return read_cells(bytes + index * CELL, 1);
}

const char *node_name(const uint8 *node)
{
    return (const char *)node + CELL;
}

// With what follows it, and the padding.
static size_t token_size(const uint8 *token)
{
    size_t size = CELL;

    if (cell_at(token, 0) == TOKEN_BEGIN_NODE)
        size += strlen(node_name(token)) + 1;
    else if (cell_at(token, 0) == TOKEN_PROPERTY)
        size += 2 * CELL + cell_at(token, 1);
    return (size + CELL - 1) / CELL * CELL;
}

// The first node that opens at or after `token`, before the enclosing node closes.
static const uint8 *node_from(const uint8 *token)
{
    while (cell_at(token, 0) == TOKEN_PROPERTY || cell_at(token, 0) == TOKEN_NOP)
        token += token_size(token);
    return cell_at(token, 0) == TOKEN_BEGIN_NODE ? token : NULL;
}

static const char *check_structure(const uint8 *token, size_t left, const char *strings,
                                   size_t strings_size)
{
    unsigned depth = 0;

    while (left >= CELL) {
        switch (cell_at(token, 0)) {
        case TOKEN_BEGIN_NODE:
            if (!memchr(node_name(token), 0, left - CELL))
                return "a node's name has no end";
            if (++depth > TREE_MAX_DEPTH)
                return "its nodes are nested too deeply";
            break;
        case TOKEN_END_NODE:
            if (depth-- == 0)
                return "a node is closed that was never opened";
            break;
        case TOKEN_PROPERTY:
            if (left < 3 * CELL || cell_at(token, 1) > left - 3 * CELL)
                return "a property runs past the structure block";
            if (cell_at(token, 2) >= strings_size ||
                !memchr(strings + cell_at(token, 2), 0, strings_size - cell_at(token, 2)))
                return "a property's name is outside the strings block";
            break;
        case TOKEN_NOP:
            break;
        case TOKEN_END:
            return depth == 0 ? NULL : "a node is never closed";
        default:
            return "its structure block has an unknown token";
        }

        size_t size = token_size(token);

        if (size > left)
            break;
        token += size;
        left -= size;
    }
    return "its structure block has no end";
}

const char *tree_open(const void *blob, size_t limit)
{
    const uint8 *bytes = blob;
    size_t header[HEADER_FIELDS];

    if (limit < HEADER_FIELDS * CELL)
        return "its header is cut short";
    for (size_t i = 0; i < HEADER_FIELDS; i++)
        header[i] = cell_at(bytes, i);

    size_t total = header[HEADER_TOTAL_SIZE];

    if (header[HEADER_MAGIC] != TREE_MAGIC)
        return "its magic number is wrong";
    if (header[HEADER_VERSION] < TREE_VERSION || header[HEADER_LAST_COMPATIBLE] > TREE_VERSION)
        return "its version is not 17";
    if (total > limit)
        return "its total size is too large";
    if (header[HEADER_STRUCTURE_OFFSET] + header[HEADER_STRUCTURE_SIZE] > total)
        return "its structure block lies outside it";
    if (header[HEADER_STRINGS_OFFSET] + header[HEADER_STRINGS_SIZE] > total)
        return "its strings block lies outside it";

    device_tree.reservation_count = 0;
    for (size_t at = header[HEADER_RESERVATIONS_OFFSET];; at += 4 * CELL) {
        if (at + 4 * CELL > total)
            return "its list of reserved memory has no end";
        if (read_cells(bytes + at, 2) == 0 && read_cells(bytes + at + 2 * CELL, 2) == 0)
            break;
        device_tree.reservation_count++;
    }
    device_tree.reservations = bytes + header[HEADER_RESERVATIONS_OFFSET];
    device_tree.strings = (const char *)bytes + header[HEADER_STRINGS_OFFSET];

    const uint8 *structure = bytes + header[HEADER_STRUCTURE_OFFSET];
    const char *error = check_structure(structure, header[HEADER_STRUCTURE_SIZE],
                                        device_tree.strings, header[HEADER_STRINGS_SIZE]);

    if (error)
        return error;
    device_tree.root = node_from(structure);
    return device_tree.root ? NULL : "it has no root node";
}

const uint8 *node_first_child(const uint8 *node)
{
    return node ? node_from(node + token_size(node)) : NULL;
}

const uint8 *node_next_sibling(const uint8 *node)
{
    unsigned depth = 0;

    do {
        depth += cell_at(node, 0) == TOKEN_BEGIN_NODE;
        depth -= cell_at(node, 0) == TOKEN_END_NODE;
        node += token_size(node);
    } while (depth > 0);
    return node_from(node);
}

const uint8 *node_child(const uint8 *parent, const char *name)
{
    for_each_child (node, parent) {
        if (strcmp(node_name(node), name) == 0)
            return node;
    }
    return NULL;
}

struct property node_property(const uint8 *node, const char *name)
{
    for (const uint8 *token = node; token;) {
        token += token_size(token);
        if (cell_at(token, 0) == TOKEN_NOP)
            continue;
        if (cell_at(token, 0) != TOKEN_PROPERTY) // properties come before children
            break;
        if (strcmp(device_tree.strings + cell_at(token, 2), name) == 0)
            return (struct property){token + 3 * CELL, cell_at(token, 1)};
    }
    return (struct property){NULL, 0};
}

uint64 node_number(const uint8 *node, const char *name, uint64 otherwise)
{
    struct property property = node_property(node, name);

    if (property.length != CELL && property.length != 2 * CELL)
        return otherwise;
    return read_cells(property.bytes, property.length / CELL);
}

bool node_has(const uint8 *node, const char *name, const char *text)
{
    struct property property = node_property(node, name);
    const char *strings = (const char *)property.bytes;
    size_t size = strlen(text) + 1;

    for (size_t at = 0; at + size <= property.length;) {
        if (memcmp(strings + at, text, size) == 0)
            return true;
        at += strnlen(strings + at, property.length - at) + 1;
    }
    return false;
}

bool node_is_enabled(const uint8 *node)
{
    return !node_property(node, "status").bytes || node_has(node, "status", "okay") ||
           node_has(node, "status", "ok");
}

uint64 node_address_cells(const uint8 *node)
{
    return node_number(node, "#address-cells", 2);
}

uint64 node_size_cells(const uint8 *node)
{
    return node_number(node, "#size-cells", 1);
}

bool node_reg(const uint8 *parent, const uint8 *node, size_t index, struct address_range *range)
{
    uint64 address_cells = node_address_cells(parent);
    uint64 size_cells = node_size_cells(parent);
    struct property reg = node_property(node, "reg");
    size_t entry = 4 * (address_cells + size_cells);

    if (address_cells < 1 || address_cells > 2 || size_cells > 2) {
        machine_fail("#address-cells or #size-cells is out of range");
        return false;
    }
    if (reg.length % entry != 0)
        machine_fail("a reg property has the wrong length");
    if (index >= reg.length / entry)
        return false;

    const uint8 *cells = reg.bytes + index * entry;

    range->start = read_cells(cells, address_cells);
    range->end = range->start + read_cells(cells + 4 * address_cells, size_cells);
    if (range->end < range->start) {
        machine_fail("an address range wraps around");
        return false;
    }
    return true;
}
