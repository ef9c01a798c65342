#include "tests/slab/explore/stage.h"

#include "tests/slab/check.h"
#include "tests/slab/port/port.h"

#define OBJECT_SIZE 900 // four to a page, with or without red zones
#define MOST_HELD   64
#define PAGES       40

struct kmem_cache *cache;
static const struct role *roles;

// A queue for each task, and one for the stage.
static struct hand {
    size_t first, end;
    void *objects[MOST_HELD];
} hands[MAX_TASKS + 1];

// An owner writes its object as it gets it, and reads it back before the free: both are steps.
// That includes the first word, where the link goes, except in scenarios with a dump, which reads
// the first word of live objects too.
static uintptr_t *mark_of(void *object, bool is_write)
{
    uintptr_t *mark = (uintptr_t *)object + (cache->flags & KMEM_TRACE ? 1 : 0);

    scheduler_access(mark, sizeof(*mark), is_write, __builtin_return_address(0));
    return mark;
}

static bool is_held(const void *object)
{
    for (const struct hand *hand = hands; hand != hands + COUNT_OF(hands); hand++)
        for (size_t i = hand->first; i < hand->end; i++)
            if (hand->objects[i] == object)
                return true;
    return false;
}

// It calls the allocator's own copy of the fast path, which is compiled with the hooks.
static bool take(struct hand *hand)
{
    void *object = slab_alloc_called(cache);

    if (!object)
        return false;
    if (is_held(object))
        fail("object %p was handed out twice", object);
    CHECK(hand->end < MOST_HELD);
    hand->objects[hand->end++] = object;
    *mark_of(object, true) = ~(uintptr_t)object;
    return true;
}

void allocate_for(int task, unsigned count)
{
    while (count--)
        CHECK(take(&hands[task]));
}

void release_for(int task, unsigned count)
{
    for (struct hand *hand = &hands[task]; count > 0; count--) {
        CHECK(hand->first < hand->end);

        void *object = hand->objects[hand->first];

        if (*mark_of(object, false) != ~(uintptr_t)object)
            fail("live object %p was overwritten", object);
        hand->first++;
        slab_free_called(cache, object);
    }
}

static void play_role(void)
{
    int task = scheduler_task();

    allocate_for(task, roles[task].allocs);
    release_for(task, roles[task].frees);
    if (roles[task].calls)
        roles[task].calls();
}

static struct kmem_cache_stats stats_now(void)
{
    struct kmem_cache_stats stats;

    kmem_cache_get_stats(cache, &stats);
    return stats;
}

// Makes the cache, with its in-cache objects taken.
static void set_up(const struct scenario *scenario)
{
    static bool is_started;
    struct kmem_cache_options options = {.flags = scenario->flags | KMEM_ONE_PAGE | KMEM_NO_DEPOT};

    if (!is_started)
        port_start(HARTS, PAGES, NULL);
    is_started = true;
    kmem_set_logging(false);
    port_move_to(0);
    cache = kmem_cache_create_with("stage", OBJECT_SIZE, &options);
    CHECK(cache && kmem_cache_tune(cache, KMEM_SET_MAGAZINE, PER_SLAB) == 0);
    CHECK(stats_now().objects_per_slab == PER_SLAB);
    allocate_for(STAGE_HAND, stats_now().in_cache_objects);
    for (size_t i = 0; i < COUNT_OF(scenario->set_up) && scenario->set_up[i]; i++)
        scenario->set_up[i]();
}

static void check_and_clear(void)
{
    size_t held = 0;

    scenario_tidy();
    for (size_t i = 0; i < COUNT_OF(hands); i++)
        held += hands[i].end - hands[i].first;
    if (stats_now().live_objects != held)
        fail("%lu objects count as live, but %zu are held", stats_now().live_objects, held);
    CHECK(kmem_cache_check(cache) == 0);

    // With no page to be had, exactly the objects that count as free must come out.
    port_leave_pages(0);
    allocate_for(STAGE_HAND, stats_now().objects - held);
    CHECK(SLAB_MANY_HARTS || !take(&hands[STAGE_HAND])); // or else idle shares give up their pages
    port_leave_pages(PAGES);
    for (size_t i = 0; i < COUNT_OF(hands); i++) {
        release_for((int)i, hands[i].end - hands[i].first);
        hands[i].first = hands[i].end = 0;
    }
    kmem_cache_destroy(cache);
    kmem_cache_reap();
    CHECK(port_pages_used() == 0);
}

static unsigned events_between(const struct kmem_cache_stats *start,
                               const struct kmem_cache_stats *end)
{
    const struct kmem_counters *before = &start->total, *after = &end->total;
    const struct kmem_counters *two_before = &start->harts[2].counters;
    const struct kmem_counters *two_after = &end->harts[2].counters;
    unsigned events = after->refills > before->refills ? REFILL : NO_REFILL;

    if (after->drains > before->drains)
        events |= DRAIN;
    if (after->remote_frees > before->remote_frees)
        events |= SEND;
    if (after->contended > before->contended)
        events |= WAIT;
    if (after->slabs_released > before->slabs_released)
        events |= RELEASE;
    if (after->slabs_made == before->slabs_made)
        events |= NO_NEW_SLAB;
    if (after->slabs_made == before->slabs_made + 2)
        events |= TWO_NEW_SLABS;
    if (after->hits > before->hits && after->locks == before->locks)
        events |= ONLY_FAST_PATH;

    // Hart 2 goes to a second node only if the slab has moved in the middle of its drain.
    if (two_after->locks == two_before->locks + 2 && two_after->contended > two_before->contended &&
        !(events & RELEASE))
        events |= SLAB_IS_FOLLOWED;
    return events;
}

unsigned stage_run(const struct scenario *scenario, struct schedule *schedule,
                   unsigned random_one_in, struct trace *trace)
{
    struct task_spec specs[MAX_TASKS] = {0};

    roles = scenario->roles;
    for (size_t i = 0; i < MAX_TASKS; i++)
        if (roles[i].allocs || roles[i].frees || roles[i].calls)
            specs[i] = (struct task_spec){play_role, roles[i].hart, roles[i].is_interrupt};
    set_up(scenario);

    struct kmem_cache_stats start = stats_now();

    scheduler_run(specs, schedule, random_one_in, trace);

    struct kmem_cache_stats end = stats_now();

    CHECK(end.slabs == end.total.slabs_made - end.total.slabs_released);
    check_and_clear();
    return events_between(&start, &end);
}
