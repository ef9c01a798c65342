// The shell cuts a line into tokens (tokens.c), checks their order (syntax.c), and runs them as
// they lie (run.c), with no tree in between:
//
//     list     = chain, each ended by ; or & (the last need not be)
//     chain    = pipeline, joined by && or ||
//     pipeline = stage, joined by |
//     stage    = words and redirections, or ( list ) and redirections
#pragma once

#include "user/hartslab.h"

#define PROMPT "$ "

#define MAX_LINE    4096
#define MAX_TOKENS  1024
#define MAX_NESTING 6 // of parentheses: each level takes a share of the one-page stack

enum status {
    STATUS_KILLED = -1,
    STATUS_SYNTAX = 2,
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
    STATUS_INTERRUPTED = 130,
};

// What reading a line may give instead of its length.
enum {
    LINE_END_OF_INPUT = -1,
    LINE_CANCELLED = -2,
};

// A bit each, so that a set of kinds is a mask.
enum token_kind {
    TOKEN_WORD = 1 << 0,
    TOKEN_READ = 1 << 1,     // <
    TOKEN_WRITE = 1 << 2,    // > and 2>
    TOKEN_APPEND = 1 << 3,   // >> and 2>>
    TOKEN_JOIN = 1 << 4,     // 2>&1 and >&2
    TOKEN_PIPE = 1 << 5,     // |
    TOKEN_AND = 1 << 6,      // &&
    TOKEN_OR = 1 << 7,       // ||
    TOKEN_SEQUENCE = 1 << 8, // ;
    TOKEN_DETACH = 1 << 9,   // &
    TOKEN_OPEN = 1 << 10,    // (
    TOKEN_CLOSE = 1 << 11,   // )

    TAKES_FILE = TOKEN_READ | TOKEN_WRITE | TOKEN_APPEND,
    REDIRECTS = TAKES_FILE | TOKEN_JOIN,
    BETWEEN_STAGES = TOKEN_PIPE | TOKEN_AND | TOKEN_OR,
};

struct token {
    const char *text; // in the line, quotes and all
    ushort length;
    ushort kind;
    int fd; // that a redirection changes
};

// The tokens from `first` up to but not including `end`.
struct span {
    const struct token *first;
    const struct token *end;
};

struct shell {
    int status;        // $?
    int last_job;      // $!
    char **arguments;  // $0 to $9, ended by NULL
    int line_failure;  // the status of the line's first chain that failed
    bool stop_on_fail; // -e
    bool interactive;  // it prompts, and runs each pipeline as the console's foreground job
    bool interrupted;  // Ctrl-C has ended one of this line's
    bool reports;      // a host program is driving the console, and wants each status
};

extern struct shell shell;

// Those that give false or NULL have printed why.

// tokens.c. A word that expand_word() gave lasts until forget_words().
bool split_line(const char *line, struct span *tokens, bool complain);
char *expand_word(const struct token *word);
void forget_words(void);

// syntax.c. find_token() looks outside parentheses, and gives span.end if there is none.
bool check_syntax(struct span tokens);
const struct token *find_token(struct span span, int kinds);

// run.c
int run_list(struct span list);

// stage.c. try_builtin() gives false, silently, if the stage is not one.
bool try_builtin(struct span stage, int *status);
void become_stage(struct span stage) __attribute__((noreturn));
bool move_fd(int from, int to);

// builtins.c. The table ends with a name of NULL.
extern const struct builtin {
    const char *name;
    int (*run)(char **argv); // returns the status
} builtins[];
const struct builtin *find_builtin(const char *name);

// jobs.c. end_foreground() gives `status`, unless Ctrl-C has come since begin_foreground().
void begin_foreground(void);
int end_foreground(int status);
int start_child(void);
int start_job(void); // a child in the background
void job_ended(int status);
void reap_ended_jobs(void);
int wait_for_jobs(void);

// editor.c. After the prompt. Gives the line's length, even if that is more than was kept of it.
long edit_line(char buffer[MAX_LINE + 1]);

// main.c
void leave(int status) __attribute__((noreturn));
