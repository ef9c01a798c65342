#include "tests/slab/explore/races.h"

#include <string.h>

#include "tests/slab/check.h"
#include "tests/slab/explore/scheduler.h"

#define WORD       8
#define TABLE_SIZE 4096

// A task's time moves on at each release. Time 0 is before the run.
struct clock {
    unsigned short of[MAX_TASKS];
};

// When each task last touched one byte.
struct accesses {
    struct clock read, written;
};

static struct word {
    uintptr_t index; // its address over WORD, or 0 in an unused entry
    bool is_shared;
    unsigned long run; // the one in which `history` was last valid
    struct {
        struct clock released; // if it is a lock, or a slab's place
        struct accesses plain[WORD], atomic[WORD];
        void *code[MAX_TASKS];
        unsigned touchers; // a bit for each task
        bool was_written;
    } history;
} table[TABLE_SIZE];

static size_t used_count;
static size_t shared_count;
static unsigned long this_run;
static struct clock clocks[MAX_TASKS]; // what each task has seen of the others

bool races_are_fatal = true;

static struct word *word_at(uintptr_t address)
{
    size_t slot = (address / WORD * 0x9e3779b97f4a7c15ULL >> 32) % TABLE_SIZE;

    while (table[slot].index && table[slot].index != address / WORD)
        slot = (slot + 1) % TABLE_SIZE;

    struct word *word = &table[slot];

    used_count += !word->index;
    CHECK(used_count < TABLE_SIZE);
    word->index = address / WORD;
    if (word->run != this_run)
        memset(&word->history, 0, sizeof(word->history));
    word->run = this_run;
    return word;
}

void races_begin_run(void)
{
    this_run++;
    memset(clocks, 0, sizeof(clocks));
    for (int task = 0; task < MAX_TASKS; task++)
        clocks[task].of[task] = 1;
}

void races_acquire(int task, const void *lock)
{
    const struct clock *released = &word_at((uintptr_t)lock)->history.released;

    for (int other = 0; other < MAX_TASKS; other++)
        if (clocks[task].of[other] < released->of[other])
            clocks[task].of[other] = released->of[other];
}

void races_release(int task, const void *lock)
{
    word_at((uintptr_t)lock)->history.released = clocks[task];
    clocks[task].of[task]++;
}

void races_forget_release(const void *address)
{
    word_at((uintptr_t)address)->history.released = (struct clock){0};
}

// Whether the task has yet to see an access of `other`'s that conflicts with its own.
static bool conflicts(const struct accesses *earlier, int task, int other, bool is_write)
{
    unsigned seen = clocks[task].of[other];

    return earlier->written.of[other] > seen || (is_write && earlier->read.of[other] > seen);
}

static void access_byte(int task, struct word *word, uintptr_t address, bool is_write,
                        bool is_atomic)
{
    struct accesses *plain = &word->history.plain[address % WORD];
    struct accesses *atomic = &word->history.atomic[address % WORD];
    struct accesses *own = is_atomic ? atomic : plain;

    for (int other = 0; other < MAX_TASKS && races_are_fatal; other++)
        if (conflicts(plain, task, other, is_write) ||
            (!is_atomic && conflicts(atomic, task, other, is_write)))
            fail("data race on %p: task %d at %p, task %d at %p", (void *)address, task,
                 word->history.code[task], other, word->history.code[other]);
    (is_write ? &own->written : &own->read)->of[task] = clocks[task].of[task];
}

static void note_sharing(int task, struct word *word, bool is_write)
{
    word->history.touchers |= 1U << task;
    word->history.was_written |= is_write;
    if (!word->is_shared && word->history.was_written && word->history.touchers != 1U << task) {
        word->is_shared = true;
        shared_count++;
    }
}

void races_access(int task, const void *address, size_t size, bool is_write, bool is_atomic,
                  void *code)
{
    uintptr_t end = (uintptr_t)address + size;

    for (uintptr_t byte = (uintptr_t)address; byte != end;) {
        struct word *word = word_at(byte);

        word->history.code[task] = code;
        note_sharing(task, word, is_write);
        do {
            access_byte(task, word, byte++, is_write, is_atomic);
        } while (byte != end && byte % WORD != 0);
    }
}

bool races_is_shared(const void *address)
{
    return word_at((uintptr_t)address)->is_shared;
}

size_t races_shared_count(void)
{
    return shared_count;
}

void races_forget_shared(void)
{
    memset(table, 0, sizeof(table));
    used_count = shared_count = 0;
}
