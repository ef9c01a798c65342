// Tab: completes the name of a command, or else a path.
#include "kernel/fs.h"
#include "kernel/param.h"
#include "kernel/stat.h"
#include "user/sh/editor.h"

#define BEFORE_COMMAND (BETWEEN_STAGES | TOKEN_SEQUENCE | TOKEN_DETACH | TOKEN_OPEN)
#define NEEDS_ESCAPE   " <>|&;()'\"\\$#"
#define LIST_COLUMNS   4

// What is being completed.
static struct {
    enum {
        WANT_PATH,
        WANT_DIRECTORY,
        WANT_COMMAND
    } wanted;
    char directory[MAXPATH]; // empty, or with its last slash
    char start[DIRSIZ + 1];
} word;

static struct {
    int count;
    char common[DIRSIZ + 1]; // how all of them begin
    bool is_directory;       // the last
} found;

typedef void visitor(const char *name, bool is_directory);

static bool may_offer(const char *name)
{
    for (const char *at = name; *at; at++) {
        if ((uchar)*at < ' ' || *at == 0x7f) // it would drive the terminal
            return false;
    }
    return strncmp(name, word.start, strlen(word.start)) == 0 &&
           (name[0] != '.' || word.start[0] == '.');
}

static short type_of(const char *directory, const char *name)
{
    static char path[MAXPATH];
    struct stat info;

    if (snprintf(path, sizeof(path), "%s%s", directory, name) >= MAXPATH)
        return 0;
    return statpath(path, &info) == 0 ? info.type : 0;
}

static bool is_wanted(const char *directory, const char *name, short type)
{
    if (word.wanted != WANT_COMMAND)
        return type == T_DIR || (type && word.wanted == WANT_PATH);

    // Not if the shell would find that name elsewhere first.
    return type == T_FILE && !find_builtin(name) && (directory[0] || !type_of("/", name));
}

static void visit_directory(const char *directory, visitor *visit)
{
    struct dirent entry;
    char name[DIRSIZ + 1] = "";

    for (int i = 0; listdir(directory, i, &entry, 1) == 1; i++) {
        memcpy(name, entry.name, DIRSIZ);
        if (entry.inum == 0 || !may_offer(name))
            continue;

        short type = type_of(directory, name);

        if (is_wanted(directory, name, type))
            visit(name, type == T_DIR);
    }
}

static void visit_candidates(visitor *visit)
{
    if (word.wanted == WANT_COMMAND) {
        for (const struct builtin *builtin = builtins; builtin->name; builtin++) {
            if (may_offer(builtin->name))
                visit(builtin->name, false);
        }
        visit_directory("/", visit);
    }
    visit_directory(word.directory, visit);
}

static bool is_word(const struct token *token, const char *text)
{
    return token->length == strlen(text) && memcmp(token->text, text, token->length) == 0;
}

// `before` are the tokens before the word.
static void decide_what_is_wanted(struct span before, bool has_slash)
{
    const struct token *last = before.end > before.first ? before.end - 1 : NULL;

    if (!last || (last->kind & BEFORE_COMMAND) || is_word(last, "help"))
        word.wanted = has_slash ? WANT_PATH : WANT_COMMAND;
    else
        word.wanted = is_word(last, "cd") ? WANT_DIRECTORY : WANT_PATH;
}

// False on a blank line, inside quotes or a comment, and if no file could have such a name.
static bool find_word(const char *line)
{
    struct span before;
    const char *text = "";

    if (!split_line(line, &before, false))
        return false;

    const struct token *last = before.end > before.first ? before.end - 1 : NULL;
    const char *rest = last ? last->text + last->length : line;

    if (last && last->kind == TOKEN_WORD && !*rest) {
        forget_words();
        text = expand_word(--before.end);
    }
    if (!last || !text || strchr(rest, '#'))
        return false;

    const char *name = text;

    for (const char *at = text; *at; at++)
        name = *at == '/' ? at + 1 : name;
    if (name - text >= MAXPATH || strlen(name) > DIRSIZ)
        return false;
    snprintf(word.directory, sizeof(word.directory), "%.*s", (int)(name - text), text);
    strcpy(word.start, name);
    decide_what_is_wanted(before, name > text);
    return true;
}

static void count_candidate(const char *name, bool is_directory)
{
    int same = 0;

    if (found.count++ == 0)
        strcpy(found.common, name);
    while (found.common[same] && found.common[same] == name[same])
        same++;
    while (same > (int)strlen(word.start) && continues_character(name[same]))
        same--;
    found.common[same] = '\0';
    found.is_directory = is_directory;
}

const char *complete(const char *line)
{
    static char addition[2 * DIRSIZ + 2];
    char *end = addition;

    found.count = 0;
    if (find_word(line))
        visit_candidates(count_candidate);
    if (found.count == 0)
        return "";
    for (const char *at = found.common + strlen(word.start); *at; at++) {
        if (strchr(NEEDS_ESCAPE, *at))
            *end++ = '\\';
        *end++ = *at;
    }
    if (found.count == 1)
        *end++ = found.is_directory ? '/' : ' ';
    *end = '\0';
    return addition;
}

bool completion_is_ambiguous(void)
{
    return found.count > 1;
}

static int listed;

static void list_candidate(const char *name, bool is_directory)
{
    bool ends_row = ++listed % LIST_COLUMNS == 0 || listed == found.count;
    int padding = ends_row ? 0 : DIRSIZ + 3 - (int)strlen(name) - is_directory;

    fprintf(2, "%s%s%*s%s", name, is_directory ? "/" : "", padding, "", ends_row ? "\n" : "");
}

void list_completions(void)
{
    listed = 0;
    visit_candidates(list_candidate);
}
