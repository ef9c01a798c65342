// System calls that are safe inside the allocator: none can be cancelled or changes errno.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Returns the result, or minus the error's number.
long system_call(long number, long first, long second, long third, long fourth);

// Zeroed memory, or NULL. With an `address` it is there or nowhere.
void *system_map(void *address, size_t bytes);
bool system_unmap(void *address, size_t bytes);
bool system_move(void *to, void *from, size_t bytes);
bool system_advise(void *address, size_t bytes, int advice);

// False if the environment sets this variable to 0. Any value but that or 1 stops the program.
bool system_allows(const char *variable);

void system_write(int file, const char *text, size_t length);

// To within a few milliseconds, and with no entry to the kernel.
uint64_t system_milliseconds(void);

// Sleeps briefly. Unlike a yield, this lets a thread of a lower priority run.
void system_nap(void);

// Waits a little for another thread, the longer the more `turns` have gone before.
void system_wait(unsigned turns);
