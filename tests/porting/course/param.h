// Stands in for the course's constants.
#pragma once

#define NCPU  1
#define NFILE 4

#define MP2_CACHE_MAX_NAME 32
#define MP2_MIN_AVAIL_SLAB 2
#define MP2_SLAB_SIZE      PGSIZE
