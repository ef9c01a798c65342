// Tells the sanitizers and valgrind which of our memory the program may touch. In a program that
// runs under none, all of this does nothing.
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct kmem_config;

// Adds the observers of objects to `config`.
void sanitizers_start(struct kmem_config *config);

bool sanitizers_are_watching(void);

void sanitizers_note_pages_taken(void *pages, size_t bytes);
void sanitizers_note_pages_freed(void *pages, size_t bytes);

// Lets a dump's printer read an object that may be free.
void sanitizers_expose(void *object, size_t size);

// Valgrind and ThreadSanitizer see the allocator's own work, so they are muted inside the guard.
// They must then hear of every entry.
bool sanitizers_watch_guard(void);
void sanitizers_enter_guard(void);
void sanitizers_leave_guard(void);
