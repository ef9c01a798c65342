// The shell's children, and those of them that run in the background.
#include "kernel/abi/proc.h"
#include "kernel/param.h"
#include "user/sh/shell.h"

static int running_jobs;
static int first_failure; // since the last `wait`

// wait() blocks, so ask first which children have ended. Their process slots are then free again.
void reap_ended_jobs(void)
{
    static struct proc_info table[NPROC];
    int count = running_jobs > 0 ? procinfo(table, NPROC) : 0;
    int status;

    for (int i = 0; i < count; i++) {
        if (table[i].state == PROC_INFO_ZOMBIE && table[i].parent == getpid() && wait(&status) > 0)
            job_ended(status);
    }
}

int start_child(void)
{
    int pid = fork();

    if (pid < 0)
        warn("cannot fork: out of memory, or %d processes exist", NPROC);
    if (pid == 0) {
        running_jobs = first_failure = 0;
        shell.reports = false;
    }
    return pid;
}

void job_started(int pid)
{
    running_jobs++;
    shell.last_job = pid;
}

// A job that was killed has not failed: somebody wanted it to end.
void job_ended(int status)
{
    running_jobs--;
    if (first_failure == 0 && status != STATUS_KILLED)
        first_failure = status;
}

int wait_for_jobs(void)
{
    int status;

    while (wait(&status) > 0)
        job_ended(status);
    status = first_failure;
    first_failure = 0;
    return status;
}
