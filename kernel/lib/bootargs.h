// Boot arguments: words of the form name=value, from QEMU's -append.
#pragma once

// Splits `line` in place, and keeps it.
void bootargs_init(char *line);

// The last value given for `name`: "" for a bare word, NULL if there is none.
const char *bootarg(const char *name);

// Names each word that bootarg() was never asked for. A program may have boot arguments of its own,
// so only at power-off is it known that a name was misspelt.
void bootargs_report_unread(void);
