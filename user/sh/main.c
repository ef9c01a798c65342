// sh [-e] [-c COMMANDS | SCRIPT] [ARGUMENT...]: reads lines from the keyboard, a script or an
// argument, and runs them.
#include "kernel/fcntl.h"
#include "kernel/stat.h"
#include "user/lib/process.h"
#include "user/sh/shell.h"

// The sequence by which a shell tells its terminal a command's status (OSC 133). It is sent only
// under the boot argument sh_status, which `hartslab run` passes.
#define STATUS_REPORT "\033]133;D;%d\a"

#define INIT_PID 1

struct shell shell;

static const char *script; // what is left of it; NULL when the lines come from standard input

void leave(int status)
{
    const struct proc_info *self = shell.interactive ? process_find(getpid()) : NULL;

    if (self && self->parent == INIT_PID)
        warn("another shell will start; to leave, type poweroff, or Ctrl-A and then X");
    if (shell.reports)
        printf(STATUS_REPORT "\n", shell.line_failure ? shell.line_failure : status);
    exit(status);
}

// Read whole and closed at once, so that the commands inherit no descriptor for it.
static char *load_script(const char *path)
{
    struct stat info;
    int fd = open(path, O_RDONLY);

    if (fstat(fd, &info) < 0 || info.type != T_FILE)
        die("cannot open the script %s", path);

    char *text = malloc(info.size + 1);
    if (!text || read(fd, text, (int)info.size) != (int)info.size)
        die("cannot read the script %s", path);
    text[info.size] = '\0';
    if (strlen(text) != info.size)
        die("%s is not a script: it holds a NUL byte", path);
    close(fd);
    return text;
}

// Standard input is read a byte at a time: what follows the line may be meant for a command.
static bool next_letter(char *letter)
{
    if (!script)
        return read(0, letter, 1) == 1;
    if (!*script)
        return false;
    *letter = *script++;
    return true;
}

// Gives the line's length, even if that is more than was kept of it.
static long read_line(char line[MAX_LINE + 1])
{
    long length = 0;
    char letter;
    bool more;

    while ((more = next_letter(&letter)) && letter != '\n') {
        if (length < MAX_LINE)
            line[length] = letter;
        length++;
    }
    line[length < MAX_LINE ? length : MAX_LINE] = '\0';
    return more || length > 0 ? length : LINE_END_OF_INPUT;
}

static void run_line(const char *line, long length)
{
    struct span tokens;

    if (length > MAX_LINE) {
        warn("a line may have at most %d bytes, not %ld", MAX_LINE, length);
    } else if (split_line(line, &tokens, true) && check_syntax(tokens)) {
        run_list(tokens);
        return;
    }
    shell.status = shell.line_failure = STATUS_SYNTAX;
    if (!shell.interactive)
        leave(STATUS_SYNTAX);
}

// Returns the arguments from $0 on.
static char **take_options(char **argv)
{
    char **next = argv[0] ? argv + 1 : argv;

    if (*next && strcmp(*next, "-e") == 0) {
        shell.stop_on_fail = true;
        next++;
    }
    if (!*next)
        return argv;
    if (strcmp(*next, "-c") == 0 && next[1]) {
        script = *++next;
        *next = argv[0];
    } else if (**next == '-') {
        die("usage: sh [-e] [-c COMMANDS | SCRIPT] [ARGUMENT...]");
    } else {
        script = load_script(*next);
    }
    return next;
}

// A descriptor that the parent left closed becomes the console, or redirection would go astray.
static void open_standard_fds(void)
{
    for (int fd = 0; fd <= 2; fd++) {
        int copy = dup(fd);

        if (copy >= 0)
            close(copy);
        else if (open("/console", O_RDWR) != fd)
            die("descriptor %d is closed, and so is /console", fd);
    }
}

static bool is_console(int fd)
{
    struct stat info;

    return fstat(fd, &info) == 0 && info.type == T_DEVICE;
}

static long prompt_for_line(char line[MAX_LINE + 1])
{
    if (shell.reports)
        fprintf(2, STATUS_REPORT PROMPT, shell.line_failure);
    else
        fprintf(2, PROMPT);
    return is_console(2) ? edit_line(line) : read_line(line); // the editor echoes there
}

int main(int argc, char **argv)
{
    static char line[MAX_LINE + 1];

    (void)argc;
    open_standard_fds();
    shell.arguments = take_options(argv);

    shell.interactive = !script && is_console(0);
    shell.reports = shell.interactive && getbootarg("sh_status", line, MAX_LINE) >= 0;
    end_foreground(0); // this shell may be the job of another, and Ctrl-C is to spare it

    for (;;) {
        long length = shell.interactive ? prompt_for_line(line) : read_line(line);

        shell.line_failure = 0;
        shell.interrupted = false;
        if (length == LINE_END_OF_INPUT)
            leave(shell.status);
        if (length == LINE_CANCELLED)
            shell.status = STATUS_INTERRUPTED;
        else
            run_line(line, length);
    }
}
