// What fstat() reports. The names and the layout are xv6's.
#pragma once

#include "kernel/types.h"

#define T_DIR    1
#define T_FILE   2
#define T_DEVICE 3

struct stat {
    int dev;     // always ROOTDEV: there is one disk
    uint ino;    // the inode's number
    short type;  // T_DIR, T_FILE or T_DEVICE
    short nlink; // names that lead to the inode
    uint64 size; // in bytes
};
