#include "kernel/bench/script.h"

#define MOST_EVENTS (1U << 24)

struct script replay_script;

bool is_script(const void *file, unsigned long bytes)
{
    return bytes >= sizeof(struct script_header) &&
           __builtin_memcmp(file, SCRIPT_MAGIC, sizeof(SCRIPT_MAGIC)) == 0;
}

static bool size_fits(unsigned size, unsigned most)
{
    return size == whole_words(size) && size <= most;
}

static bool sizes_fit(const struct script *script)
{
    const struct script_header *header = script->header;

    for (unsigned i = 0; i < header->pool_count; i++)
        if (!size_fits(header->pool_sizes[i], i ? header->pool_sizes[0] : SCRIPT_LARGEST))
            return false;
    for (unsigned i = 0; i < header->slot_count; i++) {
        const struct script_slot *slot = &script->slots[i];

        if (slot->pool >= header->pool_count ||
            !size_fits(slot->size, header->pool_sizes[slot->pool]))
            return false;
    }
    return true;
}

// Each slot must be filled and emptied by turns. Then the earliest event that has not been played
// never waits, so the workers cannot deadlock.
static bool events_alternate(const struct script *script)
{
    const struct script_header *header = script->header;
    unsigned live = 0;

    for (unsigned i = 0; i < header->slot_count; i++)
        script->objects[i] = NULL;
    for (unsigned i = 0; i < header->event_count; i++) {
        struct script_event event = script->events[i];

        if (event.slot >= header->slot_count ||
            event.is_free != (script->objects[event.slot] != NULL))
            return false;
        script->objects[event.slot] = event.is_free ? NULL : script->objects;
        live = event.is_free ? live - 1 : live + 1;
    }
    return live == 0;
}

bool script_load(void *file, unsigned long bytes)
{
    const struct script_header *header = file;
    struct script script = {.header = header};

    if (!is_script(file, bytes) || header->pool_count > JOB_MAX_POOLS || !header->event_count ||
        header->event_count % 2 || header->event_count > MOST_EVENTS ||
        header->slot_count > header->event_count)
        return false;
    script.slots = (const struct script_slot *)(header + 1);
    script.events = (const struct script_event *)(script.slots + header->slot_count);
    script.objects = (void **)(script.events + header->event_count);
    script.steps = (struct script_step *)(script.objects + header->slot_count);
    if ((char *)(script.steps + header->event_count) != (char *)file + bytes ||
        !sizes_fit(&script) || !events_alternate(&script))
        return false;
    replay_script = script;
    return true;
}
