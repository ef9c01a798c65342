// Starts the allocator in this kernel.
#pragma once

// Call once, after page_init(). Reads the boot arguments slab, slab_debug, slab_harden and debug.
void slab_start(void);

// Before the power goes off: prints the names in slab_debug that no cache has had.
void slab_report_unused_names(void);
