// Prints a program's own measurement as a line that `hartslab plot` draws.
#include "kernel/abi/bench.h"
#include "user/hartslab.h"

#define NAME_SIZE 48

// A blank would end the name for those who read the line.
static void copy_as_word(char word[NAME_SIZE], const char *name)
{
    snprintf(word, NAME_SIZE, "%s", name && *name ? name : "-");
    for (; *word; word++)
        if ((unsigned char)*word <= ' ' || *word == '=')
            *word = '_';
}

static uint64 at_least_one(uint64 number)
{
    return number ? number : 1;
}

void print_result(const struct measurement *result)
{
    struct bench_machine machine = {0};
    char workload[NAME_SIZE], variant[NAME_SIZE];

    benchctl(BENCH_MACHINE, &machine);
    copy_as_word(workload, result->workload);
    copy_as_word(variant, result->variant);
    printf("slabbench workload=%s alloc=%s harts=%lu size=%lu batch=%lu pairs=%lu ns=%lu%s "
           "peak_pages=%lu\n",
           workload, variant, at_least_one(result->harts), at_least_one(result->size),
           at_least_one(result->batch), result->operations, at_least_one(result->ns),
           machine.counts_instructions ? " unit=instructions" : "", result->pages);
}
