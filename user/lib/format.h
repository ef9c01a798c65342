// The formatter behind printf. user/user.h lists what it understands.
#pragma once

#include <stdarg.h>

void hartslab_format(void (*put)(void *context, char letter), void *context, const char *format,
                     va_list args);
