// One stage of a pipeline: its redirections, then its program, builtin or parenthesised list.
#include "kernel/fcntl.h"
#include "kernel/param.h"
#include "kernel/stat.h"
#include "user/sh/shell.h"

#define STANDARD_FDS 3

// dup() gives the lowest free descriptor, which is `to`: main() has seen to it that all three
// standard ones are open.
bool move_fd(int from, int to)
{
    close(to);
    bool moved = dup(from) == to;
    close(from);
    return moved;
}

static int open_for_append(const char *path)
{
    static char skipped[512];
    struct stat info;
    int fd = open(path, O_RDWR | O_CREATE);

    // There is no seek: reading is the way to a file's end.
    if (fstat(fd, &info) == 0 && info.type == T_FILE) {
        while (read(fd, skipped, sizeof(skipped)) > 0)
            continue;
    }
    return fd;
}

static int open_redirection(const struct token *token)
{
    if (token->kind == TOKEN_JOIN)
        return dup(token->fd == 1 ? 2 : 1);

    const char *path = expand_word(token + 1);
    if (!path)
        return -1;

    int fd;
    if (token->kind == TOKEN_READ)
        fd = open(path, O_RDONLY);
    else if (token->kind == TOKEN_WRITE)
        fd = open(path, O_WRONLY | O_CREATE | O_TRUNC);
    else
        fd = open_for_append(path);
    if (fd < 0)
        warn("cannot open %s for %s", path, token->kind == TOKEN_READ ? "reading" : "writing");
    return fd;
}

static bool redirect(struct span stage)
{
    for (; (stage.first = find_token(stage, REDIRECTS)) < stage.end; stage.first++) {
        int fd = open_redirection(stage.first);

        if (fd < 0 || !move_fd(fd, stage.first->fd))
            return false;
    }
    return true;
}

static char **expand_arguments(struct span stage)
{
    static char *argv[MAXARG];
    int count = 0;

    forget_words();
    for (const struct token *token = stage.first; token < stage.end; token++) {
        if (token->kind & TAKES_FILE)
            token++;
        else if (token->kind != TOKEN_WORD)
            continue;
        else if (count == MAXARG - 1) {
            warn("%s: a command may have at most %d words", argv[0], MAXARG - 1);
            return NULL;
        } else if (!(argv[count++] = expand_word(token)))
            return NULL;
    }
    argv[count] = NULL;
    return argv;
}

bool try_builtin(struct span stage, int *status)
{
    if (stage.first->kind == TOKEN_OPEN)
        return false;

    char **argv = expand_arguments(stage);
    *status = 1;
    if (!argv)
        return true;

    const struct builtin *builtin = argv[0] ? find_builtin(argv[0]) : NULL;
    if (!builtin)
        return false;

    int saved[STANDARD_FDS];
    for (int fd = 0; fd < STANDARD_FDS; fd++)
        saved[fd] = dup(fd);
    if (redirect(stage))
        *status = builtin->run(argv);
    for (int fd = 0; fd < STANDARD_FDS; fd++) {
        if (saved[fd] >= 0)
            move_fd(saved[fd], fd);
    }
    return true;
}

// A bare name is looked for in the root, then in the current directory. Returns only on failure.
static int exec_program(char **argv)
{
    static char in_root[MAXPATH];
    struct stat info;
    bool exists = false;

    if (!strchr(argv[0], '/') && argv[0][0]) {
        snprintf(in_root, sizeof(in_root), "/%s", argv[0]);
        exec(in_root, argv);
        exists = stat(in_root, &info) == 0;
    }
    if (!exists) {
        exec(argv[0], argv);
        exists = stat(argv[0], &info) == 0;
    }
    warn("exec %s failed: %s", argv[0],
         exists ? "it is not a program, or memory or the stack is too small"
                : "not found (try help)");
    return exists ? STATUS_CANNOT_RUN : STATUS_NOT_FOUND;
}

void become_stage(struct span stage)
{
    if (stage.first->kind == TOKEN_OPEN) {
        struct span inside = {stage.first + 1, find_token(stage, TOKEN_CLOSE)};

        forget_words();
        exit(redirect(stage) ? run_list(inside) : 1);
    }

    char **argv = expand_arguments(stage);
    if (!argv || !redirect(stage))
        exit(1);
    if (!argv[0])
        exit(0);

    const struct builtin *builtin = find_builtin(argv[0]);
    exit(builtin ? builtin->run(argv) : exec_program(argv));
}
