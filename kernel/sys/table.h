// From a system call's number to its handler.
#pragma once

#include "kernel/types.h"

// Gives -1 for an unknown number.
long system_call(uint64 number, const uint64 args[]);
