// printf and its relatives. One call's text leaves in one write() if it fits the buffer, and
// otherwise in whole lines, so that lines from several processes do not mix.
#include "kernel/lib/format.h"
#include "user/hartslab.h"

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

static void put_pending(char letter, void *unused)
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
    format_to(put_pending, NULL, format, args);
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
        put_pending(*name, NULL);
    put_pending(':', NULL);
    put_pending(' ', NULL);
    format_to(put_pending, NULL, format, args);
    put_pending('\n', NULL);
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
