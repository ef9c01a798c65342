// The allocator wants its pages in one span. Reserving the largest that it might need would count
// against `ulimit -v`, so the span reserves nothing: it lies far from all else, and only the chunks
// that are in use are mapped. Its slot of the address space holds
//
//     | claim | descriptors... | tags... | ages... | classes... | chunks... | pages...            |
//
// The claim is one page, which keeps another copy of the library out of the slot.
//
// A huge page takes a 512th of the faults and TLB entries, but its first byte costs all of it. So
// new chunks get small pages, as a sample, and the next few get huge ones if the program filled it.

#define _GNU_SOURCE
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "ports/linux/parts.h"

#define LARGEST_SLOT  ((uintptr_t)1 << 42)
#define SMALLEST_SLOT ((uintptr_t)1 << 30)
#define SLOTS_TRIED   4 // of each size

// A slot is cut into this many parts. The claim and each table get one, and the pages the rest.
#define SLOT_PARTS 64

#define TABLE_STEP  ((size_t)64 * 1024) // a whole number of pages on any system
#define CHUNK_BYTES (CHUNK_PAGES * MP2_SLAB_SIZE)

// The TLB covers a heap of this size with small pages.
#define SMALL_HEAP_PAGES (4 * CHUNK_PAGES)

// After this many huge chunks comes another sample, which bounds what a wrong guess can waste.
#define CHUNKS_PER_SAMPLE 16

struct span span;

enum table {
    DESCRIPTORS,
    TAGS,
    AGES,
    CLASSES,
    CHUNKS,
    TABLE_COUNT
};

static const size_t bytes_per_chunk[TABLE_COUNT] = {
    [DESCRIPTORS] = CHUNK_PAGES * sizeof(*span.descriptors),
    [TAGS] = CHUNK_PAGES * sizeof(*span.tags),
    [AGES] = CHUNK_PAGES * sizeof(*span.ages),
    [CLASSES] = CHUNK_PAGES * sizeof(*span.classes),
    [CHUNKS] = sizeof(*span.chunks),
};
static void *tables[TABLE_COUNT];

static bool allows_huge_pages;
static char *sample;  // the chunk that has yet to be looked at
static bool is_dense; // the last one was full
static size_t huge_since_sample;

static char *chunk_address(size_t chunk)
{
    return span.memory + chunk * CHUNK_BYTES;
}

// The claim is only a hint, so that a sanitizer can turn down addresses that it cannot watch.
static bool claim_slot(uintptr_t slot, uintptr_t size, uintptr_t neighbour)
{
    void *claim = system_map((void *)slot, MP2_SLAB_SIZE);

    if (claim != (void *)slot) {
        if (claim)
            system_unmap(claim, MP2_SLAB_SIZE);
        return false;
    }

    // The system put the neighbour at random, and this makes our addresses as hard to guess.
    uintptr_t part = size / SLOT_PARTS;
    char *start = (char *)(slot + part + neighbour / MP2_SLAB_SIZE * CHUNK_BYTES % part);

    for (size_t i = 0; i < TABLE_COUNT; i++)
        tables[i] = start + i * part;
    span.descriptors = tables[DESCRIPTORS];
    span.tags = tables[TAGS];
    span.ages = tables[AGES];
    span.classes = tables[CLASSES];
    span.chunks = tables[CHUNKS];
    span.most_pages = (SLOT_PARTS - TABLE_COUNT - 2) * part / MP2_SLAB_SIZE;
    span.memory = start + TABLE_COUNT * part;
    return true;
}

// Linux maps downwards from near the top, so the slots are below the last mapping, with one left
// free for those to come. Valgrind maps upwards from near the bottom.
bool span_place(void)
{
    void *probe = system_map(NULL, MP2_SLAB_SIZE);
    uintptr_t neighbour = (uintptr_t)probe;

    if (!probe)
        return false;
    system_unmap(probe, MP2_SLAB_SIZE);
    allows_huge_pages = system_allows("HARTSLAB_HUGE_PAGES");
    for (uintptr_t size = LARGEST_SLOT; size >= SMALLEST_SLOT; size /= 2) {
        uintptr_t home = neighbour / size;

        for (uintptr_t distance = 2; distance < 2 + SLOTS_TRIED; distance++) {
            uintptr_t slot = home > distance ? home - distance : home + distance;

            if (claim_slot(slot * size, size, neighbour))
                return true;
        }
    }
    return false;
}

static size_t table_bytes(enum table table, size_t pages)
{
    return slab_round_up(pages / CHUNK_PAGES * bytes_per_chunk[table], TABLE_STEP);
}

static bool resize_table(enum table table, size_t old_pages, size_t new_pages)
{
    size_t mapped = table_bytes(table, old_pages), bytes = table_bytes(table, new_pages);
    char *start = tables[table];

    if (bytes > mapped && !system_map_at(start + mapped, bytes - mapped))
        return false;
    if (bytes > mapped && bytes >= CHUNK_BYTES)
        system_advise(start, bytes, MADV_NOHUGEPAGE);
    if (bytes < mapped)
        system_unmap(start + bytes, mapped - bytes);
    return true;
}

// The tables never shrink: kfree() of a stray pointer may be reading a descriptor.
bool span_grow(size_t pages)
{
    for (size_t i = 0; i < TABLE_COUNT; i++) {
        if (!resize_table(i, span.described_pages, pages)) {
            while (i-- > 0)
                resize_table(i, pages, span.described_pages);
            return false;
        }
    }
    kmem_set_page_count(pages);
    slab_poke(span.described_pages, pages);
    return true;
}

static void set_page_size(size_t chunk, size_t count, bool is_huge)
{
    memset(&span.chunks[chunk], is_huge ? MAYBE_HUGE : SMALL_PAGES, count);
    if (count)
        system_advise(chunk_address(chunk), count * CHUNK_BYTES,
                      is_huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

// Whether the program has touched seven pages in eight.
static bool is_sample_full(void)
{
    unsigned char is_resident[CHUNK_PAGES] = {0};
    size_t count = CHUNK_BYTES / (size_t)getpagesize(), resident = 0;

    system_call(SYS_mincore, (long)sample, CHUNK_BYTES, (long)is_resident, 0);
    for (size_t i = 0; i < count; i++)
        resident += is_resident[i] & 1;
    return resident >= count - count / 8;
}

static void choose_page_size(size_t chunk, size_t count)
{
    if (allows_huge_pages && count > CHUNKS_PER_SAMPLE) {
        memset(&span.chunks[chunk], MAYBE_HUGE, count); // left to the system's own setting
        return;
    }
    if (allows_huge_pages && sample && span.mapped_pages > SMALL_HEAP_PAGES) {
        is_dense = is_sample_full();
        huge_since_sample = 0;
    }

    size_t small = 0; // how many of them get small pages

    if (!is_dense)
        small = count;
    else if (huge_since_sample + count > CHUNKS_PER_SAMPLE)
        small = 1;
    sample = small ? chunk_address(chunk) : NULL;
    huge_since_sample += count - small;
    set_page_size(chunk, small, false);
    set_page_size(chunk + small, count - small, true);
}

// Neighbouring chunks are asked for at once, so that the system can refuse more than it has.
bool span_map(size_t first, size_t count)
{
    for (size_t chunk = first / CHUNK_PAGES; chunk * CHUNK_PAGES < first + count; chunk++) {
        size_t from = chunk;

        while (chunk * CHUNK_PAGES < first + count && span.chunks[chunk] == UNMAPPED)
            chunk++;
        if (chunk == from)
            continue;
        if (!system_map_at(chunk_address(from), (chunk - from) * CHUNK_BYTES))
            return false;
        span.mapped_pages += (chunk - from) * CHUNK_PAGES;
        choose_page_size(from, chunk - from);
    }
    return true;
}

static void note_unmapped(size_t chunk, size_t count)
{
    memset(&span.chunks[chunk], UNMAPPED, count);
    span.mapped_pages -= count * CHUNK_PAGES;
}

// Discards the system's pages that lie wholly between two addresses.
static bool discard(const void *from, const void *to)
{
    uintptr_t page = (uintptr_t)getpagesize();
    uintptr_t start = slab_round_up((uintptr_t)from, page), end = (uintptr_t)to / page * page;

    return start >= end || system_advise((void *)start, end - start, MADV_DONTNEED);
}

bool span_release(size_t first, size_t count)
{
    size_t chunk = first / CHUNK_PAGES, end = first + count;
    bool is_whole_chunks = first % CHUNK_PAGES == 0 && count % CHUNK_PAGES == 0;
    char *start = span_page_address(first);

    // A free page's descriptor says nothing, and nor does a tag that is at neither end of its run.
    discard(&span.descriptors[first], &span.descriptors[end]);
    discard(&span.tags[first + 1], &span.tags[end - 1]);
    if (is_whole_chunks && system_unmap(start, count * MP2_SLAB_SIZE)) {
        note_unmapped(chunk, count / CHUNK_PAGES);
        return true;
    }
    for (; chunk * CHUNK_PAGES < end; chunk++)
        if (span.chunks[chunk] == MAYBE_HUGE)
            set_page_size(chunk, 1, false); // or the system would fill the hole in again
    return discard(start, start + count * MP2_SLAB_SIZE);
}

static bool move_chunk(size_t to, size_t from)
{
    if (span.chunks[to] != UNMAPPED)
        note_unmapped(to, 1);
    if (system_move(chunk_address(to), chunk_address(from), CHUNK_BYTES)) {
        span.chunks[to] = span.chunks[from];
        span.chunks[from] = UNMAPPED;
        return true;
    }
    system_unmap(chunk_address(to), CHUNK_BYTES); // the failure may or may not have done so
    if (!span_map(to * CHUNK_PAGES, 1))
        return false;
    memcpy(chunk_address(to), chunk_address(from), CHUNK_BYTES);
    span_release(from * CHUNK_PAGES, CHUNK_PAGES);
    return true;
}

// Each place is mapped first, to be sure that it is vacant. One at a time takes little room.
bool span_move_chunks(size_t to, size_t from, size_t count)
{
    size_t moved = 0;

    while (moved < count && span_map((to + moved) * CHUNK_PAGES, 1) &&
           move_chunk(to + moved, from + moved))
        moved++;
    for (size_t i = 0; moved < count && i < moved; i++)
        if (!move_chunk(from + i, to + i))
            slab_port_panic("the system would neither move a block's pages nor take them back");
    return moved == count;
}
