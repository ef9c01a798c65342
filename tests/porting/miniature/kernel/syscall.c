// The miniature's table of system calls.
#include "defs.h"
#include "syscall.h"

uint64 sys_fork(void);

uint64 (*handlers[])(void) = {[SYS_fork] = sys_fork};
const char *names[] = {[SYS_fork] = "fork"};
