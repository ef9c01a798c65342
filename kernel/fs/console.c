// The console's read() and write(). Input passes through two buffers:
//
//     port --interrupt--> raw bytes (keyboard.c) --a reader edits and echoes--> line --> read()
#include "kernel/fs/console.h"

#include "kernel/arch/timer.h"
#include "kernel/lib/print.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/sleep.h"
#include "kernel/proc/usercopy.h"

#define WRITE_SIZE   1024 // a longer write may have other output between its lines
#define EXIT_POLL_NS 1000000UL

// Guarded by the keyboard's lock.
static struct line line;
static unsigned delivered;

static void consume(unsigned count)
{
    delivered += count;
    if (delivered == line.length) {
        line_clear(&line);
        delivered = 0;
    }
}

// What a program has left of a line comes first. The caller holds the lock.
static int take_key(void)
{
    bool on_screen;

    if (delivered == line.length)
        return keyboard_take(KEYBOARD_KEYS, &on_screen);

    int byte = (uint8)line.text[delivered];

    line.complete = true; // or it could be erased back past what is delivered
    consume(1);
    return byte;
}

int console_read_key(void)
{
    int byte;

    spin_lock(&keyboard_lock);
    while ((byte = take_key()) < 0 && keyboard_wait())
        continue;
    spin_unlock(&keyboard_lock);
    return byte;
}

// False if the reader is killed first. The caller holds the lock.
static bool wait_for_line(void)
{
    while (!line.complete) {
        bool on_screen;
        int byte = keyboard_take(KEYBOARD_LINES, &on_screen);

        if (byte >= 0)
            line_edit(&line, (char)byte, !on_screen);
        else if (!keyboard_wait())
            return false;
    }
    return true;
}

// A bad address consumes nothing. The caller holds the lock.
static long deliver(uint64 destination, long count)
{
    if (count > line.length - delivered)
        count = line.length - delivered;
    if (copy_to_user(destination, line.text + delivered, count) < 0)
        return -1;
    consume(count);
    return count;
}

long console_read(uint64 user_destination, long count)
{
    if (count <= 0)
        return count == 0 ? 0 : -1;
    spin_lock(&keyboard_lock);
    count = wait_for_line() ? deliver(user_destination, count) : -1;
    spin_unlock(&keyboard_lock);
    return count;
}

bool console_end_job(void)
{
    spin_lock(&keyboard_lock);

    int interrupted = keyboard_end_job();

    if (interrupted)
        consume(line.length - delivered);
    spin_unlock(&keyboard_lock);

    // The shell can wait only for its children, but their orphans too have things to put back.
    while (interrupted && proc_kill_job(interrupted) > 0 && sleep_until(clock_ns() + EXIT_POLL_NS))
        continue;
    return interrupted != 0;
}

// The bytes up to the last newline, or all if there is none.
static long whole_lines(const char *bytes, long count)
{
    for (long end = count; end > 0; end--) {
        if (bytes[end - 1] == '\n')
            return end;
    }
    return count;
}

long console_write(uint64 user_source, long count)
{
    char bytes[WRITE_SIZE];
    long written = 0;

    while (written < count && !proc_killed()) {
        long piece = count - written < WRITE_SIZE ? count - written : WRITE_SIZE;

        if (copy_from_user(bytes, user_source + written, piece) < 0)
            break;
        if (written + piece < count)
            piece = whole_lines(bytes, piece);
        keyboard_make_way();
        print_bytes(bytes, piece);
        written += piece;
    }
    return written > 0 || count == 0 ? written : -1;
}
