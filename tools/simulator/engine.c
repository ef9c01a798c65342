// Runs the guest in the Unicorn emulator. A simulation is a process of its own, so none inherits
// anything from another.
#include "tools/simulator/engine.h"

#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "kernel/arch/hart.h"
#include "tools/simulator/blocks.h"
#include "tools/simulator/emulator.h"
#include "tools/simulator/clocks.h"
#include "tools/simulator/model.h"
#include "tools/simulator/names.h"
#include "tools/simulator/settings.h"
#include "tools/simulator/waits.h"

#define STACK_FRAME_BYTES 4096
#define BASE_MIB          128
#define MIB_PER_HART      16

// How far a hart has come.
static struct core {
    uc_engine *engine;
    const struct block *block;
    unsigned accesses, instructions; // of that block
    uint64_t pc;                     // of the last block or access
} cores[MOST_HARTS];

// A hart that is in one of the wait loops.
static struct waiter {
    const struct wait_loop *loop; // NULL if it is in none
    uint64_t return_address;
    uint64_t skipped_turns;
} waiters[MOST_HARTS];

static bool is_studying;
static const struct image *guest;
static char *memory;
static const struct block **blocks; // one for each two bytes of code
static struct outcome *result;      // shared with the parent
static unsigned names_wanted;

static void *in_memory(uint64_t address)
{
    return memory + (address - IMAGE_START);
}

static uint64_t read_register(unsigned number)
{
    uint64_t value = 0;

    uc_reg_read(cores[running].engine, UC_RISCV_REG_X0 + (int)number, &value);
    return value;
}

static void write_register(unsigned number, uint64_t value)
{
    uc_reg_write(cores[running].engine, UC_RISCV_REG_X0 + (int)number, &value);
}

#define RA 1
#define SP 2
#define TP 4
#define A0 10
#define A1 11

static void answer(void)
{
    result->request = *(struct request *)in_memory(guest->request);
    moves_sum_up(&result->traffic, names_wanted);
    exit(0);
}

static void serve(enum simulator_call what, uint64_t argument)
{
    switch (what) {
    case CALL_PRINT:
        putchar((int)argument);
        break;
    case CALL_POWER_OFF:
        errx(1, "the guest powered off, with status %d", (int)argument);
    case CALL_HALT:
        halt();
        break;
    case CALL_SLEEP:
        sleep_until_woken();
        break;
    case CALL_SLEEP_UNTIL:
        sleep_until_cycle(argument);
        break;
    case CALL_WAKE:
        wake(argument % MOST_HARTS);
        break;
    case CALL_STUDY:
        is_studying = true;
        break;
    case CALL_PARK:
        if (pause_wanted)
            park();
        break;
    case CALL_PAUSE:
        pause_others();
        break;
    case CALL_RESUME:
        resume_others();
        break;
    case CALL_OBSERVE:
        observers = argument ? hart_bit(running) : 0;
        break;
    case CALL_START_TIMING:
        start_together();
        break;
    case CALL_STOP_TIMING:
        timed_harts &= ~hart_bit(running);
        break;
    case CALL_ANSWER:
        answer();
    }
}

static void charge_up_to(struct core *core, unsigned instructions)
{
    unsigned count = instructions - core->instructions;

    core->instructions = instructions;
    clocks[running] += count * costs.instruction;
    if (timed_harts & hart_bit(running))
        result->instructions += count;
}

// A wait loop returns the count of its turns, which must include those that were skipped.
static void follow_waiter(uint64_t address)
{
    struct waiter *waiter = &waiters[running];

    if (address == waiter->return_address) {
        write_register(A0, read_register(A0) + waiter->skipped_turns);
        *waiter = (struct waiter){0};
    }
    for (unsigned i = 0; i < WAIT_LOOPS; i++)
        if (address == guest->wait_loops[i].entry)
            *waiter = (struct waiter){&guest->wait_loops[i], read_register(RA), 0};
}

static void study_or_skip_spins(uint64_t pc, uint64_t address)
{
    struct waiter *waiter = &waiters[running];

    if (is_studying && address - read_register(SP) >= STACK_FRAME_BYTES &&
        spins_study(&result->studied, pc))
        answer();
    if (waiter->loop && pc == waiter->loop->pc)
        waiter->skipped_turns += spins_skip(waiter->loop);
}

static void on_block(uc_engine *engine, uint64_t address, uint32_t bytes, void *argument)
{
    struct core *core = argument;
    const struct block **known = &blocks[(address - IMAGE_START) / 2];

    if (core->block) {
        charge_up_to(core, core->block->instructions);
        if (core->block->cycle_register) // Unicorn ends a block there, and gave the host's counter
            write_register(core->block->cycle_register, clocks[running]);
    }
    if (!*known || (*known)->bytes != bytes)
        *known = block_describe(address, in_memory(address), bytes);
    *core = (struct core){.engine = engine, .block = *known, .pc = address};
    if (address == guest->call)
        serve(read_register(A0), read_register(A1));
    follow_waiter(address);
}

static bool has_masked_interrupts(void)
{
    const struct hart *hart = in_memory(read_register(TP));

    return hart->busy || hart->irq_depth;
}

// Unicorn calls this just before the access.
static void on_access(uc_engine *engine, uc_mem_type type, uint64_t address, int size,
                      int64_t value, void *argument)
{
    struct core *core = argument;

    (void)engine;
    (void)value;
    if (core->accesses == core->block->access_count)
        return; // a piece of an access that straddles two pages

    const struct access *access = &core->block->accesses[core->accesses++];
    bool write = type == UC_MEM_WRITE || access->kind != ACCESS_PLAIN;

    core->pc = core->block->address + access->offset;
    if (access->kind == ACCESS_REST || address - IMAGE_START >= result->request.memory_bytes)
        return;
    charge_up_to(core, access->instructions);
    if (pause_wanted && !has_masked_interrupts())
        park();
    study_or_skip_spins(core->pc, address);
    model_access(address, size, write, core->pc);
    if (access->kind == ACCESS_ATOMIC)
        clocks[running] += costs.atomic;
}

static void check(uc_err error)
{
    if (error != UC_ERR_OK)
        errx(1, "Unicorn cannot start a hart: %s", uc_strerror(error));
}

static void live(void)
{
    struct core *core = &cores[running];
    size_t fixed_bytes = guest->data_start - IMAGE_START;
    bool metered = result->request.run.request.instrument == BENCH_METER; // the meter rewrites code
    uc_hook hook;

    check(emulator_open(&core->engine));
    check(uc_mem_map_ptr(core->engine, IMAGE_START, fixed_bytes,
                         metered ? UC_PROT_ALL : UC_PROT_READ | UC_PROT_EXEC, memory));
    check(uc_mem_map_ptr(core->engine, guest->data_start,
                         result->request.memory_bytes - fixed_bytes, UC_PROT_READ | UC_PROT_WRITE,
                         memory + fixed_bytes));
    check(uc_hook_add(core->engine, &hook, UC_HOOK_BLOCK, on_block, core, 1, 0));
    check(uc_hook_add(core->engine, &hook, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE, on_access, core, 1,
                      0));
    write_register(A0, running);
    if (running != 0)
        sleep_until_woken(); // takes the wake that started it

    uc_err error = uc_emu_start(core->engine, guest->start, 0, 0, 0);

    errx(1, "hart %u faulted in %s, near %s: %s", running, function_at(core->pc),
         source_line_at(core->pc), uc_strerror(error));
}

static void load_script(struct request *request)
{
    int file = open(settings.script, O_RDONLY);
    off_t bytes = lseek(file, 0, SEEK_END);

    if (bytes > (off_t)(request->memory_bytes / 2))
        errx(1, "this trace needs --mem, or MEM, of %ldM or more", 2 * (bytes >> 20) + 2);
    if (bytes < 0 || pread(file, memory + request->memory_bytes - bytes, bytes, 0) != bytes)
        err(1, "cannot read %s", settings.script);
    request->script_bytes = bytes;
}

static void run_guest(unsigned harts)
{
    struct request *request = &result->request;
    uint64_t mib = settings.memory_mib ? settings.memory_mib : BASE_MIB + MIB_PER_HART * harts;

    prctl(PR_SET_PDEATHSIG, SIGKILL);
    request->harts = harts;
    request->nodes = settings.nodes;
    request->memory_bytes = mib << 20;
    request->memory_bytes = node_bytes(request) * request->nodes;
    memcpy(request->bootargs, settings.bootargs, sizeof(request->bootargs));
    memory = image_load(guest, request->memory_bytes);
    if (settings.script)
        load_script(request);
    blocks = zeroed_memory((guest->data_start - IMAGE_START) / 2 * sizeof(void *));
    *(struct request *)in_memory(guest->request) = *request;
    names_start(guest->dwarf);
    moves_start(names_wanted ? read_register : NULL);
    model_start(request);
    waits_start(harts);
    clocks_run(live);
    errx(1, "deadlock: every hart waits for a lock or for another hart");
}

void simulate(const struct image *image, struct outcome *outcome, unsigned harts,
              unsigned most_named)
{
    int status;

    result = mmap(NULL, sizeof(*result), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (result == MAP_FAILED)
        err(1, "mmap");
    *result = *outcome;
    guest = image;
    names_wanted = most_named;
    fflush(NULL);

    pid_t child = fork();

    if (child == 0)
        run_guest(harts);
    if (child < 0 || waitpid(child, &status, 0) < 0)
        err(1, "cannot start a simulation");
    if (WIFSIGNALED(status))
        errx(1, "the simulation was ended by signal %d", WTERMSIG(status));
    if (WEXITSTATUS(status) != 0)
        exit(1);
    *outcome = *result;
    munmap(result, sizeof(*result));
}
