// slabbench -m: a result line for each run. Keys may be added, but none is changed.
#include "user/slabbench/slabbench.h"

static struct result_line line;

static void add_latency(const char *call, const struct bench_latency *of)
{
    static const char *const points[] = {"p50", "p99", "p999", "max"};
    const uint64 values[] = {of->p50, of->p99, of->p999, of->max};

    for (size_t i = 0; i < sizeof(points) / sizeof(*points); i++) {
        struct text key;

        snprintf(key.characters, sizeof(key), "%s_%s", call, points[i]);
        result_add(&line, key.characters, values[i]);
    }
}

static void add_conditions(const struct bench_request *request)
{
    if (machine.counts_instructions)
        result_add_word(&line, "unit", "instructions");
    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
        if (request->settings[setting] != BENCH_UNSET)
            result_add_word(&line, setting_names[setting].key,
                            setting_text(setting, request->settings[setting]).characters);
    result_add_word(&line, "lock", machine.lock);
}

// Those that only our kernel has.
static void add_figures(const struct bench_result *result)
{
    const struct bench_packing *packing = &result->packing;

    if (packing->fewest_pages)
        result_add_word(&line, "packing",
                        ratio(packing->live_pages, packing->fewest_pages, "").characters);
    result_add(&line, "page_locks", result->page_locks);
    if (options.latency) {
        add_latency("alloc", &result->alloc);
        add_latency("free", &result->free);
        result_add(&line, "clock", result->clock.p50);
    }
    if (result->measured & BENCH_HAS_HELD) {
        result_add(&line, "held", result->held);
        result_add_word(&line, "held_unit",
                        machine.counts_instructions ? "instructions" : "cycles");
    }
    if (machine.nodes > 1 && result->audited) {
        result_add(&line, "foreign", result->foreign);
        result_add(&line, "audited", result->audited);
    }
    if (options.layers && served_in_all(&result->served)) {
        result_add(&line, "from_magazine", result->served.magazine);
        result_add(&line, "from_slabs", result->served.slabs);
        result_add(&line, "from_new_slabs", result->served.new_slabs);
    }
}

void print_line(const struct shape *shape, const struct bench_run *run)
{
    const struct bench_request *request = &run->request;
    struct result_case ran = {shape->workload->listed.name, request->allocator, request->harts,
                              request->size, request->batch};

    bench_result_line(&line, "slabbench", &ran, &run->result);
    add_figures(&run->result);
    add_conditions(request);
    add_clock_keys(&line, run);
    printf("%s\n", line.text); // with one call, so that nothing else lands in it
}
