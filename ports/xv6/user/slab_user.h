// What slabinfo and slabbench need, and cannot count on finding in every xv6's library.
#pragma once

#include "kernel/types.h"

#include "kernel/slab_commands.h"
#include "kernel/syscall.h"
#include "user/user.h"

// The course forbids changes to usys.pl, so these system calls have no stubs there.
static inline long slab_call(long number, void *argument)
{
    register long a7 __asm__("a7") = number;
    register long a0 __asm__("a0") = (long)argument;

    __asm__ volatile("ecall" : "+r"(a0) : "r"(a7) : "memory");
    return a0;
}

// Prints `label`, and then the number in at least `width` columns. Older printf() has no %lu.
static inline void print_number(const char *label, unsigned long value, int width)
{
    char text[24];
    char *start = &text[sizeof(text) - 1];

    *start = '\0';
    do {
        *--start = (char)('0' + value % 10);
        width--;
    } while (value /= 10);
    while (width-- > 0)
        *--start = ' ';
    printf("%s%s", label, start);
}
