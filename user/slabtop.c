// A live screen of the caches: the busiest first, and for those what each hart did just now.
// "+N" counts the free objects in a hart's outbox, active slab and spare slabs.
#include "user/lib/caches.h"
#include "user/lib/process.h"
#include "user/lib/usage.h"

#define USAGE                                                                                      \
    "usage: slabtop [-n FRAMES] [-d TICKS] [-l LINES] [CACHE...]\n"                                \
    "  -n  stop after this many frames, and leave the keyboard alone\n"                            \
    "  -d  ticks of 100 ms between frames (10)\n"                                                  \
    "  -l  lines on your screen (24)"

#define CLEAR_SCREEN "\033[2J"
#define CURSOR_HOME  "\033[H"
#define CLEAR_BELOW  "\033[J"
#define END_LINE     "\033[m\033[K\n" // back to plain text, and erase what the last frame left
#define INVERSE      "\033[7m"
#define BOLD         "\033[1m"

#define ROW_FORMAT  "%-15s %-25s %8s %7s %7s %9s"
#define BAR_WIDTH   15
#define SPARE_LINES 4 // so that what other programs print does not scroll the screen
#define MAX_LINES   200
#define LINE_BYTES  96 // 80 columns and their escape codes

#define QUIT_KEYS "qQ\r\n\003\004" // with Ctrl-C and Ctrl-D

#define NS_PER_MS 1000000

static uint64 frames; // 0 for no limit
static uint64 ticks = 10, screen_lines = 24;
static const struct option options[] = {
    {'n', .number = &frames, "FRAMES", 1, 1000000},
    {'d', .number = &ticks, "TICKS", 1, 600},
    {'l', .number = &screen_lines, "LINES", 8, MAX_LINES},
    {0},
};
static char **names;
static int name_count;

static struct cache_list now, before;
static uint64 interval_ms;

// A frame is put together first, so that it leaves in one write and does not flicker.
static struct {
    char text[MAX_LINES * LINE_BYTES];
    int length;
    int lines;
} frame;

static __attribute__((format(printf, 1, 2))) void add_line(const char *format, ...)
{
    static char line[LINE_BYTES - sizeof(END_LINE)];
    va_list args;

    va_start(args, format);
    vsnprintf(line, sizeof(line), format, args);
    va_end(args);
    frame.length += snprintf(frame.text + frame.length, LINE_BYTES, "%s" END_LINE, line);
    frame.lines++;
}

static int lines_left(void)
{
    return (int)screen_lines - SPARE_LINES - frame.lines;
}

struct activity {
    unsigned long hits, allocations, locks, contended;
};

// What harts `first` up to `end` did with a cache during the interval.
static struct activity activity_of(const struct kmem_report *cache, unsigned first, unsigned end)
{
    static const struct kmem_report unused;
    const struct kmem_report *old = cache_list_find(&before, cache->stats.name);
    struct activity sum = {0};

    if (!old || old->serial != cache->serial) // it is new, though perhaps with an old name
        old = &unused;
    for (unsigned id = first; id < end; id++) {
        const struct kmem_counters *is = &cache->stats.harts[id].counters;
        const struct kmem_counters *was = &old->stats.harts[id].counters;

        sum.hits += is->hits - was->hits;
        sum.allocations += is->hits - was->hits + is->misses - was->misses;
        sum.locks += is->locks - was->locks;
        sum.contended += is->contended - was->contended;
    }
    return sum;
}

static unsigned long allocations_of(const struct kmem_report *cache)
{
    return activity_of(cache, 0, cache->stats.hart_count).allocations;
}

// Rounded up, so that anything at all shows.
static struct figure per_second(unsigned long count)
{
    return figure_count((count * 1000 + interval_ms - 1) / interval_ms);
}

static void add_row(const char *style, const char *label, const char *state, struct activity did)
{
    add_line("%s" ROW_FORMAT, style, label, state, per_second(did.allocations).text,
             figure_share(did.hits, did.allocations).text, per_second(did.locks).text,
             figure_share(did.contended, did.locks).text);
}

static void add_hart(const struct kmem_report *cache, unsigned id)
{
    const struct kmem_hart_stats *hart = &cache->stats.harts[id];
    unsigned count = hart->magazine_count, size = hart->magazine_size;
    unsigned kept =
        hart->outbox_count + hart->active_free + hart->spare_slabs * cache->stats.objects_per_slab;
    char label[24], bar[BAR_WIDTH + 1] = "", state[32] = "no magazine";

    if (cache->stats.policy == KMEM_POLICY_PERCPU && size > 0) {
        for (unsigned i = 0; i < BAR_WIDTH; i++)
            bar[i] = i * size < count * BAR_WIDTH ? '#' : '.';
        snprintf(state, sizeof(state), "[%s] %3u/%u", bar, count, size);
    }
    snprintf(label, sizeof(label), kept ? "  hart %u +%s" : "  hart %u", id,
             figure_count(kept).text);
    add_row("", label, state, activity_of(cache, id, id + 1));
}

static void add_cache(const struct kmem_report *cache)
{
    struct activity did = activity_of(cache, 0, cache->stats.hart_count);
    bool in_detail = (did.allocations || name_count) && lines_left() > (int)cache->stats.hart_count;
    char state[32];

    snprintf(state, sizeof(state), "%-6s %8s %8s", cache_policy_name(cache->stats.policy),
             figure_count(cache->stats.live_objects).text,
             figure_count(cache_kibibytes(&cache->stats)).text);
    add_row(did.allocations ? BOLD : "", cache->stats.name, state, did);
    for (unsigned id = 0; in_detail && id < cache->stats.hart_count; id++)
        add_hart(cache, id);
}

static bool is_wanted(const struct kmem_report *cache)
{
    for (int i = 0; i < name_count; i++)
        if (strcmp(names[i], cache->stats.name) == 0)
            return true;
    return name_count == 0;
}

// The busier, then the larger, then the older.
static bool comes_before(const struct kmem_report *a, const struct kmem_report *b)
{
    if (allocations_of(a) != allocations_of(b))
        return allocations_of(a) > allocations_of(b);
    if (cache_kibibytes(&a->stats) != cache_kibibytes(&b->stats))
        return cache_kibibytes(&a->stats) > cache_kibibytes(&b->stats);
    return a < b;
}

// The cache to show after `last`, which is NULL at the top. NULL at the end.
static const struct kmem_report *next_to_show(const struct kmem_report *last)
{
    const struct kmem_report *best = NULL;

    for (const struct kmem_report *cache = now.caches; cache < now.caches + now.count; cache++)
        if (is_wanted(cache) && (!last || comes_before(last, cache)) &&
            (!best || comes_before(cache, best)))
            best = cache;
    return best;
}

static void draw(void)
{
    const struct kmem_report *cache = NULL;
    unsigned long kibibytes = 0;

    for (int i = 0; i < now.count; i++)
        kibibytes += cache_kibibytes(&now.caches[i].stats);
    frame.length = snprintf(frame.text, LINE_BYTES, CURSOR_HOME);
    frame.lines = 0;
    add_line("slabtop: %d caches hold %lu KiB; rates over the last %lu ms%s", now.count, kibibytes,
             interval_ms, frames ? "" : "; q quits");
    add_line(INVERSE ROW_FORMAT, "cache", "policy     live      KiB", "allocs/s", "hits", "locks/s",
             "contended");
    while (lines_left() > 0 && (cache = next_to_show(cache)))
        add_cache(cache);
    frame.length += snprintf(frame.text + frame.length, LINE_BYTES, CLEAR_BELOW);
    if (write(1, frame.text, frame.length) != frame.length)
        die("cannot write the screen");
}

static void sample(void)
{
    static uint64 last_ns;
    struct cache_list spare = before;

    before = now;
    now = spare;
    cache_list_read(&now, false); // watching must not disturb what is watched

    uint64 ns = clockns();

    interval_ms = ns - last_ns < NS_PER_MS ? 1 : (ns - last_ns) / NS_PER_MS;
    last_ns = ns;
}

// Reading blocks, so a child does it, and ends when the user has had enough.
static int start_key_watcher(void)
{
    int pid = fork();
    int key;

    if (pid < 0)
        die("cannot fork to watch the keyboard; -n needs no fork");
    if (pid > 0)
        return pid;
    do
        key = readkey();
    while (key >= 0 && !(key && strchr(QUIT_KEYS, (char)key)));
    exit(0);
}

// False if the watcher, if there is one, ends meanwhile.
static bool wait_for_frame(int watcher, uint64 delay)
{
    for (uint64 tick = 0; tick < delay; tick++) {
        sleep(1);
        if (watcher && process_has_ended(watcher))
            return false;
    }
    return true;
}

int main(int argc, char *argv[])
{
    name_count = read_arguments(argc, argv, USAGE, options);
    names = argv + 1;
    sample();
    for (int i = 0; i < name_count; i++)
        cache_list_need(&now, names[i]);
    tracemute(1); // the log would scroll the screen away

    int watcher = frames ? 0 : start_key_watcher();

    printf(CLEAR_SCREEN CURSOR_HOME);
    for (unsigned long drawn = 0; !frames || drawn < frames; drawn++) {
        if (!wait_for_frame(watcher, drawn == 0 && watcher ? 1 : ticks))
            break;
        sample();
        draw();
    }
    if (watcher)
        wait(NULL);
    return 0;
}
