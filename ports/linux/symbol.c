// Names the function at an address, for the debug reports. It finds those in an object's dynamic
// symbols: all but the static ones, in a program that is linked with -rdynamic.
//
// dladdr() would do, but it takes the loader's lock, under which a plug-in's constructor allocates.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>

#include "ports/linux/parts.h"

static const struct link_map *object_at(uintptr_t address __attribute__((unused)))
{
#ifdef DLFO_STRUCT_HAS_EH_DBASE // glibc 2.35 and later
    struct dl_find_object found;

    if (_dl_find_object((void *)address, &found) == 0)
        return found.dlfo_link_map;
#endif
    return NULL;
}

// The loader relocates these entries on most machines, but not where they are read-only.
static const void *table_of(const struct link_map *object, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *entry = object->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        uintptr_t address = entry->d_un.d_ptr;

        if (entry->d_tag == tag)
            return (const void *)(address < object->l_addr ? address + object->l_addr : address);
    }
    return NULL;
}

// Only the hash table tells. It has a header, a filter, the first symbol of each bucket, and a word
// for each hashed symbol, which is odd at the end of a bucket.
static size_t symbol_count(const uint32_t *hash_table)
{
    uint32_t bucket_count = hash_table[0], first_hashed = hash_table[1];
    const uint32_t *buckets = hash_table + 4 + 2 * (size_t)hash_table[2];
    const uint32_t *words = buckets + bucket_count;
    size_t last = 0;

    for (size_t i = 0; i < bucket_count; i++)
        last = buckets[i] > last ? buckets[i] : last;
    if (last < first_hashed)
        return 0;
    while (words[last - first_hashed] % 2 == 0)
        last++;
    return last + 1;
}

const char *slab_port_symbol(uintptr_t address, uintptr_t *offset)
{
    const struct link_map *object = object_at(address);
    const uint32_t *hash_table = object ? table_of(object, DT_GNU_HASH) : NULL;

    if (!hash_table)
        return NULL;

    const Elf64_Sym *symbols = table_of(object, DT_SYMTAB);
    const char *names = table_of(object, DT_STRTAB);

    for (size_t i = symbol_count(hash_table); symbols && names && i-- > 0;) {
        *offset = address - object->l_addr - symbols[i].st_value;
        if (*offset < symbols[i].st_size && ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC)
            return names + symbols[i].st_name;
    }
    return NULL;
}
