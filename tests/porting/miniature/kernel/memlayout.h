// The miniature's map of memory.
#pragma once

#define RAM_PAGES 512

#define KERNBASE 0x20000000L
#define PHYSTOP  (KERNBASE + RAM_PAGES * 4096L)
