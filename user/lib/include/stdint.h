// The compiler's <stdint.h> hands over to the C library's, which is this one.
#pragma once

#include <stdint-gcc.h>
