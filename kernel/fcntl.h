// The flags of open().
#pragma once

#define O_RDONLY 0
#define O_WRONLY 1
#define O_RDWR   2
#define O_CREATE 0x200 // make an empty file if the name is new
#define O_TRUNC  0x400 // cut a plain file to no bytes
