// printf and its relatives. One call's text leaves in one write() if it fits the buffer, and
// otherwise in whole lines, so that lines from several processes do not mix.
#include "user/hartslab.h"
#include "user/lib/format.h"
#include "user/lib/program.h"

static struct {
    int fd;
    int length;
    char text[1024];
} pending; // static, because a stack has one page

static void send(int length)
{
    if (length > 0)
        write(pending.fd, pending.text, length);
    pending.length -= length;
    memmove(pending.text, pending.text + length, pending.length);
}

static void put_pending(void *unused, char letter)
{
    (void)unused;
    if (pending.length == sizeof(pending.text)) {
        int lines = pending.length;

        while (lines > 0 && pending.text[lines - 1] != '\n')
            lines--;
        send(lines > 0 ? lines : pending.length);
    }
    pending.text[pending.length++] = letter;
}

static void print(int fd, const char *format, va_list args)
{
    pending.fd = fd;
    hartslab_format(put_pending, NULL, format, args);
    send(pending.length);
}

void vfprintf(int fd, const char *format, va_list args)
{
    print(fd, format, args);
}

void fprintf(int fd, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    print(fd, format, args);
    va_end(args);
}

void printf(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    print(1, format, args);
    va_end(args);
}

static void complain(const char *format, va_list args)
{
    pending.fd = 2;
    for (const char *name = hartslab_program_name; *name; name++)
        put_pending(NULL, *name);
    put_pending(NULL, ':');
    put_pending(NULL, ' ');
    hartslab_format(put_pending, NULL, format, args);
    put_pending(NULL, '\n');
    send(pending.length);
}

void warn(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    complain(format, args);
    va_end(args);
}

void die(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    complain(format, args);
    va_end(args);
    exit(1);
}

struct text {
    char *buffer;
    size_t size;
    size_t length; // counts on past the end
};

static void put_text(void *context, char letter)
{
    struct text *text = context;

    if (text->length + 1 < text->size)
        text->buffer[text->length] = letter;
    text->length++;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list args)
{
    struct text text = {buffer, size, 0};

    hartslab_format(put_text, &text, format, args);
    if (size > 0)
        buffer[text.length < size ? text.length : size - 1] = '\0';
    return (int)text.length;
}

int snprintf(char *buffer, size_t size, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    int length = vsnprintf(buffer, size, format, args);
    va_end(args);
    return length;
}
