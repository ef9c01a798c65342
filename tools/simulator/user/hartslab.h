// Takes the place of the guest's user/hartslab.h, so that slabbench's own files compile on the
// host.
#pragma once

#include <err.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel/types.h"

#define atoi             guest_atoi
#define fprintf(fd, ...) fprintf((fd) == 2 ? stderr : stdout, __VA_ARGS__)
#define warn             warnx
#define die(...)         errx(1, __VA_ARGS__)

#define tracemute(on)                 ((void)0)
#define getbootarg(name, value, size) ((void)(name), -1)

int hartcount(void);
long benchctl(int what, void *arg);
bool parse_number(const char *text, uint64 *value);
uint64 number_argument(const char *what, const char *text, uint64 min, uint64 max);
