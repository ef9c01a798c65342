// The file, pipe and fork work that `slabstress -w` adds. Any call that allocates may fail here,
// since memory is often full. Nothing may come back wrong.
#include "kernel/fcntl.h"
#include "user/slabstress/slabstress.h"

#define MOST_BYTES 3000
#define MOST_HELD  40 // open files: enough to overflow a magazine now and then

static char sent[MOST_BYTES], received[MOST_BYTES];

// Fills `sent`, and returns how much of it to use.
static int make_message(uint64 seed)
{
    int length = 1 + (int)(seed * 2654435761U % MOST_BYTES);

    for (int i = 0; i < length; i++)
        sent[i] = (char)(seed + i + i / 251);
    return length;
}

// Reads to the end, and closes `fd`.
static void expect_message(int fd, int length, const char *what)
{
    int total = 0, count;

    while ((count = read(fd, received + total, MOST_BYTES - total)) > 0)
        total += count;
    if (count < 0 || total != length || memcmp(sent, received, length) != 0)
        die("FAILED: %s gave back %d bytes that are not the %d written", what, total, length);
    close(fd);
}

static void expect_exit(int wanted)
{
    int status;

    if (wait(&status) < 0 || status != wanted)
        die("FAILED: a child did not exit with status %d", wanted);
}

static bool use_files(uint64 seed)
{
    int length = make_message(seed), held[MOST_HELD], count = 0;
    char name[16];

    snprintf(name, sizeof(name), "stress%d", getpid());

    int fd = open(name, O_CREATE | O_TRUNC | O_WRONLY);

    if (fd < 0)
        return false;

    bool written = write(fd, sent, length) == length;

    while (count < 1 + length % MOST_HELD && (held[count] = open(name, O_RDONLY)) >= 0)
        count++;
    if (unlink(name) < 0)
        die("FAILED: cannot remove %s", name);
    close(fd);
    if (!written)
        die("FAILED: cannot write %s; is the disk full?", name);
    for (int i = 1; i < count; i++)
        close(held[i]);
    if (count > 0)
        expect_message(held[0], length, "a file");
    return count > 0;
}

static bool use_pipe(uint64 seed)
{
    int length = make_message(seed), ends[2];

    if (pipe(ends) < 0)
        return false;

    int pid = fork();

    if (pid == 0)
        exit(write(ends[1], sent, length) == length ? 0 : 1);
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return false;
    }
    expect_message(ends[0], length, "a pipe");
    expect_exit(0);
    return true;
}

// The child grows, and then runs a program, or is killed.
static bool use_fork(uint64 seed)
{
    bool is_killed = seed % 4 == 0;
    int pid = fork();

    if (pid < 0)
        return false;
    if (pid == 0) {
        sbrk(make_message(seed) * 64);
        if (is_killed)
            sleep(600);
        exec("/slabstress", (char *[]){"slabstress", CHILD_OPTION, NULL});
        exit(CHILD_STATUS);
    }
    if (is_killed && kill(pid) < 0)
        die("FAILED: cannot kill a child");
    expect_exit(is_killed ? -1 : CHILD_STATUS);
    return true;
}

const struct chore chores[CHORES] = {
    {"file rounds", use_files},
    {"pipe rounds", use_pipe},
    {"fork rounds", use_fork},
};
