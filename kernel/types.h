// The integer names that programs written for xv6 expect.
#pragma once

typedef unsigned char uint8;
typedef unsigned short uint16;
typedef unsigned int uint32;
typedef unsigned long uint64;

typedef uint8 uchar;
typedef uint16 ushort;
typedef uint32 uint;

typedef uint64 pde_t;
