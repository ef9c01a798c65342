// Writes the line that `hartslab plot` draws: a word, and then key=value for each figure. One that
// was not measured is left out. It uses no library, so it serves Linux and a ported xv6 too.
#pragma once

#define RESULT_LINE_SIZE 1024

struct result_line {
    unsigned length;
    char text[RESULT_LINE_SIZE]; // without a newline
};

// What was measured. A size or a batch of 0 does not apply.
struct result_case {
    const char *workload, *allocator;
    unsigned long harts, size, batch;
};

static inline void result_put(struct result_line *line, char character)
{
    if (line->length < RESULT_LINE_SIZE - 1)
        line->text[line->length++] = character;
    line->text[line->length] = '\0';
}

// A blank or an equals sign would end the word for those who read the line.
static inline void result_put_word(struct result_line *line, const char *word)
{
    for (; *word; word++)
        result_put(line, (char)((unsigned char)*word <= ' ' || *word == '=' ? '_' : *word));
}

static inline void result_add_word(struct result_line *line, const char *key, const char *word)
{
    result_put(line, ' ');
    result_put_word(line, key);
    result_put(line, '=');
    result_put_word(line, word);
}

static inline void result_add(struct result_line *line, const char *key, unsigned long number)
{
    unsigned long power = 1;

    while (number / power >= 10)
        power *= 10;
    result_add_word(line, key, "");
    for (; power; power /= 10)
        result_put(line, (char)('0' + number / power % 10));
}

// For a figure that cannot be 0 if it was measured.
static inline void result_add_if_known(struct result_line *line, const char *key,
                                       unsigned long number)
{
    if (number)
        result_add(line, key, number);
}

static inline void result_start(struct result_line *line, const char *program,
                                const struct result_case *measured, unsigned long pairs,
                                unsigned long ns)
{
    line->length = 0;
    result_put_word(line, program);
    result_add_word(line, "workload", measured->workload);
    result_add_word(line, "alloc", measured->allocator);
    result_add(line, "harts", measured->harts);
    result_add_if_known(line, "size", measured->size);
    result_add_if_known(line, "batch", measured->batch);
    result_add(line, "pairs", pairs);
    result_add_if_known(line, "ns", ns);
}
