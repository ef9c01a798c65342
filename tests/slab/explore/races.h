// Watches a run's accesses with vector clocks. Two that touch the same byte, one of them a write,
// must both be atomic, or be ordered by the port's locks or by a release and an acquire of one
// word. Code that passes needs no other fence on a weakly ordered machine.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Off, a race fails a run only through the harm that it does.
extern bool races_are_fatal;

void races_begin_run(void);
void races_acquire(int task, const void *lock);
void races_release(int task, const void *lock);
void races_forget_release(const void *address); // a plain store has replaced what was released
void races_access(int task, const void *address, size_t size, bool is_write, bool is_atomic,
                  void *code);

// The words that, in any run so far, one task wrote and another touched.
bool races_is_shared(const void *address);
size_t races_shared_count(void);
void races_forget_shared(void);
