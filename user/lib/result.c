// Prints a program's own measurement as a line that `hartslab plot` draws.
#include "kernel/abi/bench.h"
#include "kernel/abi/result_line.h"
#include "user/hartslab.h"

#define NAME_SIZE 48

static void copy_name(char copy[NAME_SIZE], const char *name)
{
    snprintf(copy, NAME_SIZE, "%s", name && *name ? name : "-");
}

void print_result(const struct measurement *result)
{
    static struct result_line line;
    struct bench_machine machine = {0};
    char workload[NAME_SIZE], variant[NAME_SIZE];
    struct result_case run = {workload, variant, result->harts ? result->harts : 1, result->size,
                              result->batch};

    benchctl(BENCH_MACHINE, &machine);
    copy_name(workload, result->workload);
    copy_name(variant, result->variant);
    result_start(&line, "slabbench", &run, result->operations, result->ns);
    result_add_if_known(&line, "peak_pages", result->pages);
    result_add_word(&line, "unit", machine.counts_instructions ? "instructions" : "ns");
    printf("%s\n", line.text);
}
