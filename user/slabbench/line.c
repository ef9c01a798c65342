// slabbench -m: a key=value line for each run. Keys may be added, but none is changed.
#include "user/slabbench/slabbench.h"

// Printed with one call, so that nothing else lands in it.
static char line[1024];
static size_t used;

#define APPEND(...) (used += snprintf(line + used, sizeof(line) - used, __VA_ARGS__))

static void append_latency(const char *call, const struct bench_latency *of)
{
    APPEND(" %s_p50=%lu %s_p99=%lu %s_p999=%lu %s_max=%lu", call, of->p50, call, of->p99, call,
           of->p999, call, of->max);
}

void print_line(const struct shape *shape, const struct bench_report *race)
{
    const struct bench_request *request = &race->run.request;
    const struct bench_result *result = &race->run.result;
    const struct bench_packing *packing = &race->details.packing;
    const struct bench_served *served = &race->details.served;

    used = 0;
    APPEND("slabbench workload=%s alloc=%s harts=%u size=%lu batch=%lu pairs=%lu ns=%lu locks=%lu "
           "contended=%lu peak_pages=%lu spins=%lu handed=%lu",
           shape->workload->listed.name, race->choice.allocator, request->harts, request->size,
           request->batch, result->pairs, result->ns, result->locks.taken, result->locks.contended,
           result->peak_pages, result->locks.spins, result->handed);
    if (machine.counts_instructions)
        APPEND(" unit=instructions");
    if (shape->magazine >= 0)
        APPEND(" magazine=%d", shape->magazine);
    if (options.latency) {
        append_latency("alloc", &result->alloc);
        append_latency("free", &result->free);
        APPEND(" clock=%lu", result->clock.p50);
    }
    APPEND(" page_locks=%lu", race->counts.page_locks);
    if (shape->depot >= 0)
        APPEND(" depot=%d", shape->depot);
    if (options.features)
        APPEND(" features=%s", feature_list());
    if (options.held)
        APPEND(" held=%lu held_unit=%s", race->counts.held,
               machine.counts_instructions ? "instructions" : "cycles");
    if (machine.nodes > 1 && race->counts.audited)
        APPEND(" foreign=%lu audited=%lu", race->counts.foreign, race->counts.audited);
    if (options.layers && served_in_all(served))
        APPEND(" from_magazine=%lu from_slabs=%lu from_new_slabs=%lu", served->magazine,
               served->slabs, served->new_slabs);
    if (packing->fewest_pages)
        APPEND(" live_pages=%lu fewest_pages=%lu kept_pages=%lu packing=%s", packing->live_pages,
               packing->fewest_pages, packing->kept_pages,
               ratio(packing->live_pages, packing->fewest_pages, "").characters);
    printf("%s%s\n", line, clock_keys(race));
}
