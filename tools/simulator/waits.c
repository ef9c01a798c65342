#include "tools/simulator/waits.h"

#include "tools/simulator/clocks.h"
#include "tools/simulator/model.h"

bool pause_wanted;

// Each has a bit for each hart.
static uint64_t everyone;
static uint64_t resting; // a pause need not wait for these
static uint64_t asleep, woken, arrived, halted, parked;

static unsigned pauser;
static unsigned next_ticket, now_serving; // harts take their turns to pause in order

void waits_start(unsigned harts)
{
    everyone = UINT64_MAX >> (MOST_HARTS - harts);
    resting = asleep = everyone & ~hart_bit(0);
}

static void begin_rest(void)
{
    resting |= hart_bit(running);
    if (pause_wanted && (resting | hart_bit(pauser)) == everyone)
        unblock(pauser, clocks[running]);
}

static void wait_for_resume(void)
{
    parked |= hart_bit(running);
    block();
}

static void end_rest(void)
{
    while (pause_wanted)
        wait_for_resume();
    resting &= ~hart_bit(running);
}

void park(void)
{
    begin_rest();
    end_rest();
}

void sleep_until_woken(void)
{
    begin_rest();
    if (!(woken & hart_bit(running))) {
        asleep |= hart_bit(running);
        block();
    }
    woken &= ~hart_bit(running);
    end_rest();
}

void sleep_until_cycle(uint64_t cycle)
{
    begin_rest();
    if (clocks[running] < cycle)
        clocks[running] = cycle;
    yield_turn();
    end_rest();
}

void wake(unsigned hart)
{
    woken |= hart_bit(hart);
    if (asleep & hart_bit(hart))
        unblock(hart, clocks[running] + costs.wake);
    asleep &= ~hart_bit(hart);
}

// A hart that has halted will never come.
static void start_if_all_are_there(void)
{
    uint64_t latest = 0;

    if ((arrived | halted) != everyone)
        return;
    for_each_hart (hart, everyone)
        latest = clocks[hart] > latest ? clocks[hart] : latest;
    for_each_hart (hart, arrived)
        unblock(hart, latest);
    clocks[running] = latest;
    timed_harts |= arrived;
    arrived = 0;
}

void start_together(void)
{
    begin_rest();
    arrived |= hart_bit(running);
    start_if_all_are_there();
    if (arrived)
        block();
    end_rest();
}

void halt(void)
{
    begin_rest();
    halted |= hart_bit(running);
    start_if_all_are_there();
    block();
}

void pause_others(void)
{
    unsigned ticket = next_ticket++;

    begin_rest();
    while (now_serving != ticket)
        wait_for_resume();
    clocks[running]++; // those that the last pause parked go first, or pauses could starve them
    yield_turn();
    resting &= ~hart_bit(running);
    pauser = running;
    pause_wanted = true;
    for_each_hart (hart, everyone)
        model_disturb(hart);
    if ((resting | hart_bit(running)) != everyone) {
        clocks[running] += costs.wake;
        block();
    }
}

void resume_others(void)
{
    pause_wanted = false;
    now_serving++;
    if (parked)
        clocks[running] += costs.wake;
    for_each_hart (hart, parked)
        unblock(hart, clocks[running]);
    parked = 0;
}
