// Boot arguments: words of the form name=value, from QEMU's -append.
#pragma once

// Splits `line` in place, and keeps it.
void bootargs_init(char *line);

// The last value given for `name`: "" for a bare word, NULL if there is none.
const char *bootarg(const char *name);
