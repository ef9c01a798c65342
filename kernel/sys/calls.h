// The system call handlers. `args` holds the caller's a0 to a5; the result goes back in a0.
#pragma once

#include "kernel/types.h"

// Runs the handler that has this number. Gives -1 if there is none.
long system_call(uint64 number, const uint64 args[]);

long sys_fork(const uint64 args[]);
long sys_exit(const uint64 args[]);
long sys_wait(const uint64 args[]);
long sys_pipe(const uint64 args[]);
long sys_read(const uint64 args[]);
long sys_kill(const uint64 args[]);
long sys_exec(const uint64 args[]);
long sys_fstat(const uint64 args[]);
long sys_chdir(const uint64 args[]);
long sys_dup(const uint64 args[]);
long sys_getpid(const uint64 args[]);
long sys_sbrk(const uint64 args[]);
long sys_sleep(const uint64 args[]);
long sys_uptime(const uint64 args[]);
long sys_open(const uint64 args[]);
long sys_write(const uint64 args[]);
long sys_mknod(const uint64 args[]);
long sys_unlink(const uint64 args[]);
long sys_link(const uint64 args[]);
long sys_mkdir(const uint64 args[]);
long sys_close(const uint64 args[]);
long sys_debugswitch(const uint64 args[]);
long sys_printfslab(const uint64 args[]);
long sys_poweroff(const uint64 args[]);
long sys_setaffinity(const uint64 args[]);
long sys_hartcount(const uint64 args[]);
long sys_gethart(const uint64 args[]);
long sys_clockns(const uint64 args[]);
long sys_procinfo(const uint64 args[]);
long sys_yield(const uint64 args[]);
long sys_getbootarg(const uint64 args[]);
long sys_slabctl(const uint64 args[]);
long sys_tracemute(const uint64 args[]);
long sys_meminfo(const uint64 args[]);
long sys_pagebench(const uint64 args[]);
long sys_bitmapslab(const uint64 args[]);
long sys_benchctl(const uint64 args[]);
long sys_slabstress(const uint64 args[]);
long sys_slabbug(const uint64 args[]);
long sys_failalloc(const uint64 args[]);
long sys_readkey(const uint64 args[]);
long sys_slabreport(const uint64 args[]);
long sys_slabholders(const uint64 args[]);
long sys_slabmark(const uint64 args[]);
long sys_nodeinfo(const uint64 args[]);
long sys_dumpcache(const uint64 args[]);
long sys_debugset(const uint64 args[]);
long sys_jobctl(const uint64 args[]);
long sys_statpath(const uint64 args[]);
long sys_listdir(const uint64 args[]);
