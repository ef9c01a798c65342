#include "tools/simulator/moves.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/simulator/image.h"

#define MOST_FUNCTIONS 3

struct tallies {
    size_t count;
    struct tally *items;
};

// The sum of the moves of one variable or field, or of those of them that one function made.
struct tally {
    const char *name;
    uint64_t transfers, false_transfers, lines;
    struct move **last_line;
    struct tallies functions;
};

static register_reader *read_register;
static struct move *newest;

void moves_start(register_reader *registers)
{
    read_register = registers;
}

struct move *moves_count(struct move **line, uint64_t address, uint64_t pc)
{
    struct move *move = *line;

    while (move && (move->address != address || move->pc != pc))
        move = move->same_line;
    if (!move) {
        move = checked(malloc(sizeof(*move)));
        *move = (struct move){
            .address = address, .pc = pc, .line = line, .same_line = *line, .older = newest};
        if (read_register)
            move->pointee = pointee_at(address, pc, read_register);
        *line = newest = move;
    }
    move->transfers++;
    move->false_transfers++;
    return move;
}

// A lock's own code knows it only as a lock. Its callers know what it is part of.
static const char *name_of_move(const struct move *move)
{
    struct pointee best = move->pointee;

    for (const struct move *other = *move->line; other; other = other->same_line)
        if (other->pointee.is_struct)
            keep_better(&best, &other->pointee, move->address);
    return name_of(move->address, &best, move->pc);
}

// Adds the move to the tally of that name, which it gives. A line's moves must come together.
static struct tally *add_move(struct tallies *list, const char *name, const struct move *move)
{
    size_t place = 0;

    while (place < list->count && strcmp(list->items[place].name, name) != 0)
        place++;
    if (place == list->count) {
        list->items = checked(reallocarray(list->items, ++list->count, sizeof(struct tally)));
        list->items[place] = (struct tally){.name = name};
    }

    struct tally *tally = &list->items[place];

    tally->transfers += move->transfers;
    tally->false_transfers += move->false_transfers;
    if (tally->last_line != move->line)
        tally->lines++;
    tally->last_line = move->line;
    return tally;
}

static int by_falling_transfers(const void *left, const void *right)
{
    const struct tally *a = left, *b = right;

    if (a->transfers == b->transfers)
        return strcmp(a->name, b->name);
    return a->transfers > b->transfers ? -1 : 1;
}

static bool is_among_falsest(const struct tallies *list, const struct tally *tally, unsigned most)
{
    size_t ahead = 0;

    for (const struct tally *other = list->items; other != list->items + list->count; other++)
        if (other->false_transfers > tally->false_transfers ||
            (other->false_transfers == tally->false_transfers && other < tally))
            ahead++;
    return tally->false_transfers && ahead < most;
}

static void describe(struct moved *moved, const struct tally *tally)
{
    const struct tallies *functions = &tally->functions;
    size_t used = 0;

    snprintf(moved->name, NAME_BYTES, "%s", tally->name);
    moved->lines = tally->lines;
    moved->transfers = tally->transfers;
    moved->false_transfers = tally->false_transfers;
    qsort(functions->items, functions->count, sizeof(*tally), by_falling_transfers);
    for (size_t i = 0; i < functions->count && i < MOST_FUNCTIONS && used < NAME_BYTES; i++)
        used += snprintf(moved->functions + used, NAME_BYTES - used, "%s%s", i ? "," : "",
                         functions->items[i].name);
}

void moves_sum_up(struct traffic *traffic, unsigned most)
{
    static struct tallies named; // never freed, since the simulation's process ends here

    for (const struct move *move = newest; move; move = move->older) {
        traffic->transfers += move->transfers;
        traffic->false_transfers += move->false_transfers;
        if (most == 0 || move != *move->line) // each line is named once, from its first move
            continue;
        for (const struct move *each = move; each; each = each->same_line) {
            struct tally *tally = add_move(&named, name_of_move(each), each);

            add_move(&tally->functions, function_at(each->pc), each);
        }
    }
    if (named.count)
        qsort(named.items, named.count, sizeof(*named.items), by_falling_transfers);
    for (size_t i = 0; i < named.count; i++)
        if (i < most || is_among_falsest(&named, &named.items[i], most))
            describe(&traffic->named[traffic->count++], &named.items[i]);
}
