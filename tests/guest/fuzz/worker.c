// A worker of the fuzzer, which makes system calls with random arguments.
#include "tests/guest/fuzz/fuzz.h"

#include "kernel/abi/bench.h"
#include "kernel/abi/pagebench.h"
#include "kernel/abi/slabbug.h"
#include "kernel/abi/stress.h"

#define SCRATCH_SIZE (4L * PAGE)

#define PICK(array) ((array)[below(COUNT(array))])

// A letter for each argument: number, buffer, descriptor, path, cache name, open flags, length,
// process, argv, device major, heap change, ticks, selector, and the requests of
// benchctl, pagebench and slabstress.
// All calls are here but poweroff, which would end the run; the last two numbers are no calls.
static const struct call {
    int number;
    int weight;
    const char *arguments;
} calls[] = {
    {SYS_fork, 12, ""},
    {SYS_exit, 2, "n"},
    {SYS_wait, 12, "b"},
    {SYS_pipe, 20, "b"},
    {SYS_read, 40, "dbl"},
    {SYS_kill, 4, "k"},
    {SYS_exec, 8, "pa"},
    {SYS_fstat, 10, "db"},
    {SYS_chdir, 8, "p"},
    {SYS_dup, 15, "d"},
    {SYS_getpid, 2, ""},
    {SYS_sbrk, 15, "h"},
    {SYS_sleep, 2, "t"},
    {SYS_uptime, 2, ""},
    {SYS_open, 60, "pf"},
    {SYS_write, 40, "dbl"},
    {SYS_mknod, 4, "pmn"},
    {SYS_unlink, 30, "p"},
    {SYS_link, 12, "pp"},
    {SYS_mkdir, 12, "p"},
    {SYS_close, 40, "d"},
    {SYS_debugswitch, 1, ""},
    {SYS_printfslab, 1, ""},
    {SYS_setaffinity, 10, "n"},
    {SYS_hartcount, 1, ""},
    {SYS_gethart, 1, ""},
    {SYS_clockns, 1, ""},
    {SYS_procinfo, 4, "bn"},
    {SYS_yield, 4, ""},
    {SYS_getbootarg, 3, "pbn"},
    {SYS_slabctl, 25, "cnn"},
    {SYS_tracemute, 3, "n"},
    {SYS_meminfo, 4, "bn"},
    {SYS_pagebench, 2, "nP"},
    {SYS_bitmapslab, 2, "nnb"},
    {SYS_benchctl, 9, "sB"},
    {SYS_slabstress, 6, "sS"},
    {SYS_slabbug, 1, "s"},
    {SYS_failalloc, 6, "n"},
    {SYS_readkey, 1, ""},
    {SYS_jobctl, 2, "sn"},
    {SYS_statpath, 6, "pb"},
    {SYS_listdir, 6, "pnbn"},
    {SYS_slabreport, 4, "bn"},
    {SYS_slabholders, 2, "cnbn"},
    {SYS_slabmark, 1, ""},
    {SYS_dumpcache, 1, "c"},
    {SYS_debugset, 1, "n"},
    {SYS_nodeinfo, 2, "nb"},
    {0, 1, "nnn"},
    {-1, 1, "nnn"},
};

static int last_child;
static long stress_run;
static char *scratch; // the start of the heap, so that a long write into it harms nothing

static long number(void)
{
    static const long edges[] = {
        -1,
        -2,
        8,
        16,
        64,
        SLAB_MAX_MAGAZINE,
        SLAB_MAX_MAGAZINE + 1,
        504,
        2048,
        4095,
        4096,
        4097,
        65536,
        __INT_MAX__,
        -__INT_MAX__ - 1,
        1L << 32,
        (1L << 32) + 1,
        1L << 38,
        __LONG_MAX__,
        -__LONG_MAX__ - 1,
    };

    return below(4) ? (long)below(5) : PICK(edges);
}

static long bad_address(void)
{
    long stack_page = (long)__builtin_frame_address(0) / PAGE * PAGE;
    long heap_end = ((long)sbrk(0) + PAGE - 1) / PAGE * PAGE;
    const long addresses[] = {
        0,
        1,
        stack_page - PAGE,
        heap_end - 3,
        heap_end,
        0x80200000,
        (1L << 38) - 1,
        (1L << 39) + (long)scratch,
        (long)0xffffffc080200000,
        -2048,
        -1,
    };

    return PICK(addresses);
}

// `pointer`, most of the time.
static long usually(const void *pointer)
{
    return below(10) ? (long)pointer : bad_address();
}

static long buffer(void)
{
    char *start = scratch + (below(2) ? 0 : below(SCRATCH_SIZE - PAGE));

    for (int i = 0; i < 16; i++)
        memcpy(start + i * sizeof(long), &(long){number()}, sizeof(long));
    return usually(start);
}

// Never the name of one of the image's own files.
static long path(int which)
{
    static const char *const parts[] = {"a", "a", "b", "b", "c", ".", "..", "", "fourteenletters"};
    static char paths[2][2 * MAXPATH];
    char *end = paths[which];
    const char *start = below(8) ? "./" : "/fuzzed/";

    end += strlen(strcpy(end, start));
    for (uint64 count = below(30) ? 1 + below(4) / 2 : 15; count > 0; count--) {
        end += strlen(strcpy(end, PICK(parts)));
        if (count > 1 || !below(10))
            end += strlen(strcpy(end, "/"));
    }
    return usually(paths[which]);
}

static long argument_list(void)
{
    static long argv[MAXARG + 3];
    uint64 count = below(4) ? below(4) : below(COUNT(argv));

    memset(scratch, 'x', SCRATCH_SIZE);
    scratch[below(4) ? below(100) : below(2 * PAGE)] = '\0';
    for (uint64 i = 0; i < count; i++)
        argv[i] = below(40) ? (long)scratch : bad_address();
    argv[count] = 0;
    return usually(argv);
}

// It keeps its ticket, which as a struct bench_seat it offers back.
static long bench_argument(long what)
{
    static const struct bench_request names[] = {{.allocator = "percpu", .workload = "shuffle"},
                                                 {.allocator = "locked", .workload = "queue"},
                                                 {.allocator = "page", .workload = "cold"},
                                                 {.allocator = "pernode", .workload = "bulk"},
                                                 {.allocator = "none", .workload = "remote"},
                                                 {.allocator = "percpu"},
                                                 {.allocator = "(timed)", .workload = "batch"}};
    static struct bench_run run;
    static struct bench_seat seat;
    struct bench_request *request = &run.request;

    if (what == BENCH_DESCRIBE || what == BENCH_MACHINE)
        return buffer();
    seat = (struct bench_seat){below(8) ? run.ticket : (uint64)number(), below(2) ? 0 : number()};
    *request = PICK(names);
    if (!below(8)) // names with no end
        memset(request, 'x', offsetof(struct bench_request, harts));
    request->harts = below(2) ? 1 : number();
    request->instrument = below(BENCH_TIME_CALLS + 2);
    request->time_line = below(2);
    for (int i = 0; i < BENCH_SETTINGS; i++)
        request->settings[i] = below(4) ? BENCH_UNSET : (int)number();
    request->size = below(2) ? 504 : number();
    request->batch = number();
    request->pairs = number();
    return what == BENCH_JOIN ? usually(&seat) : usually(&run);
}

static long pagebench_argument(long what)
{
    static struct pagebench_request trace;
    static struct hold_request hold;

    trace = (struct pagebench_request){number(), number(), number(),
                                       number(), number(), (void *)buffer()};
    hold = (struct hold_request){number(), below(2) ? 504 : number(), number(), 0};
    return what == PAGEBENCH_HOLD ? usually(&hold) : usually(&trace);
}

static long stress_argument(void)
{
    struct stress_request request = {below(4) ? stress_run : number(), number(), number()};

    return usually(memcpy(scratch, &request, sizeof(request))); // a report needs more room
}

static long heap_change(void)
{
    long spare = sbrk(0) - (scratch + SCRATCH_SIZE);

    if (below(20) == 0) { // take all memory, until a later change gives it back
        fill_memory();
        return PAGE;
    }
    if (below(4) == 0) { // for a later call to touch first
        sbrklazy((int)below(20 * PAGE));
        return 0;
    }
    return spare > 0 && below(3) ? -spare : below(8) ? (long)below(20 * PAGE) : __INT_MAX__;
}

static long argument(char kind, int index, const long earlier[])
{
    static const long flags[] = {
        O_RDONLY,          O_WRONLY,          O_RDWR,
        O_RDWR | O_CREATE, O_RDWR | O_CREATE, O_WRONLY | O_CREATE | O_TRUNC,
        O_TRUNC,           O_CREATE,          -1};
    static const long majors[] = {0, 2, 9, 10, 32767, -1}; // not the console

    switch (kind) {
    case 'b':
        return buffer();
    case 'd':
    case 's':
        return below(10) ? (long)below(10) : number();
    case 'p':
        return path(index);
    case 'c':
        return below(10) ? usually(caches->caches[below(caches->count)].stats.name) : path(0);
    case 'f':
        return PICK(flags);
    case 'l':
        return below(4) ? (long)below(3 * PAGE) : number();
    case 'k':
        return below(4) ? getpid() + 1 + (long)below(8) : (long)below(3) - 1;
    case 'a':
        return argument_list();
    case 'm':
        return PICK(majors);
    case 'h':
        return heap_change();
    case 't':
        return -(long)below(3);
    case 'S':
        return stress_argument();
    case 'B':
        return bench_argument(earlier[0]);
    case 'P':
        return pagebench_argument(earlier[0]);
    default:
        return number();
    }
}

static const struct call *pick_call(void)
{
    for (;;) {
        const struct call *call = &PICK(calls);

        if (below(60) < (uint64)call->weight)
            return call;
    }
}

// Calls that would end the worker, or might block it, are left to a child.
static bool needs_child(int number, const long args[])
{
    struct stat info;

    if (number == SYS_read || number == SYS_write) { // a pipe is open, yet has no status
        int copy = fstat((int)args[0], &info) < 0 ? dup((int)args[0]) : -1;

        return close(copy) == 0;
    }
    return number == SYS_exit || number == SYS_exec || number == SYS_readkey;
}

static bool possible(int number, const long args[], long result)
{
    if (number <= 0 || (number == SYS_kill && args[0] <= 1))
        return result == -1;
    if (number == SYS_read || number == SYS_write)
        return result == -1 || (result >= 0 && result <= (int)args[2]);
    if (number == SYS_open || number == SYS_dup)
        return result >= -1 && result < NOFILE;
    if (number == SYS_slabbug)
        return result >= SLABBUG_NEEDS_CONSENT && result <= 0;
    return result >= (number == SYS_slabstress ? STRESS_BUSY : -1);
}

// Returns true in a new child.
static bool make_call(void)
{
    const struct call *call = pick_call();
    long args[4] = {0};

    for (int i = 0; call->arguments[i]; i++)
        args[i] = argument(call->arguments[i], i, args);
    if (call->number == SYS_exec && below(2))
        args[0] = (long)"/sleep"; // which changes nothing, whatever its arguments
    if (call->number == SYS_wait && kill(last_child) < 0)
        return false;

    bool in_child = needs_child(call->number, args);

    if (in_child && (last_child = fork()) != 0)
        return false;

    long result = raw_call(call->number, args[0], args[1], args[2], args[3]);

    if (!possible(call->number, args, result))
        exit(WRONG_RESULT + (call->number > 0 ? call->number : 99));
    if (in_child)
        exit(0);
    if (call->number == SYS_slabstress && args[0] == STRESS_START && result >= 0)
        stress_run = result;
    if (call->number == SYS_fork)
        last_child = (int)result;
    return call->number == SYS_fork && result == 0;
}

void work(uint64 seed, int count)
{
    random_state = seed * 0x9e3779b97f4a7c15UL;
    scratch = sbrk(SCRATCH_SIZE);
    while (scratch != SBRK_ERROR && count-- > 0) {
        if (make_call()) {
            random_state = ~random_state;
            count /= 20;
        } else if (count % CALLS_PER_BYTE == CALLS_PER_BYTE / 2) {
            write(PROGRESS_FD, "", 1);
        }
    }
    exit(0);
}
