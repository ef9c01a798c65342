// The limits that programs written for xv6 and for the course rely on.
#pragma once

#include "slab_param.h"

#define NPROC     64  // processes at once
#define NCPU      8   // harts in xv6; this kernel has KERNEL_MAX_HARTS
#define NOFILE    200 // open files per process
#define MAXARG    32  // entries in exec's argument list, the final null included
#define MAXPATH   128 // bytes in a path, the final NUL included
#define USERSTACK 1   // pages in a user stack

#ifndef KERNEL_MAX_HARTS    // the simulator's guest may have more
#define KERNEL_MAX_HARTS 32 // each has a bit in an affinity mask
#endif
#define KERNEL_MAX_NODES 8 // NUMA nodes

// xv6's disk parameters. This kernel reads the real ones from the superblock; programs use these
// to size their work.
#define NINODE      50
#define NDEV        10
#define ROOTDEV     1
#define MAXOPBLOCKS 10
#define LOGSIZE     (MAXOPBLOCKS * 3)
#define LOGBLOCKS   LOGSIZE
#define NBUF        (MAXOPBLOCKS * 3)
#define FSSIZE      2000

#define MP2_FILE_MAGIC_N 116

#define MP2_DEFAULT_DEBUG_MODE 1
