// The self-test of a port. The table at the end lists the promises, and how each is tried.
//
// No check can fail on a good port, however slowly a hart runs. Those that hammer at a race may
// miss a bad one, and an emulator hides most missing fences.

#include "slab_selftest.h"

#define LINGER   (1U << 17) // turns of a loop in which a hart that is not kept out gets in
#define PATIENCE (1U << 22) // the most that a holder waits, since its pause may park the others
#define ROUNDS   2000
#define HELD     16

// The test's own words are ordered without the port's help. All that harts share goes through
// these, since GCC may move a plain load of a static variable across a call of meet().
#define peek(word)        __atomic_load_n(&(word), __ATOMIC_SEQ_CST)
#define poke(word, value) __atomic_store_n(&(word), value, __ATOMIC_SEQ_CST)

static const struct kmem_config *tested_config;
static unsigned callers;
static unsigned meetings[SLAB_MAX_HARTS];
static unsigned is_broken, is_untried;
static struct slab_lock tested_lock;

static bool expect(bool is_true)
{
    if (!is_true)
        poke(is_broken, 1);
    return is_true;
}

static void meet(unsigned self)
{
    unsigned number = meetings[self] + 1;

    poke(meetings[self], number);
    for (unsigned other = 0; other < callers; other++) {
        while (peek(meetings[other]) < number)
            continue;
    }
}

static void linger(void)
{
    for (volatile unsigned turn = 0; turn < LINGER; turn++)
        continue;
}

// Ways to keep other harts out. Each gives the caller's hart.

enum hold {
    GUARD,
    LOCK,
    LOG,
    PAUSE
};

static unsigned take_hold(enum hold hold)
{
    unsigned hart = hold == PAUSE ? slab_port_pause_harts() : (unsigned)slab_port_enter();

    if (hold == LOCK)
        (void)slab_port_lock(&tested_lock);
    if (hold == LOG) {
        slab_port_log_begin();
        slab_port_log_begin();
        slab_port_log_end();
    }
    return hart;
}

static void drop_hold(enum hold hold)
{
    if (hold == LOCK)
        slab_port_unlock(&tested_lock);
    if (hold == LOG)
        slab_port_log_end();
    if (hold == PAUSE)
        slab_port_resume_harts();
    else
        slab_port_leave();
}

struct promise {
    const char *text;
    void (*check)(unsigned self, const struct promise *promise);
    enum hold first, second;
};

// One hart at a time takes and drops each hold, so only a port that never lets go can hang.
static void take_turns(unsigned self, const struct promise *promise)
{
    for (unsigned turn = 0; turn < callers; turn++, meet(self)) {
        if (turn != self)
            continue;

        unsigned hart = take_hold(promise->first);

        drop_hold(promise->first);
        expect(take_hold(promise->second) == hart);
        drop_hold(promise->second);
        expect(hart < slab_port_hart_count() && slab_port_hart_count() <= SLAB_MAX_HARTS);
    }
}

// Each hart in turn holds `first`, while the others try for `second`.
static void keeps_others_out(unsigned self, const struct promise *promise)
{
    static unsigned holders_hart, is_held, begun, trying[SLAB_MAX_HARTS];
    bool is_for_each_hart = promise->first == GUARD && promise->second == GUARD;

    for (unsigned turn = 0; turn < 4 * callers; turn++, meet(self)) {
        unsigned round = meetings[self];

        if (turn % callers == self) {
            poke(holders_hart, take_hold(promise->first));
            poke(is_held, 1);
            poke(begun, round);
            for (unsigned other = 0, waited = 0; other < callers && waited < PATIENCE; waited++)
                if (other == self || peek(trying[other]) == round)
                    other++;
            linger();
            poke(is_held, 0);
            drop_hold(promise->first);
        } else {
            while (peek(begun) != round)
                continue;
            poke(trying[self], round);

            unsigned hart = take_hold(promise->second);

            expect(!peek(is_held) || (is_for_each_hart && hart != peek(holders_hart)));
            drop_hold(promise->second);
        }
    }
}

// All harts take `first` at once, and now and then `second`, which must exclude it. Plain stores
// mark who is in, since a fence here would make up for one that the port lacks.
static void hammer(unsigned self, const struct promise *promise)
{
    static volatile bool is_in[SLAB_MAX_HARTS];

    for (unsigned round = 0; round < 16 * ROUNDS; round++) {
        enum hold hold = round % 16 ? promise->first : promise->second;

        take_hold(hold);
        is_in[self] = true;
        for (unsigned other = 0; hold == promise->second && other < callers; other++)
            expect(other == self || !is_in[other]);
        is_in[self] = false;
        drop_hold(hold);
    }
}

static unsigned wants_interrupts, ticks_seen[SLAB_MAX_HARTS], is_guarded[SLAB_MAX_HARTS];

void slab_selftest_interrupt(void)
{
    if (peek(wants_interrupts)) {
        unsigned hart = take_hold(GUARD);

        expect(!peek(is_guarded[hart]));
        poke(ticks_seen[hart], peek(ticks_seen[hart]) + 1);
        drop_hold(GUARD);
    }
}

static void await_interrupts(unsigned self, const struct promise *promise)
{
    unsigned seen = 0;

    poke(wants_interrupts, 1);
    for (unsigned round = 0; round < ROUNDS && seen < 4; round++) {
        unsigned hart = take_hold(promise->first);

        poke(is_guarded[hart], 1);
        linger();
        poke(is_guarded[hart], 0);
        seen = peek(ticks_seen[hart]);
        drop_hold(promise->first);
    }
    if (!seen)
        poke(is_untried, 1);
    meet(self);
    poke(wants_interrupts, 0);
}

static void *port_alloc(size_t count)
{
    void *pages = slab_port_alloc_pages(take_hold(GUARD), count);

    drop_hold(GUARD);
    return pages;
}

static void port_free(void *pages, size_t count)
{
    slab_port_free_pages(take_hold(GUARD), pages, count);
    drop_hold(GUARD);
}

static bool lies_in(const void *address, const void *start, size_t pages)
{
    return ((uintptr_t)address - (uintptr_t)start) / SLAB_PAGE_SIZE < pages;
}

// Takes single pages until there is none, gives them back, and returns how many there were.
// None may lie in `run`, which is two pages or NULL.
static size_t count_pages(const void *run)
{
    struct taken {
        struct taken *next;
        size_t number;
    } *list = NULL, *page;
    size_t count = 0;

    take_hold(PAUSE);
    slab_port_flush_pages();
    drop_hold(PAUSE);
    while ((page = port_alloc(1))) {
        if (!expect((uintptr_t)page % SLAB_PAGE_SIZE == 0 && count < tested_config->pages &&
                    lies_in(page, tested_config->memory, tested_config->pages) &&
                    !(run && lies_in(page, run, 2))))
            return 0;
        *page = (struct taken){list, ++count};
        list = page;
    }
    for (size_t number = count; (page = list) && expect(page->number == number); number--) {
        list = page->next;
        port_free(page, 1);
    }
    return count;
}

static size_t pages_at_first;

static void take_every_page(unsigned self, const struct promise *promise)
{
    (void)promise;
    if (self == 0)
        expect((pages_at_first = count_pages(NULL)) > 0);
}

static void count_again(unsigned self, const struct promise *promise)
{
    (void)promise;
    if (self == 0)
        expect(count_pages(NULL) == pages_at_first);
}

static void take_runs(unsigned self, const struct promise *promise)
{
    (void)promise;
    if (self != 0 ||
        !expect(!port_alloc(tested_config->pages + 1) && !port_alloc((size_t)-1 / 2 + 2)))
        return;

    void *run = port_alloc(2);

    if (run && expect(count_pages(run) <= pages_at_first - 2))
        port_free(run, 2);
}

static void share_pages(unsigned self, const struct promise *promise)
{
    (void)promise;
    for (unsigned round = 0; round < ROUNDS && !peek(is_broken); round++) {
        unsigned *pages[2] = {port_alloc(1), port_alloc(1)};

        for (unsigned i = 0; i < 2 && pages[i]; i++)
            poke(*pages[i], 2 * self + i);
        for (unsigned i = 0; i < 2; i++) {
            if (pages[i] && expect(!pages[0] || peek(*pages[i]) == 2 * self + i))
                port_free(pages[i], 1);
        }
    }
    meet(self);
    count_again(self, promise);
}

// Each object holds its own address while it is live, and changes harts on its way to the free.
static void use_a_cache(unsigned self, const struct promise *promise)
{
    static struct kmem_cache *shared_cache;
    static void **handed_on;
    struct kmem_cache_options options = {.flags = KMEM_ONE_PAGE};
    void **held[HELD] = {0};

    if (self == 0)
        poke(shared_cache, kmem_cache_create_with("selftest", 400, &options));
    meet(self);

    struct kmem_cache *cache = peek(shared_cache);

    if (!expect(cache))
        return;
    for (unsigned round = 0; round < ROUNDS + HELD; round++) {
        take_hold(LOCK);

        void **object = peek(handed_on);

        poke(handed_on, held[round % HELD]);
        drop_hold(LOCK);
        if (object && expect(*object == object)) {
            *object = NULL;
            kmem_cache_free(cache, object);
        }
        object = held[round % HELD] = round < ROUNDS ? kmem_cache_alloc(cache) : NULL;
        if (object)
            *object = object;
        if (round % 256 == self)
            kmem_cache_shrink(cache);
    }
    meet(self);
    if (self == 0) {
        kmem_cache_free(cache, peek(handed_on));
        kmem_cache_destroy(cache);
    }
    count_again(self, promise); // a cache that had lost an object would have kept its pages
}

static const struct promise promises[] = {
    {"enter() gives the caller's hart, below hart_count()", take_turns, GUARD, GUARD},
    {"no two harts are in the guard under one number", keeps_others_out, GUARD, GUARD},
    {"the guard keeps interrupt handlers out", await_interrupts, GUARD, GUARD},
    {"a lock is free when it is all zero, and after unlock()", take_turns, LOCK, LOCK},
    {"a lock keeps other harts out", keeps_others_out, LOCK, LOCK},
    {"a lock is taken in one atomic step", hammer, LOCK, LOCK},
    {"a pause gives the caller's hart, and resume_harts() ends it", take_turns, PAUSE, GUARD},
    {"a pause waits until every other hart has left its guard", keeps_others_out, GUARD, PAUSE},
    {"a pause keeps other harts out of their guards", keeps_others_out, PAUSE, GUARD},
    {"a pause keeps other pausers waiting", keeps_others_out, PAUSE, PAUSE},
    {"a pauser and a hart that enters at that moment see each other", hammer, GUARD, PAUSE},
    {"the log's holder can take it again", take_turns, LOG, LOG},
    {"the log keeps other harts out until its last log_end()", keeps_others_out, LOG, LOG},
    {"pages are aligned, lie in kmem_config's memory, and are handed out once",
     .check = take_every_page},
    {"pages that were freed can be had again", .check = count_again},
    {"alloc_pages() gives as many pages as were asked for, or NULL", .check = take_runs},
    {"several harts can take and free pages at once", .check = share_pages},
    {"objects stay whole as they pass between harts", .check = use_a_cache},
};

static void say_line(void (*say)(const char *), const char *verdict, const char *text)
{
    say("slab_selftest: ");
    say(verdict);
    say(text);
    say("\n");
}

bool slab_selftest(const struct kmem_config *config, unsigned index, unsigned harts,
                   void (*say)(const char *text))
{
    if (index >= harts || harts > SLAB_MAX_HARTS) {
        say_line(say, "BROKEN: ", "index is below harts, which is at most SLAB_MAX_HARTS");
        return false;
    }
    if (index == 0) {
        tested_config = config;
        poke(callers, harts);
        say_line(say, "waiting for the other harts", "");
    }
    while (!peek(callers))
        continue;
    meet(index);
    for (size_t i = 0; i < sizeof(promises) / sizeof(promises[0]); i++) {
        const struct promise *promise = &promises[i];

        if (index == 0)
            say_line(say, "checking that ", promise->text);
        meet(index);
        promise->check(index, promise);
        meet(index);
        if (peek(is_broken)) {
            if (index == 0)
                say_line(say, "BROKEN: ", promise->text);
            return false;
        }
        if (index == 0 && peek(is_untried)) {
            say_line(say,
                     "NOT CHECKED: ", "some hart took no interrupt, or leave() left it masked");
            poke(is_untried, 0);
        }
    }
    if (index == 0)
        say_line(say, "no promise was broken", "");
    return true;
}
