// Addresses that programs written for xv6 probe. A process can use none of them here either.
#pragma once

#include "riscv.h"

#define KERNBASE   0x80000000L
#define PHYSTOP    (KERNBASE + (128L << 20))
#define TRAMPOLINE (MAXVA - PGSIZE)
#define TRAPFRAME  (TRAMPOLINE - PGSIZE)
