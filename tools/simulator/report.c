#include "tools/simulator/report.h"

#include "tools/simulator/settings.h"
#include "user/slabbench/slabbench.h"

#define USUAL_LINES 3

const char clock_note[] = "These figures are simulated: a cycle is a nanosecond.\n";

static struct outcome *outcomes;
static size_t outcome_count;

unsigned report_length(void)
{
    return settings.lines >= 0 ? settings.lines : options.machine_readable ? 0 : USUAL_LINES;
}

void report_keep(struct bench_run *run, const struct outcome *outcome)
{
    outcomes = reallocarray(outcomes, outcome_count + 1, sizeof(*outcomes));
    if (!outcomes)
        die("out of memory");
    outcomes[outcome_count] = *outcome;
    run->ticket = outcome_count++;
}

void add_clock_keys(struct result_line *line, const struct bench_run *run)
{
    const struct outcome *outcome = &outcomes[run->ticket];

    result_add_word(line, "simulated", "yes");
    result_add(line, "cycles", run->result.ns);
    result_add(line, "instructions", outcome->instructions);
    result_add(line, "transfers", outcome->moves.transfers);
    result_add(line, "false_transfers", outcome->moves.false_transfers);
}

static void print_moves(const struct row *row)
{
    const struct bench_run *run = &row->median;
    const struct move_report *moves = &outcomes[run->ticket].moves;
    uint64 pairs = run->result.pairs;

    printf("%s on %u harts: %s simulated transfers in 1000 pairs, %s of them false.\n",
           row->variant.label, run->request.harts,
           ratio(moves->transfers * 1000, pairs, "").characters,
           ratio(moves->false_transfers * 1000, pairs, "").characters);
    if (moves->count)
        printf("    moved/k   false/k  lines  what, and the functions that took it\n");
    for (const struct moved *moved = moves->named; moved < moves->named + moves->count; moved++)
        printf("%11s %9s %6lu  %s  (%s)\n", ratio(moved->transfers * 1000, pairs, "").characters,
               ratio(moved->false_transfers * 1000, pairs, "").characters, moved->lines,
               moved->name, moved->functions);
    printf("\n");
}

// The linker puts the rest of this file around slabbench's own functions.
void __real_print_line(const struct shape *shape, const struct bench_run *run);
void __real_print_table(const struct shape *shape, const struct row *rows, unsigned count);
void __real_print_footing(void);

void __wrap_print_line(const struct shape *shape, const struct bench_run *run)
{
    const struct move_report *moves = &outcomes[run->ticket].moves;

    __real_print_line(shape, run);
    for (const struct moved *moved = moves->named; moved < moves->named + moves->count; moved++)
        printf("moved simulated=yes name=%s lines=%lu transfers=%lu false_transfers=%lu "
               "functions=%s\n",
               moved->name, moved->lines, moved->transfers, moved->false_transfers,
               moved->functions);
}

// The report is on the rows with the most harts.
void __wrap_print_table(const struct shape *shape, const struct row *rows, unsigned count)
{
    unsigned most = count ? rows[count - 1].median.request.harts : 0;

    __real_print_table(shape, rows, count);
    for (const struct row *row = rows; most > 1 && report_length() && row < rows + count; row++)
        if (was_measured(row) && row->median.request.harts == most)
            print_moves(row);
}

void __wrap_print_footing(void)
{
    __real_print_footing();
    printf("A transfer takes a cache line from another hart. It is false if the two harts\n"
           "used different bytes of the line. The simulated machine had these costs:\n");
    print_costs();
    printf("It stands in for the kernel's interrupts, pause, timer and sleep, so a change\n"
           "to one of those has no effect here.\n");
}
