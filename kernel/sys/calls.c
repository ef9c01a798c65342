// The table that leads from a system call's number to its handler.
#include "kernel/sys/calls.h"

#include "kernel/lib/print.h"
#include "kernel/proc/proc.h"
#include "kernel/syscall.h"

static long (*const handlers[])(const uint64 args[]) = {
    [SYS_fork] = sys_fork,
    [SYS_exit] = sys_exit,
    [SYS_wait] = sys_wait,
    [SYS_pipe] = sys_pipe,
    [SYS_read] = sys_read,
    [SYS_kill] = sys_kill,
    [SYS_exec] = sys_exec,
    [SYS_fstat] = sys_fstat,
    [SYS_chdir] = sys_chdir,
    [SYS_dup] = sys_dup,
    [SYS_getpid] = sys_getpid,
    [SYS_sbrk] = sys_sbrk,
    [SYS_sleep] = sys_sleep,
    [SYS_uptime] = sys_uptime,
    [SYS_open] = sys_open,
    [SYS_write] = sys_write,
    [SYS_mknod] = sys_mknod,
    [SYS_unlink] = sys_unlink,
    [SYS_link] = sys_link,
    [SYS_mkdir] = sys_mkdir,
    [SYS_close] = sys_close,
    [SYS_debugswitch] = sys_debugswitch,
    [SYS_printfslab] = sys_printfslab,
    [SYS_poweroff] = sys_poweroff,
    [SYS_setaffinity] = sys_setaffinity,
    [SYS_hartcount] = sys_hartcount,
    [SYS_gethart] = sys_gethart,
    [SYS_clockns] = sys_clockns,
    [SYS_procinfo] = sys_procinfo,
    [SYS_yield] = sys_yield,
    [SYS_getbootarg] = sys_getbootarg,
    [SYS_slabctl] = sys_slabctl,
    [SYS_tracemute] = sys_tracemute,
    [SYS_meminfo] = sys_meminfo,
    [SYS_pagebench] = sys_pagebench,
    [SYS_bitmapslab] = sys_bitmapslab,
    [SYS_benchctl] = sys_benchctl,
    [SYS_slabstress] = sys_slabstress,
    [SYS_slabbug] = sys_slabbug,
    [SYS_failalloc] = sys_failalloc,
    [SYS_readkey] = sys_readkey,
    [SYS_slabreport] = sys_slabreport,
    [SYS_slabholders] = sys_slabholders,
    [SYS_slabmark] = sys_slabmark,
    [SYS_dumpcache] = sys_dumpcache,
    [SYS_debugset] = sys_debugset,
    [SYS_nodeinfo] = sys_nodeinfo,
    [SYS_jobctl] = sys_jobctl,
    [SYS_statpath] = sys_statpath,
    [SYS_listdir] = sys_listdir,
};

long system_call(uint64 number, const uint64 args[])
{
    if (number >= sizeof(handlers) / sizeof(handlers[0]) || !handlers[number]) {
        const struct proc *proc = current_proc();

        printf("%s (pid %d): unknown system call %ld\n", proc->name, proc->pid, (long)number);
        return -1;
    }
    return handlers[number](args);
}
