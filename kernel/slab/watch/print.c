// Formats the watchers' text. A small kernel's printf knows few conversions, and no two print a
// pointer alike, so the port is given only strings.

#include "kernel/slab/types.h"

// Text that is waiting to be printed. Most calls fit, and so make one call of the port.
struct pending_text {
    size_t length;
    char bytes[88];
};

static void print_pending(struct pending_text *text)
{
    text->bytes[text->length] = '\0';
    text->length = 0;
    slab_port_print(text->bytes);
}

static void append_char(struct pending_text *text, char c)
{
    if (text->length == sizeof(text->bytes) - 1)
        print_pending(text);
    text->bytes[text->length++] = c;
}

static void append_string(struct pending_text *text, const char *string)
{
    while (*string)
        append_char(text, *string++);
}

static void append_number(struct pending_text *text, unsigned long value, unsigned base,
                          int least_digits)
{
    char digits[24];
    char *first = &digits[sizeof(digits) - 1];

    *first = '\0';
    for (; value > 0 || least_digits > 0; value /= base, least_digits--)
        *--first = "0123456789abcdef"[value % base];
    append_string(text, first);
}

static void append_signed(struct pending_text *text, long value)
{
    if (value < 0)
        append_char(text, '-');
    append_number(text, value < 0 ? -(unsigned long)value : (unsigned long)value, 10, 1);
}

// <stdarg.h> would be one more header for a port to have.
#define NEXT_VALUE(type) __builtin_va_arg(values, type)

void slab_printf(const char *format, ...)
{
    struct pending_text text;
    __builtin_va_list values;

    text.length = 0;
    __builtin_va_start(values, format);
    for (const char *at = format; *at; at++) {
        if (*at != '%' || !at[1]) {
            append_char(&text, *at);
            continue;
        }

        bool is_long = at[1] == 'l' && at[2];

        at += is_long ? 2 : 1;
        if (*at == 's') {
            append_string(&text, NEXT_VALUE(const char *));
        } else if (*at == 'p') {
            append_string(&text, "0x");
            append_number(&text, (uintptr_t)NEXT_VALUE(void *), 16, 16);
        } else if (*at == 'd') {
            append_signed(&text, is_long ? NEXT_VALUE(long) : NEXT_VALUE(int));
        } else if (*at == 'u' || *at == 'x') {
            append_number(&text, is_long ? NEXT_VALUE(unsigned long) : NEXT_VALUE(unsigned),
                          *at == 'u' ? 10 : 16, 1);
        } else {
            append_char(&text, *at);
        }
    }
    __builtin_va_end(values);
    print_pending(&text);
}
