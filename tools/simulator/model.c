#include "tools/simulator/model.h"

#include "tools/simulator/clocks.h"
#include "tools/simulator/image.h"
#include "tools/simulator/moves.h"

#define WAYS 8

// Taking turns at every access would be slow, and matters only for lines that move. So a hart may
// run this far ahead of the others on lines that have lain still for QUIET_CYCLES. Before the timed
// part it may run further ahead, and on every line.
#define LEAD_CYCLES         256
#define UNTIMED_LEAD_CYCLES 8192
#define QUIET_CYCLES        20000

struct costs costs = {.instruction = 1,
                      .hit = 1,
                      .miss = 60,
                      .transfer = 100,
                      .node = 250,
                      .atomic = 20,
                      .wake = 1000,
                      .cache_kib = 4096};

uint64_t timed_harts, observers;

struct line {
    uint64_t holders;    // a bit for each hart that has it
    uint64_t busy_until; // when its last transfer ends; 0 if it has had none
    struct move *moves;
    bool dirty; // its one holder has written it
};

// A bit for each byte of a line.
struct use {
    uint64_t touched, written;
};

// A line in one hart's cache.
struct copy {
    struct use own;     // since it came
    struct use earlier; // by the harts that it came from
    struct move *doubt; // the transfer that brought it, while that seems to be a false one
    uint64_t last_used;
};

struct set {
    struct line *lines[WAYS]; // NULL in an empty way
    struct copy copies[WAYS];
};

static const struct request *machine;
static struct line *lines;
static struct set *caches[MOST_HARTS];
static uint64_t set_mask;
static uint64_t neighbours[MOST_HARTS]; // the harts on the same node
static uint64_t disturbed, watching;    // a bit for each hart

void model_start(const struct request *request)
{
    machine = request;
    lines = zeroed_memory(request->memory_bytes / LINE_BYTES * sizeof(*lines));
    set_mask = costs.cache_kib * 1024 / LINE_BYTES / WAYS - 1;
    for (unsigned hart = 0; hart < request->harts; hart++) {
        caches[hart] = zeroed_memory((set_mask + 1) * sizeof(struct set));
        for (unsigned other = 0; other < request->harts; other++)
            if (node_of_hart(request, other) == node_of_hart(request, hart))
                neighbours[hart] |= hart_bit(other);
    }
}

static struct set *set_for(unsigned hart, const struct line *line)
{
    return &caches[hart][(line - lines) & set_mask];
}

// The set must have it.
static unsigned way_of(const struct set *set, const struct line *line)
{
    unsigned way = 0;

    while (set->lines[way] != line)
        way++;
    return way;
}

static struct copy *copy_of(unsigned hart, const struct line *line)
{
    struct set *set = set_for(hart, line);

    return &set->copies[way_of(set, line)];
}

static void evict(unsigned hart, struct line *line)
{
    struct set *set = set_for(hart, line);
    unsigned way = way_of(set, line);

    set->lines[way] = NULL;
    set->copies[way] = (struct copy){0};
    line->holders &= ~hart_bit(hart);
    line->dirty = false;
}

// In place of the set's least recently used line.
static void load(struct line *line)
{
    struct set *set = set_for(running, line);
    unsigned oldest = 0;

    for (unsigned way = 1; way < WAYS; way++)
        if (set->copies[way].last_used < set->copies[oldest].last_used)
            oldest = way;
    if (set->lines[oldest])
        evict(running, set->lines[oldest]);
    set->lines[oldest] = line;
    line->holders |= hart_bit(running);
}

// The harts from which this access must take the line.
static uint64_t rivals(const struct line *line, bool write)
{
    return write || line->dirty ? line->holders & ~hart_bit(running) : 0;
}

static void wait_for_turn(const struct line *line, bool write)
{
    for (;;) {
        bool moving = rivals(line, write) ||
                      (line->busy_until && clocks[running] < line->busy_until + QUIET_CYCLES);
        uint64_t timed_lead = moving ? 0 : LEAD_CYCLES;

        if (clocks[running] <= horizon + (timed_harts ? timed_lead : UNTIMED_LEAD_CYCLES))
            return;
        yield_turn();
    }
}

// From half of it to one and a half. With a fixed time the harts would fall into step, and a waiter
// could look at a lock at the same point of its holder's loop for ever.
static uint64_t varied(uint64_t cycles)
{
    static uint64_t state;

    state = state * 6364136223846793005UL + 1;
    return cycles - cycles / 2 + (state >> 32) % (cycles / 2 * 2 + 1);
}

// A line makes one transfer at a time, and stays where it is until that ends.
static void wait_for_transfer(struct line *line, uint64_t from)
{
    uint64_t *clock = &clocks[running];

    if (timed_harts && *clock < line->busy_until)
        *clock = line->busy_until;
    *clock += varied(from & ~neighbours[running] ? costs.node : costs.transfer);
    if (timed_harts) {
        line->busy_until = *clock;
        yield_turn();
    }
}

static uint64_t miss_cost(const struct line *line)
{
    uint64_t home = (uint64_t)(line - lines) * LINE_BYTES / node_bytes(machine);

    return home == node_of_hart(machine, running) ? costs.miss : costs.node;
}

// A transfer is false until this hart is seen to need what one of the others did.
static void take_from_rivals(struct line *line, bool write, uint64_t address, uint64_t pc)
{
    struct copy taken = {0};

    for_each_hart (rival, line->holders & ~hart_bit(running)) {
        struct use *theirs = &copy_of(rival, line)->own;

        taken.earlier.touched |= theirs->touched;
        taken.earlier.written |= theirs->written;
        if (write)
            evict(rival, line);
        if (write || line->dirty)
            model_disturb(rival);
    }
    line->dirty = false;
    if (timed_harts & hart_bit(running))
        taken.doubt = moves_count(&line->moves, address, pc);
    *copy_of(running, line) = taken;
}

static void touch(struct copy *copy, uint64_t bytes, bool write)
{
    copy->own.touched |= bytes;
    copy->own.written |= write ? bytes : 0;
    copy->last_used = clocks[running] + 1;
    if (copy->doubt && bytes & (write ? copy->earlier.touched : copy->earlier.written)) {
        copy->doubt->false_transfers--;
        copy->doubt = NULL;
    }
}

void model_access(uint64_t address, unsigned size, bool write, uint64_t pc)
{
    struct line *line = &lines[(address - IMAGE_START) / LINE_BYTES];

    wait_for_turn(line, write);
    if (!write && observers & hart_bit(running))
        return;

    uint64_t from = rivals(line, write);

    if (from)
        wait_for_transfer(line, from);
    else
        clocks[running] += line->holders & hart_bit(running) ? costs.hit : miss_cost(line);
    if (!(line->holders & hart_bit(running)))
        load(line);
    if (from)
        take_from_rivals(line, write, address, pc);
    line->dirty |= write;
    touch(copy_of(running, line), ((1UL << size) - 1) << address % LINE_BYTES, write);
}

void model_disturb(unsigned hart)
{
    disturbed |= hart_bit(hart);
    if (watching & hart_bit(hart))
        unblock(hart, clocks[running]);
}

bool model_take_disturbance(void)
{
    bool was_disturbed = disturbed & hart_bit(running);

    disturbed &= ~hart_bit(running);
    return was_disturbed;
}

void model_wait_for_disturbance(void)
{
    watching |= hart_bit(running);
    block();
    watching &= ~hart_bit(running);
}
