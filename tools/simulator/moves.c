#include "tools/simulator/moves.h"

#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/simulator/model.h"

#define MOST_FUNCTIONS 3

// A move with its names, or the sum of several.
struct tally {
    const char *name, *function;
    uint64_t line, transfers, false_transfers;
};

static register_reader *read_register;
static struct move *newest;
static size_t move_count;

static void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count + 1, size);

    if (!memory)
        errx(1, "out of memory");
    return memory;
}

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
        move = allocate(0, sizeof(*move));
        *move = (struct move){
            .address = address, .pc = pc, .line = line, .same_line = *line, .older = newest};
        if (read_register)
            move->pointee = pointee_at(address, pc, read_register);
        *line = newest = move;
        move_count++;
    }
    move->transfers++;
    move->false_transfers++;
    return move;
}

// A lock's own code knows it only as a lock. Its callers know what it is part of.
static struct tally tally_of(const struct move *move)
{
    struct pointee best = move->pointee;

    for (const struct move *other = *move->line; other; other = other->same_line)
        if (other->pointee.is_struct)
            keep_better(&best, &other->pointee, move->address);
    return (struct tally){name_of(move->address, &best, move->pc), function_at(move->pc),
                          move->address / LINE_BYTES, move->transfers, move->false_transfers};
}

static int falling(uint64_t a, uint64_t b)
{
    return (a < b) - (a > b);
}

static int by_name_and_line(const void *left, const void *right)
{
    const struct tally *a = left, *b = right;
    int order = strcmp(a->name, b->name);

    return order ? order : falling(a->line, b->line);
}

static int by_function(const void *left, const void *right)
{
    return strcmp(((const struct tally *)left)->function, ((const struct tally *)right)->function);
}

static int by_share(const void *left, const void *right)
{
    int order =
        falling(((const struct tally *)left)->transfers, ((const struct tally *)right)->transfers);

    return order ? order : by_function(left, right);
}

// Sums up tallies of one name, which come in order of their lines. It spoils them.
static void sum_up(struct moved *sum, struct tally *tallies, size_t count)
{
    size_t functions = 0, used = 0;

    snprintf(sum->name, NAME_BYTES, "%s", tallies[0].name);
    for (size_t i = 0; i < count; i++) {
        sum->lines += i == 0 || tallies[i].line != tallies[i - 1].line;
        sum->transfers += tallies[i].transfers;
        sum->false_transfers += tallies[i].false_transfers;
    }
    qsort(tallies, count, sizeof(*tallies), by_function);
    for (size_t i = 0; i < count; i++) {
        if (functions && by_function(&tallies[functions - 1], &tallies[i]) == 0)
            tallies[functions - 1].transfers += tallies[i].transfers;
        else
            tallies[functions++] = tallies[i];
    }
    qsort(tallies, functions, sizeof(*tallies), by_share);
    for (size_t i = 0; i < functions && i < MOST_FUNCTIONS && used < NAME_BYTES; i++)
        used += snprintf(sum->functions + used, NAME_BYTES - used, "%s%s", i ? "," : "",
                         tallies[i].function);
}

static int by_transfers(const void *left, const void *right)
{
    const struct moved *a = left, *b = right;
    int order = falling(a->transfers, b->transfers);

    return order ? order : strcmp(a->name, b->name);
}

static bool is_among_falsest(const struct moved *sums, size_t count, size_t which, unsigned most)
{
    size_t ahead = 0;

    for (size_t i = 0; i < count; i++)
        ahead += sums[i].false_transfers + (i < which) > sums[which].false_transfers;
    return sums[which].false_transfers && ahead < most;
}

static void name_the_greatest(struct move_report *report, unsigned most)
{
    struct tally *tallies = allocate(move_count, sizeof(*tallies));
    struct moved *sums = allocate(move_count, sizeof(*sums));
    size_t count = 0, names = 0;

    for (const struct move *move = newest; move; move = move->older)
        tallies[count++] = tally_of(move);
    qsort(tallies, count, sizeof(*tallies), by_name_and_line);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && strcmp(tallies[end].name, tallies[first].name) == 0)
            end++;
        sum_up(&sums[names++], tallies + first, end - first);
    }
    qsort(sums, names, sizeof(*sums), by_transfers);
    for (size_t i = 0; i < names; i++)
        if (i < most || is_among_falsest(sums, names, i, most))
            report->named[report->count++] = sums[i];
    free(sums);
    free(tallies);
}

void moves_report(struct move_report *report, unsigned most)
{
    for (const struct move *move = newest; move; move = move->older) {
        report->transfers += move->transfers;
        report->false_transfers += move->false_transfers;
    }
    if (most)
        name_the_greatest(report, most);
}
