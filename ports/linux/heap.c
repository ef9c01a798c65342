// The page heap: best fit over free runs of any length, which merge with their neighbours.
//
// A free run has its length in the tags of its first and last page; every other tag has 0. The
// first tag also links the run into the bin for its length. The pages themselves are never touched.
//
// A free page is dirty while the system still backs it. Reusing it then costs no fault, so it stays
// until it has been free for a while, or until there are too many. A chunk that has only clean free
// pages is unmapped.

#include <string.h>
#include <unistd.h>

#include "ports/linux/parts.h"

#define NO_RUN UINT32_MAX

// A bin for each length below EXACT_BINS, and then four for each doubling.
#define EXACT_BINS 64
#define BIN_WORDS  3

// A search looks at this many runs that may be too short, and then at a bin of longer ones.
#define RUNS_TRIED 8

// Dirty pages may number this, and half of those in use, and those that proved to be needed. Where
// the system limits what is mapped, the free of a large block leaves no more than this.
#define DIRTY_PAGES_ALLOWED 4096

// A longer run than this stays dirty only if it proved to be needed.
#define GIANT_PAGES 8192

static struct {
    _Alignas(HOST_CACHE_LINE) struct slab_lock lock; // guards all of this, and the span
    uint64_t filled_bins[BIN_WORDS];                 // a bit for each
    uint32_t bins[BIN_WORDS * 64];
    size_t limit; // 0 if none was set
    size_t taken;
    size_t dirty;
    size_t returned;       // ever
    size_t returned_early; // for their number and not their age, since the last aging
    size_t proved_needed;  // those of them that had to be faulted in again
    uint32_t held_runs;    // one more than the first; a tag's `previous` has the length
} heap;

bool heap_holds_frees;

static size_t count_dirty(size_t first, size_t end)
{
    size_t dirty = 0;

    for (size_t page = first; page < end; page++)
        dirty += span.ages[page] != AGE_CLEAN;
    return dirty;
}

static size_t bin_for(size_t length)
{
    size_t power = 63 - (size_t)__builtin_clzl(length);

    if (length < EXACT_BINS)
        return length;
    return EXACT_BINS + 4 * (power - __builtin_ctz(EXACT_BINS)) + (length >> (power - 2)) % 4;
}

static uint64_t bit_for(size_t bin)
{
    return 1UL << (bin % 64);
}

static uint32_t first_in_bin(size_t bin)
{
    return heap.filled_bins[bin / 64] & bit_for(bin) ? heap.bins[bin] : NO_RUN;
}

static void add_run(size_t first, size_t length)
{
    size_t bin = bin_for(length);
    uint32_t next = first_in_bin(bin);

    span.tags[first + length - 1].length = (uint32_t)length;
    span.tags[first] = (struct run_tag){(uint32_t)length, next, NO_RUN};
    if (next != NO_RUN)
        span.tags[next].previous = (uint32_t)first;
    heap.bins[bin] = (uint32_t)first;
    heap.filled_bins[bin / 64] |= bit_for(bin);
}

// Returns its length.
static size_t remove_run(size_t first)
{
    struct run_tag tag = span.tags[first];
    size_t bin = bin_for(tag.length);

    if (tag.next != NO_RUN)
        span.tags[tag.next].previous = tag.previous;
    if (tag.previous != NO_RUN)
        span.tags[tag.previous].next = tag.next;
    else if (tag.next != NO_RUN)
        heap.bins[bin] = tag.next;
    else
        heap.filled_bins[bin / 64] &= ~bit_for(bin);
    span.tags[first].length = 0;
    span.tags[first + tag.length - 1].length = 0;
    return tag.length;
}

static size_t free_pages_before(size_t page)
{
    return page > 0 ? span.tags[page - 1].length : 0;
}

static size_t free_pages_from(size_t page)
{
    return page < span.described_pages ? span.tags[page].length : 0;
}

// Returns where the merged run starts.
static size_t merge_run(size_t first, size_t length)
{
    size_t before = free_pages_before(first);

    if (free_pages_from(first + length))
        length += remove_run(first + length);
    if (before)
        remove_run(first - before);
    add_run(first - before, before + length);
    return first - before;
}

static uint32_t find_run(size_t length, size_t tries)
{
    size_t bin = bin_for(length);

    for (uint32_t run = first_in_bin(bin); run != NO_RUN && tries--; run = span.tags[run].next)
        if (span.tags[run].length >= length)
            return run;
    for (bin++; bin / 64 < BIN_WORDS; bin = slab_round_up(bin + 1, 64)) {
        uint64_t larger = heap.filled_bins[bin / 64] >> bin % 64;

        if (larger)
            return heap.bins[bin + (size_t)__builtin_ctzl(larger)];
    }
    return NO_RUN;
}

static size_t page_limit(void)
{
    return heap.limit && heap.limit < span.most_pages ? heap.limit : span.most_pages;
}

// A limit that was set late may be below what is taken.
static size_t spare_pages(void)
{
    return page_limit() - slab_min(heap.taken, page_limit());
}

// Makes the free run at the span's end `length` pages long, or longer, and returns it.
static uint32_t grow(size_t length)
{
    size_t end = span.described_pages, first = end - free_pages_before(end);
    size_t new_end = slab_round_up(first + length, CHUNK_PAGES);

    if (new_end > end) {
        if (new_end > slab_round_up(page_limit(), CHUNK_PAGES) || !span_grow(new_end))
            return NO_RUN;
        merge_run(end, new_end - end);
    }
    return (uint32_t)first;
}

// Returns the system's whole pages among ours from `first` to `end`.
static void return_piece(size_t first, size_t end)
{
    size_t granule = (size_t)getpagesize() / MP2_SLAB_SIZE;

    first = slab_round_up(first, granule);
    end -= end % granule;

    size_t dirty = count_dirty(first, end);

    if (first < end && span_release(first, end - first)) {
        memset(&span.ages[first], AGE_CLEAN, end - first);
        heap.dirty -= dirty;
        heap.returned += dirty;
    }
}

// The whole chunks go by themselves, so that they are unmapped.
static void return_stretch(size_t first, size_t end)
{
    size_t chunks_first = slab_min(slab_round_up(first, CHUNK_PAGES), end);
    size_t chunks_end = end - (end - chunks_first) % CHUNK_PAGES;

    return_piece(first, chunks_first);
    return_piece(chunks_first, chunks_end);
    return_piece(chunks_end, end);
}

// Returns the run's pages that are as old as `age`. Its other dirty pages become old.
static void return_from_run(size_t first, enum age age)
{
    size_t end = first + span.tags[first].length;

    for (size_t page = first; page < end;) {
        size_t from = page;

        while (page < end && span_is_mapped(page) &&
               (span.ages[page] == AGE_CLEAN || span.ages[page] >= age))
            page++;
        if (count_dirty(from, page))
            return_stretch(from, page);
        if (page < end && span_is_mapped(page))
            span.ages[page++] = AGE_OLD;
        else
            page += CHUNK_PAGES;
    }
}

// Returns how many pages went back.
static size_t return_pages(enum age age)
{
    size_t dirty_before = heap.dirty;

    for (size_t bin = 1; heap.dirty && bin / 64 < BIN_WORDS; bin++)
        for (uint32_t run = first_in_bin(bin); run != NO_RUN; run = span.tags[run].next)
            return_from_run(run, age);
    return dirty_before - heap.dirty;
}

static void give(size_t first, size_t count)
{
    for (size_t page = first, piece; page < first + count; page += piece) {
        piece = slab_min(CHUNK_PAGES - page % CHUNK_PAGES, first + count - page);
        if (span_is_mapped(page)) {
            memset(&span.ages[page], AGE_YOUNG, piece);
            heap.dirty += piece;
        } else {
            memset(&span.ages[page], AGE_CLEAN, piece);
        }
    }
    heap.taken -= count;
    first = merge_run(first, count);

    size_t dirty_before = heap.dirty;

    if (count > GIANT_PAGES && count > heap.proved_needed)
        return_from_run(first, AGE_YOUNG);
    if (heap.dirty > DIRTY_PAGES_ALLOWED + heap.taken / 2 + heap.proved_needed ||
        (heap.dirty > DIRTY_PAGES_ALLOWED && count >= CHUNK_PAGES && system_limits_mappings())) {
        return_pages(AGE_YOUNG);
        heap.proved_needed += heap.dirty; // or what cannot be returned would be tried at each free
    }
    heap.returned_early += dirty_before - heap.dirty;
}

// Takes `count` pages of a free run, from `first` on. They may be unmapped.
static void take(size_t run, size_t first, size_t count)
{
    size_t end = run + remove_run(run);
    size_t dirty = count_dirty(first, first + count);
    size_t missed = slab_min(count - dirty, heap.returned_early);

    if (run < first)
        add_run(run, first - run);
    if (first + count < end)
        add_run(first + count, end - first - count);
    heap.returned_early -= missed;
    heap.proved_needed += missed;
    heap.dirty -= dirty;
    heap.taken += count;
}

// A free run of at least `length` pages, of which `count` are to be taken.
static uint32_t find_room(size_t count, size_t length)
{
    if (count > spare_pages() || length > span.most_pages)
        return NO_RUN;

    uint32_t run = find_run(length, RUNS_TRIED);

    if (run == NO_RUN)
        run = grow(length);
    return run == NO_RUN ? find_run(length, SIZE_MAX) : run;
}

static bool take_and_map(size_t run, size_t first, size_t count)
{
    size_t mapped_before = span.mapped_pages;
    bool is_mapped = span_map(first, count);

    if (!is_mapped && span.mapped_pages == mapped_before)
        return false;
    take(run, first, count);
    if (!is_mapped)
        give(first, count); // so that the chunks that were mapped count as dirty
    return is_mapped;
}

static struct page_run try_to_take(size_t count, size_t most, size_t alignment)
{
    uint32_t run = find_room(count, count + alignment - 1);

    if (run == NO_RUN)
        return (struct page_run){0};

    uintptr_t aligned = slab_round_up((uintptr_t)span_page_address(run), alignment * MP2_SLAB_SIZE);
    size_t first = span_page_number((void *)aligned);

    most = slab_min(slab_min(most, span.tags[run].length), spare_pages());
    count = most - most % count; // NOLINT(clang-analyzer-core.DivideZero): count > 0
    if (!take_and_map(run, first, count))
        return (struct page_run){0};
    return (struct page_run){span_page_address(first), count};
}

// Whether the system would give `count` pages, if it were given `offered` back.
static bool would_system_give(size_t count, size_t offered)
{
    size_t bytes = (count - slab_min(count, offered)) * MP2_SLAB_SIZE;
    void *probe = bytes ? system_map(NULL, bytes) : NULL;

    if (probe)
        system_unmap(probe, bytes);
    return probe || bytes == 0;
}

// After the system has refused `count` pages. Returns true if another try is worth while.
static bool return_pages_for(size_t count)
{
    return would_system_give(count, heap.dirty) && return_pages(AGE_YOUNG) > 0;
}

struct page_run heap_take(size_t count, size_t most, size_t alignment)
{
    slab_port_lock(&heap.lock);

    struct page_run run = try_to_take(count, most, alignment);

    if (!run.start && count <= spare_pages() && return_pages_for(count))
        run = try_to_take(count, most, alignment);
    slab_port_unlock(&heap.lock);
    return run;
}

bool heap_could_give(size_t count)
{
    if (count <= CHUNK_PAGES)
        return true;
    slab_port_enter();
    slab_port_lock(&heap.lock);

    bool could_give = count <= page_limit() && would_system_give(count, span.mapped_pages);

    slab_port_unlock(&heap.lock);
    slab_port_leave();
    return could_give;
}

bool heap_extend(void *pages, size_t count, size_t more)
{
    size_t first = span_page_number(pages) + count;

    slab_port_lock(&heap.lock);
    if (first + free_pages_from(first) == span.described_pages &&
        would_system_give(more, span.mapped_pages))
        grow(more);

    bool has_room = more <= slab_min(spare_pages(), free_pages_from(first));
    bool is_taken = has_room && take_and_map(first, first, more);

    if (has_room && !is_taken && return_pages_for(more))
        is_taken = take_and_map(first, first, more);
    slab_port_unlock(&heap.lock);
    if (is_taken)
        sanitizers_note_pages_taken(span_page_address(first), more * MP2_SLAB_SIZE);
    return is_taken;
}

// A run's whole chunks lie from `head` pages into it up to `tail`.
struct move {
    size_t from, to;
    size_t head, tail;
    size_t wanted; // the new run's length
};

static bool map_and_move(const struct move *move)
{
    return span_map(move->to + move->tail, move->wanted - move->tail) &&
           span_map(move->to, move->head) &&
           span_move_chunks((move->to + move->head) / CHUNK_PAGES,
                            (move->from + move->head) / CHUNK_PAGES,
                            (move->tail - move->head) / CHUNK_PAGES);
}

// The new run starts as far into a chunk as the old, so that only the two ends have to be copied.
// A sanitizer would lose track of pages that move.
void *heap_move(void *pages, size_t count, size_t wanted)
{
    struct move move = {.from = span_page_number(pages), .wanted = wanted};
    bool has_moved = false;

    if (count < 2 * CHUNK_PAGES || sanitizers_are_watching() || !heap_could_give(wanted))
        return NULL;
    move.head = slab_round_up(move.from, CHUNK_PAGES) - move.from;
    move.tail = count - (move.from + count) % CHUNK_PAGES;
    slab_port_enter();
    slab_port_lock(&heap.lock);

    uint32_t run = find_room(wanted, wanted + CHUNK_PAGES - 1);

    if (run != NO_RUN) {
        move.to = run + (move.from - run) % CHUNK_PAGES;
        take(run, move.to, wanted);
        has_moved = map_and_move(&move);
        if (!has_moved && return_pages_for(wanted - count))
            has_moved = map_and_move(&move);
        if (!has_moved)
            give(move.to, wanted);
    }
    slab_port_unlock(&heap.lock);
    slab_port_leave();
    if (!has_moved)
        return NULL;
    memcpy(span_page_address(move.to), pages, move.head * MP2_SLAB_SIZE);
    memcpy(span_page_address(move.to + move.tail), span_page_address(move.from + move.tail),
           (count - move.tail) * MP2_SLAB_SIZE);
    return span_page_address(move.to);
}

void heap_give(struct page_run run)
{
    size_t first = span_page_number(run.start);

    slab_port_lock(&heap.lock);
    if (slab_peek(heap_holds_frees)) {
        span.tags[first] = (struct run_tag){0, heap.held_runs, (uint32_t)run.count};
        heap.held_runs = (uint32_t)first + 1;
    } else {
        give(first, run.count);
    }
    slab_port_unlock(&heap.lock);
}

void heap_return_pages(enum age age)
{
    slab_port_lock(&heap.lock);
    heap.proved_needed -= slab_min(heap.proved_needed, return_pages(age));
    heap.returned_early /= 2;
    if (heap.dirty)
        tidy_request();
    slab_port_unlock(&heap.lock);
}

// Pages that are fresh from the system are left alone, and so cost nothing until they are used.
void *heap_zero_block(void *block, size_t size)
{
    char *bytes = block;

    if (size <= KMALLOC_MAX_CLASS)
        return memset(block, 0, size);
    for (size_t from = 0, to = 0; from < size; from = to + MP2_SLAB_SIZE) {
        for (to = from; to < size && span.ages[span_page_number(bytes + to)] != AGE_CLEAN;)
            to += MP2_SLAB_SIZE;
        memset(bytes + from, 0, slab_min(to, size) - from);
    }
    sanitizers_expose(block, size);
    return block;
}

void heap_release_frees(void)
{
    slab_port_lock(&heap.lock);
    slab_poke(heap_holds_frees, false);
    while (heap.held_runs) {
        size_t first = heap.held_runs - 1;

        heap.held_runs = span.tags[first].next;
        give(first, span.tags[first].previous);
    }
    slab_port_unlock(&heap.lock);
}

bool heap_set_limit(size_t pages)
{
    slab_port_pause_harts();

    bool is_first = heap.limit == 0;

    if (is_first)
        heap.limit = pages;
    slab_port_resume_harts();
    return is_first;
}

struct heap_counts heap_count(void)
{
    return (struct heap_counts){spare_pages(), heap.taken, heap.dirty, heap.returned};
}
