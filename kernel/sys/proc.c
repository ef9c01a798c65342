// The system calls for processes, time and the machine. An int argument is the low half of its
// register, whatever the upper half holds.
#include "kernel/proc/proc.h"

#include "kernel/abi/job.h"
#include "kernel/arch/power.h"
#include "kernel/arch/timer.h"
#include "kernel/fs/console.h"
#include "kernel/fs/exec.h"
#include "kernel/lib/bootargs.h"
#include "kernel/lib/print.h"
#include "kernel/lib/string.h"
#include "kernel/proc/heap.h"
#include "kernel/proc/sleep.h"
#include "kernel/proc/usercopy.h"
#include "kernel/sys/calls.h"
#include "ports/kernel/slab_setup.h"

#define TICK_NS          100000000UL
#define MAX_BOOTARG_NAME 64

long sys_fork(const uint64 args[])
{
    (void)args;
    return proc_fork();
}

long sys_exit(const uint64 args[])
{
    proc_exit((int)args[0]);
}

long sys_wait(const uint64 args[])
{
    return proc_wait(args[0]);
}

long sys_kill(const uint64 args[])
{
    return proc_kill((int)args[0]);
}

long sys_exec(const uint64 args[])
{
    char path[MAXPATH];

    if (copy_string_from_user(path, args[0], sizeof(path)) < 0)
        return -1;
    return proc_exec(path, args[1]);
}

long sys_getpid(const uint64 args[])
{
    (void)args;
    return current_proc()->pid;
}

long sys_sbrk(const uint64 args[])
{
    return heap_resize((int)args[0], (int)args[1]);
}

// Until uptime() has risen by that many ticks, so the first tick may be a short one.
long sys_sleep(const uint64 args[])
{
    int ticks = (int)args[0];

    return ticks <= 0 || sleep_until((clock_ns() / TICK_NS + ticks) * TICK_NS) ? 0 : -1;
}

long sys_uptime(const uint64 args[])
{
    (void)args;
    return (long)(clock_ns() / TICK_NS);
}

long sys_poweroff(const uint64 args[])
{
    slab_report_unused_names();
    print_begin(); // for good: no other hart's line is cut in half
    bootargs_report_unread();
    power_off((int)args[0]);
}

long sys_setaffinity(const uint64 args[])
{
    return proc_set_affinity((unsigned)args[0]);
}

long sys_hartcount(const uint64 args[])
{
    (void)args;
    return hart_count();
}

long sys_gethart(const uint64 args[])
{
    (void)args;
    return hart_id();
}

long sys_clockns(const uint64 args[])
{
    (void)args;
    return (long)clock_ns();
}

long sys_procinfo(const uint64 args[])
{
    return (int)args[1] < 0 ? -1 : proc_list(args[0], (int)args[1]);
}

long sys_yield(const uint64 args[])
{
    (void)args;
    proc_yield();
    return 0;
}

long sys_readkey(const uint64 args[])
{
    (void)args;
    return console_read_key();
}

// getbootarg(name, value, size) gives the value's length; -1 if it is absent or does not fit.
long sys_getbootarg(const uint64 args[])
{
    char name[MAX_BOOTARG_NAME];

    if (copy_string_from_user(name, args[0], sizeof(name)) < 0)
        return -1;

    const char *value = bootarg(name);
    long length = value ? (long)strlen(value) : 0;

    if (!value || length >= (int)args[2] || copy_to_user(args[1], value, length + 1) < 0)
        return -1;
    return length;
}

// kernel/abi/job.h explains the arguments.
long sys_jobctl(const uint64 args[])
{
    struct proc *proc = current_proc();
    int what = (int)args[0];
    int previous = proc->child_job;

    if (what == JOB_ASSIGN && (int)args[1] >= 0) {
        proc->child_job = (int)args[1];
        return previous;
    }
    if (proc->job == JOB_BACKGROUND)
        return -1;
    if (what == JOB_BEGIN) {
        proc->child_job = keyboard_begin_job();
        return 0;
    }
    if (what == JOB_END) {
        proc->child_job = proc->job;
        return console_end_job();
    }
    return -1;
}
