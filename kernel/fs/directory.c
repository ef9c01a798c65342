// Searches and changes directories.
#include "kernel/fs/blocks.h"
#include "kernel/fs/names.h"
#include "kernel/lib/string.h"
#include "kernel/stat.h"

#define ENTRIES_PER_BLOCK (BSIZE / sizeof(struct dirent))

typedef bool entry_test(const struct dirent *entry, const char *text);

// What a search found: an entry, or (with number 0) the place just past the last one.
struct place {
    uint offset;
    uint number;
};

bool is_dot_name(const char *text)
{
    return text[0] == '.' && (text[1] == '\0' || (text[1] == '.' && text[2] == '\0'));
}

static bool is_called(const struct dirent *entry, const char *text)
{
    return entry->inum != 0 && entry->name[0] == text[0] && strncmp(entry->name, text, DIRSIZ) == 0;
}

static bool is_unused(const struct dirent *entry, const char *text)
{
    (void)text;
    return entry->inum == 0;
}

static bool is_child(const struct dirent *entry, const char *text)
{
    (void)text;
    return entry->inum != 0 && !is_dot_name(entry->name);
}

// Finds the first entry that passes `test`.
static inline struct place search(const struct dinode *directory, entry_test *test,
                                  const char *text)
{
    uint count = directory->size / sizeof(struct dirent);
    const struct dirent *entry = NULL;

    for (uint i = 0; i < count; i++, entry++) {
        if (i % ENTRIES_PER_BLOCK == 0)
            entry = dinode_view_block(directory, i / ENTRIES_PER_BLOCK);
        if (test(entry, text))
            return (struct place){.offset = i * sizeof(*entry), .number = entry->inum};
    }
    return (struct place){.offset = count * sizeof(*entry)};
}

uint directory_find(const union name *name)
{
    uint number = name_cache_find(name);

    if (number != 0)
        return number;

    struct dinode directory = dinode_load(name->directory);
    if (directory.type != T_DIR)
        return 0;
    number = search(&directory, is_called, name->text).number;

    // Nothing would remove the "." and ".." of a removed directory from the cache again.
    if (number != 0 && directory.nlink > 0)
        name_cache_add(name, number);
    return number;
}

bool directory_add(const union name *name, uint number)
{
    struct dinode directory = dinode_load(name->directory);
    struct dirent entry = {.inum = number};

    if (directory.type != T_DIR || directory.nlink == 0)
        return false;
    memcpy(entry.name, name->text, DIRSIZ);
    return dinode_store(name->directory, search(&directory, is_unused, NULL).offset, &entry,
                        sizeof(entry));
}

void directory_remove(const union name *name)
{
    struct dinode directory = dinode_load(name->directory);
    struct place place = search(&directory, is_called, name->text);
    const struct dirent unused = {0};

    name_cache_remove(name);
    if (place.number == 0)
        operation_fail("damaged image: directory %u has lost an entry", name->directory);
    dinode_store(name->directory, place.offset, &unused, sizeof(unused));
}

bool directory_is_empty(uint directory)
{
    struct dinode dinode = dinode_load(directory);

    return search(&dinode, is_child, NULL).number == 0;
}
