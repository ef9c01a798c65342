#include "user/lib/format.h"
#include "user/hartslab.h"

// One % conversion, and where its text goes.
struct field {
    void (*put)(void *context, char letter);
    void *context;
    int width;
    int precision; // negative if there is none
    bool left, zeros, wide;
};

static void repeat(const struct field *field, char letter, int count)
{
    while (count-- > 0)
        field->put(field->context, letter);
}

static void put_field(const struct field *field, const char *prefix, const char *text, int length)
{
    int padding = field->width - (int)strlen(prefix) - length;

    repeat(field, ' ', field->left || field->zeros ? 0 : padding);
    while (*prefix)
        field->put(field->context, *prefix++);
    repeat(field, '0', !field->left && field->zeros ? padding : 0);
    for (int i = 0; i < length; i++)
        field->put(field->context, text[i]);
    repeat(field, ' ', field->left ? padding : 0);
}

static void put_number(const struct field *field, const char *prefix, uint64 value, char kind)
{
    uint base = strchr("xXp", kind) ? 16 : kind == 'o' ? 8 : 10;
    const char *digits = kind == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    char text[22];
    int length = 0;

    for (; value > 0 || length < (kind == 'p' ? 16 : 1); value /= base)
        text[sizeof(text) - ++length] = digits[value % base];
    put_field(field, prefix, text + sizeof(text) - length, length);
}

static int take_count(const char **format, va_list *args)
{
    int count = atoi(*format);

    if (**format == '*') {
        ++*format;
        return va_arg(*args, int);
    }
    while (**format >= '0' && **format <= '9')
        ++*format;
    return count;
}

// Reads from just after the % to the conversion's end, and gives its letter.
static char take_conversion(const char **format, va_list *args, struct field *field)
{
    for (; strchr("-0", **format); ++*format)
        *(**format == '-' ? &field->left : &field->zeros) = true;
    field->width = take_count(format, args);
    if (field->width < 0) {
        field->left = true;
        field->width = -field->width;
    }
    if (**format == '.') {
        ++*format;
        field->precision = take_count(format, args);
    }
    for (; strchr("lz", **format); ++*format)
        field->wide = true;
    if (field->wide && !strchr("diuxXo", **format))
        return 'u'; // older xv6 programs write %l for a uint64
    return **format ? *(*format)++ : '%';
}

static void convert(const struct field *field, char kind, va_list *args)
{
    if (kind == 'd' || kind == 'i') {
        long value = field->wide ? va_arg(*args, long) : (long)va_arg(*args, int);

        put_number(field, value < 0 ? "-" : "", value < 0 ? -(uint64)value : (uint64)value, kind);
    } else if (strchr("uxXo", kind)) {
        put_number(field, "", field->wide ? va_arg(*args, uint64) : (uint64)va_arg(*args, uint),
                   kind);
    } else if (kind == 'p') {
        put_number(field, "0x", (uint64)va_arg(*args, void *), kind);
    } else if (kind == 's') {
        const char *text = va_arg(*args, const char *);
        int length = 0;

        text = text ? text : "(null)";
        while (length != field->precision && text[length])
            length++;
        put_field(field, "", text, length);
    } else {
        char letter = kind == 'c' ? (char)va_arg(*args, int) : kind;

        put_field(field, strchr("c%", kind) ? "" : "%", &letter, 1); // an unknown one is shown
    }
}

void hartslab_format(void (*put)(void *context, char letter), void *context, const char *format,
                     va_list args)
{
    va_list rest;

    va_copy(rest, args);
    while (*format) {
        struct field field = {.put = put, .context = context, .precision = -1};

        if (*format++ == '%')
            convert(&field, take_conversion(&format, &rest, &field), &rest);
        else
            put(context, format[-1]);
    }
    va_end(rest);
}
