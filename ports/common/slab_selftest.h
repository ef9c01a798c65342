// Checks that a port keeps its promises, in the port's own kernel.
#pragma once

#include "slab.h"

// Call it once on each of `harts` harts, with `index` from 0 up, after kmem_init(config) and while
// nothing else takes pages. It takes every free page for a moment. Index 0 prints, through `say`.
// Each promise is named before it is tried, so after a hang or a crash the last line names it too.
// Returns on every hart whether all were kept.
bool slab_selftest(const struct kmem_config *config, unsigned index, unsigned harts,
                   void (*say)(const char *text));

// Call it meanwhile from your timer's interrupt handler, or the guard's masking goes unchecked.
void slab_selftest_interrupt(void);
