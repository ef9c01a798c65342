#include "tools/simulator/spins.h"

#include "tools/simulator/clocks.h"
#include "tools/simulator/model.h"
#include "tools/simulator/waits.h"

#define ENTERING_ACCESSES 16   // after these the hart is in the loop
#define STUDIED_TURNS     3000 // fewer than SPINS_PER_NAP, since a simulated nap takes no time
#define LONGEST_TURN      64   // instructions: a sleeper may wake up to a turn late

bool spins_study(struct wait_loop *loop, uint64_t pc)
{
    static uint64_t accesses, turns, marked_pc, turn_start;
    uint64_t cycles = clocks[running] - turn_start;

    if (++accesses <= ENTERING_ACCESSES) {
        marked_pc = pc;
        turn_start = clocks[running];
        return false;
    }
    if (cycles > LONGEST_TURN * (costs.instruction + costs.hit) + costs.atomic)
        return true;
    if (pc != marked_pc)
        return false;
    if (turns > 0 && cycles != loop->cycles)
        return true;
    loop->cycles = cycles;
    turn_start = clocks[running];
    if (++turns < STUDIED_TURNS)
        return false;
    loop->pc = pc;
    return true;
}

uint64_t spins_skip(const struct wait_loop *loop)
{
    static uint64_t turn_starts[MOST_HARTS];
    uint64_t now = clocks[running], turns = 0;
    bool was_disturbed = model_take_disturbance();

    if (!was_disturbed && !pause_wanted && now - turn_starts[running] == loop->cycles) {
        model_wait_for_disturbance();
        turns = (clocks[running] - now + loop->cycles - 1) / loop->cycles;
        clocks[running] = now + turns * loop->cycles;
    }
    turn_starts[running] = clocks[running];
    return turns;
}
