// slabbench -m: a result line for each run. Keys may be added, but none is changed.
#include "user/slabbench/slabbench.h"

static void add_latency(struct result_line *line, const char *call, const struct bench_latency *of)
{
    result_add(line, text_of("%s_p50", call).characters, of->p50);
    result_add(line, text_of("%s_p99", call).characters, of->p99);
    result_add(line, text_of("%s_p999", call).characters, of->p999);
    result_add(line, text_of("%s_max", call).characters, of->max);
}

static void add_conditions(struct result_line *line, const struct bench_request *request)
{
    if (machine.counts_instructions)
        result_add_word(line, "unit", "instructions");
    for (enum bench_setting setting = 0; setting < BENCH_SETTINGS; setting++)
        if (request->settings[setting] != BENCH_UNSET)
            result_add_word(line, setting_names[setting].key,
                            setting_text(setting, request->settings[setting]).characters);
    result_add_word(line, "lock", machine.lock);
}

// Those that only our kernel has.
static void add_figures(struct result_line *line, const struct bench_result *result)
{
    const struct bench_packing *packing = &result->packing;

    if (packing->fewest_pages)
        result_add_word(line, "packing",
                        ratio(packing->live_pages, packing->fewest_pages, "").characters);
    result_add(line, "page_locks", result->page_locks);
    if (options.latency) {
        add_latency(line, "alloc", &result->alloc);
        add_latency(line, "free", &result->free);
        result_add(line, "clock", result->clock.p50);
    }
    if (result->measured & BENCH_HAS_HELD) {
        result_add(line, "held", result->held);
        result_add_word(line, "held_unit", machine.counts_instructions ? "instructions" : "cycles");
    }
    if (machine.nodes > 1 && result->audited) {
        result_add(line, "foreign", result->foreign);
        result_add(line, "audited", result->audited);
    }
    if (options.layers && served_in_all(&result->served)) {
        result_add(line, "from_magazine", result->served.magazine);
        result_add(line, "from_slabs", result->served.slabs);
        result_add(line, "from_new_slabs", result->served.new_slabs);
    }
}

void write_line(struct result_line *line, const struct entry *workload, const struct bench_run *run)
{
    const struct bench_request *request = &run->request;
    struct result_case measured = {workload->listed.name, request->allocator, request->harts,
                                   request->size, request->batch};

    bench_result_line(line, "slabbench", &measured, &run->result);
    add_figures(line, &run->result);
    add_conditions(line, request);
}
