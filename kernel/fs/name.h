// A name in a directory, packed so that two are compared, or one hashed, as two words.
#pragma once

#include "kernel/fs.h"

union name {
    struct {
        ushort directory;  // its inode number
        char text[DIRSIZ]; // padded with zeros
    };
    uint64 words[2];
};
