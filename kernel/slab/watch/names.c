#include "kernel/slab/watch/names.h"

#include "kernel/slab/watch/debug.h"

bool cache_names_set(struct cache_names *names, const char *setting, const char *list)
{
    names->setting = setting;
    for (size_t at = 0; list[at]; at++) {
        if (at == CACHE_NAMES_BYTES - 1)
            return false;
        names->list[at] = (char)(list[at] == ',' ? '\0' : list[at]);
    }
    return true;
}

static bool starts_name(const struct cache_names *names, size_t at)
{
    return names->list[at] && (at == 0 || !names->list[at - 1]);
}

bool cache_names_match(struct cache_names *names, const char *cache_name)
{
    bool is_chosen = false;

    for (size_t at = 0; at < CACHE_NAMES_BYTES; at++) {
        if (starts_name(names, at) && cache_name_chooses(&names->list[at], cache_name)) {
            slab_poke(names->was_matched[at], true);
            is_chosen = true;
        }
    }
    return is_chosen;
}

void cache_names_report_unmatched(struct cache_names *names)
{
    for (size_t at = 0; at < CACHE_NAMES_BYTES; at++) {
        if (starts_name(names, at) && !slab_peek(names->was_matched[at])) {
            slab_port_enter();
            slab_port_log_begin();
            slab_printf("[slab] %s: no cache is called %s\n", names->setting, &names->list[at]);
            slab_port_log_end();
            slab_port_leave();
        }
    }
}
