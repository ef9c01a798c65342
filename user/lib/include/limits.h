// The compiler's <limits.h> has all the limits, once it is told not to look for a C library's.
#pragma once

#define _LIBC_LIMITS_H_
#include_next <limits.h>
