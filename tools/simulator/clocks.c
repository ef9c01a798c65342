// Gives the simulated harts their turns. Each hart is a coroutine, so only one runs at a time and a
// simulation always takes one course.
#undef _FORTIFY_SOURCE // its longjmp() refuses to change stacks
#include "tools/simulator/clocks.h"

#include <setjmp.h>
#include <ucontext.h>

#define STACK_BYTES (512 * 1024)
#define NEVER       (UINT64_MAX / 2)

unsigned running;
uint64_t clocks[MOST_HARTS];
uint64_t horizon = NEVER;

static uint64_t ready; // a bit for each hart that is not blocked
static uint64_t started;
static void (*hart_life)(void);
static jmp_buf places[MOST_HARTS], all_blocked;

// A context makes the stack. Later switches are jumps, which need no system call.
static void start_running(void)
{
    static char stacks[MOST_HARTS][STACK_BYTES];
    static ucontext_t context;

    started |= hart_bit(running);
    getcontext(&context);
    context.uc_stack = (stack_t){.ss_sp = stacks[running], .ss_size = STACK_BYTES};
    makecontext(&context, hart_life, 0);
    setcontext(&context);
}

// Of two harts with the same clock, the one with the lower number goes first.
static unsigned furthest_behind(void)
{
    uint64_t earliest = NEVER;
    unsigned chosen = 0;

    horizon = NEVER;
    for_each_hart (hart, ready) {
        if (clocks[hart] < earliest) {
            horizon = earliest;
            earliest = clocks[hart];
            chosen = hart;
        } else if (clocks[hart] < horizon) {
            horizon = clocks[hart];
        }
    }
    return chosen;
}

static void switch_from(unsigned hart)
{
    if (_setjmp(places[hart]))
        return;
    if (started & hart_bit(running))
        _longjmp(places[running], 1);
    start_running();
}

void yield_turn(void)
{
    unsigned previous = running;

    if (!ready)
        _longjmp(all_blocked, 1);
    running = furthest_behind();
    if (running != previous)
        switch_from(previous);
}

void block(void)
{
    ready &= ~hart_bit(running);
    yield_turn();
}

bool is_blocked(unsigned hart)
{
    return !(ready & hart_bit(hart));
}

void unblock(unsigned hart, uint64_t time)
{
    if (!is_blocked(hart))
        return;
    ready |= hart_bit(hart);
    if (clocks[hart] < time)
        clocks[hart] = time;
    if (clocks[hart] < horizon)
        horizon = clocks[hart];
}

void clocks_run(void (*life)(void))
{
    hart_life = life;
    ready = hart_bit(0);
    if (!_setjmp(all_blocked))
        start_running();
}
