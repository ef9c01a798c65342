// How the layers above the page allocator give memory back when it runs out.
#pragma once

// Call while the kernel starts. A shrinker frees the objects that its owner can do without. Any
// allocation may run it, under any spinlock or in an interrupt handler: so it never sleeps or
// allocates, and takes only locks that nobody holds while allocating.
void reclaim_register(void (*shrink)(void));

// The reaper runs after the shrinkers, and turns the objects that they freed into free pages.
void reclaim_set_reaper(void (*reap)(void));

void reclaim_objects(void); // runs the shrinkers
void reclaim_pages(void);   // runs the shrinkers, then the reaper
