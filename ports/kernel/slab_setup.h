// Starts the allocator in this kernel.
#pragma once

// Call once, after page_init(). Reads the boot arguments slab, slab_debug, slab_harden and debug.
void slab_start(void);
