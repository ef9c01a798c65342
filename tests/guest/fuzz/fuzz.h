// A seeded fuzzer of the system calls. main.c supervises; worker.c makes the calls.
#pragma once

#include "tests/guest/support.h"

// A worker writes a byte to this descriptor, which no random call names, for every so many calls.
#define PROGRESS_FD    20
#define CALLS_PER_BYTE 10

// A worker that gets an impossible result exits with this plus the call's number.
#define WRONG_RESULT 100

// The caches as they were before the first round.
extern const struct cache_list *caches;

// Makes `calls` random calls in the current directory. Kills only younger processes.
void work(uint64 seed, int calls) __attribute__((noreturn));
