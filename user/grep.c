// grep [-v] [-c] PATTERN [FILE...]: prints the lines that match (-v: that do not; -c: their count).
// A pattern knows . * ^ $ and \. Matching follows all alternatives at once, so it takes linear
// time and no stack.
#include "user/hartslab.h"

#define MAX_STEPS  256
#define ANY_LETTER (-1)

static struct step {
    int letter;
    bool repeats;
} steps[MAX_STEPS];
static int step_count;
static bool from_start, to_end;

static bool inverted, counting;
static uint64 selected;

static char *line;
static uint line_length, line_capacity;

static void compile(const char *pattern)
{
    from_start = *pattern == '^';
    for (const char *at = pattern + from_start; *at; at++) {
        if (*at == '$' && !at[1])
            to_end = true;
        else if (*at == '*' && step_count > 0)
            steps[step_count - 1].repeats = true;
        else if (step_count == MAX_STEPS)
            die("a pattern may have at most %d letters", MAX_STEPS);
        else if (*at == '\\' && at[1])
            steps[step_count++].letter = (uchar)(*++at);
        else
            steps[step_count++].letter = *at == '.' ? ANY_LETTER : (uchar)*at;
    }
}

static bool line_matches(void)
{
    bool reached[MAX_STEPS + 1] = {true}; // reached[i]: the steps before i match up to here

    for (uint at = 0;; at++) {
        reached[0] |= !from_start;
        for (int i = 0; i < step_count; i++)
            reached[i + 1] |= reached[i] && steps[i].repeats;
        if (at == line_length || (reached[step_count] && !to_end))
            return reached[step_count];

        reached[step_count] = false;
        for (int i = step_count - 1; i >= 0; i--) {
            bool fits =
                reached[i] && (steps[i].letter == ANY_LETTER || steps[i].letter == (uchar)line[at]);

            reached[i + 1] |= fits;
            reached[i] = fits && steps[i].repeats;
        }
    }
}

static void add_to_line(char letter)
{
    if (line_length == line_capacity) {
        line_capacity = line_capacity * 2 + 256;

        char *larger = malloc(line_capacity);
        if (!larger)
            die("out of memory for a line of %u bytes", line_length);
        memcpy(larger, line, line_length);
        free(line);
        line = larger;
    }
    line[line_length++] = letter;
}

static void finish_line(void)
{
    if (line_matches() != inverted) {
        selected++;
        add_to_line('\n');
        if (!counting && write(1, line, (int)line_length) != (int)line_length)
            die("cannot write the output");
    }
    line_length = 0;
}

static bool search(int fd, const char *name)
{
    static char chunk[4096];
    int size;

    while ((size = read_input(fd, name, chunk, sizeof(chunk))) > 0) {
        for (int i = 0; i < size; i++) {
            if (chunk[i] == '\n')
                finish_line();
            else
                add_to_line(chunk[i]);
        }
    }
    if (line_length > 0)
        finish_line();
    return size == 0;
}

int main(int argc, char **argv)
{
    int next = 1;

    for (; next < argc; next++) {
        if (strcmp(argv[next], "-v") == 0)
            inverted = true;
        else if (strcmp(argv[next], "-c") == 0)
            counting = true;
        else
            break;
    }
    if (next == argc)
        die("usage: grep [-v] [-c] PATTERN [FILE...]");
    compile(argv[next++]);

    bool ok = for_each_input(argv + next, argc - next, search);
    if (counting)
        printf("%lu\n", selected);
    return ok ? selected == 0 : 2;
}
