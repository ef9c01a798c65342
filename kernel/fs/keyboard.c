// Takes typed bytes from the serial port. Bytes wait in a ring for a reader. When the ring is full
// the port is left unread, which holds the sender back: nothing is dropped.
//
// A reader echoes what it takes, so each line of a pasted script shows after its prompt. What a
// person types while a command runs has no reader yet, and is echoed from here.
#include "kernel/abi/job.h"
#include "kernel/arch/timer.h"
#include "kernel/fs/console.h"
#include "kernel/lib/print.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/wait.h"

#define RING_SIZE 4096

// A reader that took a byte this recently is likely to come back for more: a quick command does.
#define READER_DUE_NS 100000000UL

// So many lines at once are a script: the line that is running, and two more.
#define SCRIPT_LINES 3

struct spinlock keyboard_lock;
static const struct serial_port *port;

// Counts of bytes since boot: taken <= echoed <= received.
static struct {
    char bytes[RING_SIZE];
    uint64 received, echoed, taken;
    bool held_back;
    char last; // to arrive
} ring;

static struct {
    struct wait_queue queue;
    unsigned waiting;
    enum keyboard_mode mode; // of the last one
    uint64 due_ns;
} readers = {.mode = KEYBOARD_KEYS}; // so that nothing is echoed into the boot messages

static struct {
    struct line line;    // edited only for the sake of its echo
    uint64 scrolled;     // output has followed the echo of the bytes before this
    unsigned line_count; // that came in one go, and have not been echoed from here
} ahead;

static struct {
    int job; // 0 for none
    int last_job;
    bool interrupted;
} foreground;

static void echo_ahead(void);

static void reader_overdue(void)
{
    spin_lock(&keyboard_lock);
    echo_ahead();
    spin_unlock(&keyboard_lock);
}

static void echo_ahead(void)
{
    if (ring.echoed == ring.received || readers.waiting > 0 || readers.mode == KEYBOARD_KEYS ||
        ahead.line_count >= SCRIPT_LINES)
        return;
    if (foreground.interrupted) // the shell is about to prompt
        return;

    uint64 now = clock_ns();

    if (now < readers.due_ns) {
        timer_call_later(readers.due_ns - now, reader_overdue);
        return;
    }
    while (ring.echoed < ring.received) {
        line_edit(&ahead.line, ring.bytes[ring.echoed++ % RING_SIZE], true);
        if (ahead.line.complete)
            line_clear(&ahead.line);
    }
    ahead.line_count = 0;
}

void keyboard_make_way(void)
{
    spin_lock(&keyboard_lock);
    if (ahead.line.length > 0) {
        print_begin();
        print_end();
        line_clear(&ahead.line);
    }
    ahead.scrolled = ring.echoed;
    spin_unlock(&keyboard_lock);
}

// Ends the foreground job, and drops the bytes before `end`: they counted on it.
static void interrupt_job(uint64 end)
{
    ring.taken = end;
    if (ring.echoed < end)
        ring.echoed = end;
    line_clear(&ahead.line);
    print_bytes("^C\n", 3);
    foreground.interrupted = true;
    proc_kill_job(foreground.job);
}

static bool ends_line(char byte)
{
    return byte == '\n' || byte == '\r';
}

static void store(char byte)
{
    bool caught_up = ring.taken == ring.received && ends_line(ring.last);
    bool ends_crlf = byte == '\n' && ring.last == '\r';

    ring.last = byte;
    if (ends_crlf)
        return;
    if (caught_up && (readers.waiting > 0 || clock_ns() >= readers.due_ns))
        ahead.line_count = 0;
    ahead.line_count += ends_line(byte);
    ring.bytes[ring.received++ % RING_SIZE] = byte;
    if (byte == CONTROL('C') && foreground.job)
        interrupt_job(ring.received);
}

static void receive(void)
{
    int byte;

    while (ring.received - ring.taken < RING_SIZE && (byte = port->get()) >= 0)
        store((char)byte);

    bool full = ring.received - ring.taken == RING_SIZE;

    if (full != ring.held_back)
        port->listen(!full);
    ring.held_back = full;
}

static void keyboard_interrupt(void)
{
    spin_lock(&keyboard_lock);
    receive();
    echo_ahead();
    wake_all(&readers.queue);
    spin_unlock(&keyboard_lock);
}

void keyboard_init(const struct serial_port *serial)
{
    port = serial;
    port->start(keyboard_interrupt);
}

static void set_mode(enum keyboard_mode mode)
{
    if (readers.mode == KEYBOARD_KEYS && mode == KEYBOARD_LINES)
        wake_all(&readers.queue); // those in the background
    readers.mode = mode;
}

int keyboard_take(enum keyboard_mode mode, bool *on_screen)
{
    // At once, or a Ctrl-C could lie behind a ring that has room for it.
    if (ring.held_back)
        receive();
    if (proc_killed())
        return -1;
    if (current_proc()->job != JOB_BACKGROUND)
        set_mode(mode);
    else if (readers.mode == KEYBOARD_KEYS)
        return -1;
    if (ring.taken == ring.received)
        return -1;

    uint64 position = ring.taken++;

    *on_screen = position >= ahead.scrolled && position < ring.echoed;
    if (ring.echoed <= ring.taken) {
        ring.echoed = ring.taken;
        line_clear(&ahead.line); // the reader carries it on
    }
    readers.due_ns = clock_ns() + READER_DUE_NS;
    echo_ahead(); // for the rest, should the reader stop here
    return (uint8)ring.bytes[position % RING_SIZE];
}

bool keyboard_wait(void)
{
    readers.waiting++;

    bool alive = wait_on_killable(&readers.queue, &keyboard_lock) && !proc_killed();

    readers.waiting--;
    return alive;
}

int keyboard_begin_job(void)
{
    spin_lock(&keyboard_lock);

    int job = foreground.last_job % (JOB_BACKGROUND - 1) + 1;

    foreground.job = foreground.last_job = job;
    foreground.interrupted = false;
    for (uint64 at = ring.taken; at < ring.received && !foreground.interrupted; at++) {
        if (ring.bytes[at % RING_SIZE] == CONTROL('C'))
            interrupt_job(at + 1);
    }
    set_mode(KEYBOARD_LINES);
    echo_ahead();
    spin_unlock(&keyboard_lock);
    return job;
}

int keyboard_end_job(void)
{
    int interrupted = foreground.interrupted ? foreground.job : 0;

    foreground.job = 0;
    foreground.interrupted = false;
    set_mode(KEYBOARD_KEYS);
    return interrupted;
}
