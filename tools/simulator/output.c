#include "tools/simulator/output.h"

#include "tools/simulator/settings.h"
#include "user/slabbench/slabbench.h"

const char clock_note[] = "These figures are simulated: a cycle is a nanosecond.\n";

static struct outcome *outcomes;
static size_t outcome_count;

void keep_outcome(struct bench_run *run, const struct outcome *outcome)
{
    outcomes = checked(reallocarray(outcomes, outcome_count + 1, sizeof(*outcomes)));
    outcomes[outcome_count] = *outcome;
    run->ticket = outcome_count++;
}

void show_line(struct result_line *line, const struct bench_run *run)
{
    const struct outcome *outcome = &outcomes[run->ticket];
    const struct traffic *traffic = &outcome->traffic;

    result_add_word(line, "simulated", "yes");
    result_add(line, "cycles", run->result.ns);
    result_add(line, "instructions", outcome->instructions);
    result_add(line, "transfers", traffic->transfers);
    result_add(line, "false_transfers", traffic->false_transfers);
    puts(line->text);
    for (const struct moved *each = traffic->named; each < traffic->named + traffic->count; each++)
        printf("moved simulated=yes name=%s lines=%lu transfers=%lu false_transfers=%lu "
               "functions=%s\n",
               each->name, each->lines, each->transfers, each->false_transfers, each->functions);
}

static void print_traffic(const struct row *row)
{
    const struct traffic *traffic = &outcomes[row->run.ticket].traffic;
    uint64 pairs = row->run.result.pairs;

    printf("%s on %u harts: %s simulated transfers in 1000 pairs, %s of them false.\n", row->label,
           row->run.request.harts, ratio(traffic->transfers * 1000, pairs, "").characters,
           ratio(traffic->false_transfers * 1000, pairs, "").characters);
    if (traffic->count)
        printf("    moved/k   false/k  lines  what, and the functions that took it\n");
    for (const struct moved *each = traffic->named; each < traffic->named + traffic->count; each++)
        printf("%11s %9s %6lu  %s  (%s)\n", ratio(each->transfers * 1000, pairs, "").characters,
               ratio(each->false_transfers * 1000, pairs, "").characters, each->lines, each->name,
               each->functions);
    printf("\n");
}

// The traffic is that of the rows with the most harts.
void show_table(const struct row *rows, unsigned count)
{
    unsigned most = rows[count - 1].run.request.harts;

    print_table(rows, count);
    for (const struct row *row = rows; most > 1 && settings.lines && row < rows + count; row++)
        if (was_measured(row) && row->run.request.harts == most)
            print_traffic(row);
}

void print_simulated_footing(void)
{
    printf("A transfer takes a cache line from another hart. It is false if the two harts\n"
           "used different bytes of the line. The simulated machine had these costs:\n");
    print_costs();
    printf("It stands in for the kernel's interrupts, pause, timer and sleep, so a change\n"
           "to one of those has no effect here.\n");
}
