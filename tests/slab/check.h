// What all of the allocator's host tests share: an assertion, and seeded random numbers.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define CHECK(condition) ((condition) ? (void)0 : fail("%s:%d: %s", __FILE__, __LINE__, #condition))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// Prints "FAILED: " and the message, calls on_failure if it is set, and exits with status 1.
void fail(const char *format, ...) __attribute__((noreturn, format(printf, 1, 2)));
extern void (*on_failure)(void);

// Each thread has a sequence of its own.
void pick_seed(uint64_t seed);
size_t pick(size_t bound);

// Whether all `size` bytes have this value.
_Bool is_filled(const void *bytes, int value, size_t size);

// A command-line argument as a number. Anything else fails.
unsigned long number_from(const char *text);
