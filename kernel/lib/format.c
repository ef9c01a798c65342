#include "kernel/lib/format.h"

#include <stdbool.h>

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

static void emit(struct output *out, const char *bytes, int count)
{
    for (int i = 0; i < count; i++)
        out->put(bytes[i], out->arg);
    out->count += count;
}

static void pad(struct output *out, char byte, int count)
{
    for (; count > 0; count--)
        emit(out, &byte, 1);
}

// A negative `max` is no limit.
static int text_length(const char *text, int max)
{
    int length = 0;

    while (length != max && text[length])
        length++;
    return length;
}

static void emit_field(struct output *out, const struct field *field, const char *prefix,
                       const char *text, int length)
{
    int prefix_length = text_length(prefix, -1);
    int room = field->width - prefix_length - length;

    if (!field->left && !field->zeroes)
        pad(out, ' ', room);
    emit(out, prefix, prefix_length);
    if (!field->left && field->zeroes)
        pad(out, '0', room);
    emit(out, text, length);
    if (field->left)
        pad(out, ' ', room);
}

static void emit_number(struct output *out, const struct field *field, const char *prefix,
                        uint64 value, char letter)
{
    const char *digits = letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    unsigned base = letter == 'u' ? 10 : letter == 'o' ? 8 : 16;
    int least = letter == 'p' ? 16 : 1;
    char text[22];
    int length = 0;

    for (; value > 0 || length < least; value /= base)
        text[sizeof(text) - ++length] = digits[value % base];
    emit_field(out, field, prefix, text + sizeof(text) - length, length);
}

static bool is_unsigned(char letter)
{
    return letter == 'u' || letter == 'x' || letter == 'X' || letter == 'o';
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
    if (field.width < 0) {
        field.left = true;
        field.width = -field.width;
    }
    if (**format == '.') {
        ++*format;
        field.precision = parse_count(format, args);
    }
    for (; **format == 'l' || **format == 'z'; ++*format)
        field.is_long = true;
    return field;
}

// Prints one argument as `letter` says. Returns whether that used the letter up.
static bool convert(struct output *out, const struct field *field, char letter, va_list *args)
{
    if (letter == 'd' || letter == 'i') {
        long value = field->is_long ? va_arg(*args, long) : (long)va_arg(*args, int);
        uint64 magnitude = value < 0 ? -(uint64)value : (uint64)value;

        emit_number(out, field, value < 0 ? "-" : "", magnitude, 'u');
    } else if (is_unsigned(letter)) {
        uint64 value = field->is_long ? va_arg(*args, uint64) : (uint64)va_arg(*args, unsigned);

        emit_number(out, field, "", value, letter);
    } else if (field->is_long) { // older xv6 programs write %l for a uint64
        emit_number(out, field, "", va_arg(*args, uint64), 'u');
        return false;
    } else if (letter == 'p') {
        emit_number(out, field, "0x", (uint64)va_arg(*args, void *), letter);
    } else if (letter == 's') {
        const char *text = va_arg(*args, const char *);

        text = text ? text : "(null)";
        emit_field(out, field, "", text, text_length(text, field->precision));
    } else if (letter == 'c') {
        char byte = (char)va_arg(*args, int);

        emit_field(out, field, "", &byte, 1);
    } else { // %%, or something unknown, which is shown as it stands
        emit(out, "%", 1);
        return letter == '%';
    }
    return true;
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

        if (convert(&out, &field, *format, &rest))
            format++;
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
