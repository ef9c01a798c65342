#include "kernel/lib/format.h"

#include <stdbool.h>

#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/types.h"

struct output {
    void (*put)(char byte, void *arg);
    void *arg;
    int count;
};

// What stands between a % and its letter.
struct field {
    bool left, zeroes, is_long;
    int width;
    int precision; // negative for none
};

static void emit(struct output *out, const char *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out->put(bytes[i], out->arg);
    out->count += (int)count;
}

static void pad(struct output *out, char byte, int count)
{
    for (; count > 0; count--)
        emit(out, &byte, 1);
}

static void emit_field(struct output *out, const struct field *field, const char *prefix,
                       const char *text, size_t length)
{
    int room = field->width - (int)(strlen(prefix) + length);

    if (!field->left && !field->zeroes)
        pad(out, ' ', room);
    emit(out, prefix, strlen(prefix));
    if (!field->left && field->zeroes)
        pad(out, '0', room);
    emit(out, text, length);
    if (field->left)
        pad(out, ' ', room);
}

static void emit_number(struct output *out, const struct field *field, const char *prefix,
                        uint64 value, unsigned base)
{
    char digits[20];
    size_t start = sizeof(digits);

    do {
        digits[--start] = "0123456789abcdef"[value % base];
        value /= base;
    } while (value > 0);
    emit_field(out, field, prefix, digits + start, sizeof(digits) - start);
}

static int parse_count(const char **format, va_list *args)
{
    int count = 0;

    if (**format == '*') {
        ++*format;
        return va_arg(*args, int);
    }
    for (; **format >= '0' && **format <= '9'; ++*format)
        count = count * 10 + (**format - '0');
    return count;
}

static struct field parse_field(const char **format, va_list *args)
{
    struct field field = {.precision = -1};

    for (; **format == '-' || **format == '0'; ++*format) {
        field.left |= **format == '-';
        field.zeroes |= **format == '0';
    }
    field.width = parse_count(format, args);
    if (**format == '.') {
        ++*format;
        field.precision = parse_count(format, args);
    }
    for (; **format == 'l' || **format == 'z'; ++*format)
        field.is_long = true;
    return field;
}

static void convert(struct output *out, const struct field *field, char letter, va_list *args)
{
    if (letter == 'd' || letter == 'i') {
        long value = field->is_long ? va_arg(*args, long) : va_arg(*args, int);

        emit_number(out, field, value < 0 ? "-" : "", value < 0 ? -(uint64)value : (uint64)value,
                    10);
    } else if (letter == 'u' || letter == 'x') {
        uint64 value = field->is_long ? va_arg(*args, uint64) : va_arg(*args, unsigned);

        emit_number(out, field, "", value, letter == 'u' ? 10 : 16);
    } else if (letter == 'p') {
        const struct field pointer = {.zeroes = true, .width = 18};

        emit_number(out, &pointer, "0x", (uint64)va_arg(*args, void *), 16);
    } else if (letter == 's') {
        const char *text = va_arg(*args, const char *);

        text = text ? text : "(null)";
        emit_field(out, field, "", text, strnlen(text, (size_t)field->precision));
    } else if (letter == 'c') {
        char byte = (char)va_arg(*args, int);

        emit_field(out, field, "", &byte, 1);
    } else {
        emit(out, &letter, 1);
    }
}

int format_to(void (*put)(char byte, void *arg), void *arg, const char *format, va_list args)
{
    struct output out = {put, arg, 0};
    va_list rest;

    va_copy(rest, args);
    while (*format) {
        if (*format++ != '%') {
            emit(&out, format - 1, 1);
            continue;
        }

        struct field field = parse_field(&format, &rest);

        if (*format)
            convert(&out, &field, *format++, &rest);
    }
    va_end(rest);
    return out.count;
}

struct buffer {
    char *next;
    size_t room; // the final NUL's byte included
};

static void put_in_buffer(char byte, void *arg)
{
    struct buffer *buffer = arg;

    if (buffer->room > 1) {
        *buffer->next++ = byte;
        buffer->room--;
    }
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list args)
{
    struct buffer rest = {buffer, size};
    int count = format_to(put_in_buffer, &rest, format, args);

    if (size > 0)
        *rest.next = '\0';
    return count;
}

int snprintf(char *buffer, size_t size, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    int count = vsnprintf(buffer, size, format, args);
    va_end(args);
    return count;
}
