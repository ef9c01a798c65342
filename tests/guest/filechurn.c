// Opens and closes files on every hart, with dumps in the middle.
//
//   filechurn swing SEED STEPS     workers swell and shrink, and change harts; for a traced cache
//   filechurn retune SEED STEPS    the same, among shrinks and changes of policy and magazine
//   filechurn steady SEED DUMPS    workers replace files at full speed while two processes take
//                                  DUMPS dumps each and a third shrinks the cache
#include "tests/guest/support.h"

#define WORKERS     4
#define MOST_HELD   30
#define STEADY_HELD 10

static int held[MOST_HELD + 1], held_count;

static void move_to_hart(int number)
{
    CHECK(setaffinity(1U << (number % hartcount())) == 0);
}

// One more file, of any type. A pipe's other end lives only for a moment.
static void hold_one(void)
{
    int ends[2];

    if (below(3) > 0)
        ends[0] = below(2) ? open("/", O_RDONLY) : open("/console", O_WRONLY);
    else
        CHECK(pipe(ends) == 0 && close(ends[1]) == 0);
    CHECK(ends[0] >= 0);
    held[held_count++] = ends[0];
}

static void drop_one(void)
{
    uint victim = below(held_count);

    CHECK(close(held[victim]) == 0);
    held[victim] = held[--held_count];
}

static void tune(enum kmem_setting setting, long value)
{
    CHECK(slabctl("file", setting, value) >= 0);
}

static void retune(void)
{
    uint choice = below(4);

    if (choice == 0)
        tune(KMEM_SET_POLICY, below(3) ? KMEM_POLICY_PERCPU : KMEM_POLICY_LOCKED);
    else if (choice == 1)
        tune(KMEM_SHRINK, 0);
    else
        tune(KMEM_SET_MAGAZINE, below(3) ? below(10) : 0);
}

static void swing(int steps, bool retunes)
{
    bool growing = true;

    for (int step = 1; step <= steps; step++) {
        if (held_count == 0 || held_count == MOST_HELD)
            growing = held_count == 0;
        if (held_count == 0 || (held_count < MOST_HELD && (below(8) > 0) == growing))
            hold_one();
        else
            drop_one();
        if (below(16) == 0)
            move_to_hart(below(8));
        if (retunes && below(20) == 0)
            retune();
        if (step == steps / 3 || step == steps * 2 / 3)
            printfslab();
    }
}

// Holds STEADY_HELD files, give or take one, so that a dump's count of them can be judged.
static void replace_forever(int ready)
{
    while (held_count < STEADY_HELD)
        hold_one();
    write(ready, "", 1);
    for (;;) {
        drop_one();
        hold_one();
        if (below(64) == 0)
            move_to_hart(below(8));
    }
}

// Gives 0 in the child, which has a hart and a random sequence of its own.
static int start(int number)
{
    int pid = fork();

    CHECK(pid >= 0);
    if (pid == 0) {
        random_state = random_state * 16 + number;
        move_to_hart(number);
    }
    return pid;
}

static void run_steady(int dumps)
{
    int endless[WORKERS + 1], ready[2];

    CHECK(pipe(ready) == 0);
    for (int worker = 0; worker < WORKERS; worker++) {
        if ((endless[worker] = start(worker)) == 0)
            replace_forever(ready[1]);
        await_byte(ready[0]);
    }
    if ((endless[WORKERS] = start(3)) == 0)
        for (;; yield())
            tune(KMEM_SHRINK, 0);
    for (int dumper = 1; dumper <= 2; dumper++) {
        if (start(dumper) == 0) {
            for (; dumps > 0; dumps--, yield()) {
                printfslab();
                printf("a line from dumper %d\n", dumper);
            }
            exit(0);
        }
    }
    join(2);
    kill_children(endless, WORKERS + 1);
}

int main(int argc, char *argv[])
{
    if (argc != 4)
        die("usage: filechurn swing|retune|steady SEED COUNT");
    random_state = number_argument("SEED", argv[2], 0, 1000000);
    int count = (int)number_argument("COUNT", argv[3], 1, 1000000);

    if (strcmp(argv[1], "steady") == 0) {
        run_steady(count);
        return 0;
    }
    for (int worker = 0; worker < WORKERS; worker++) {
        if (start(worker) == 0) {
            swing(count, strcmp(argv[1], "retune") == 0);
            exit(0);
        }
    }
    join(WORKERS);
}
