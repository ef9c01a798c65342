// The shell's children, and those of them that run in the background.
#include <limits.h>

#include "kernel/abi/job.h"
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

void begin_foreground(void)
{
    if (shell.interactive)
        jobctl(JOB_BEGIN, 0);
}

int end_foreground(int status)
{
    if (shell.interactive && jobctl(JOB_END, 0) > 0)
        shell.interrupted = true;
    return shell.interrupted ? STATUS_INTERRUPTED : status;
}

int start_child(void)
{
    int pid = fork();

    if (pid < 0)
        warn("cannot fork: out of memory, or %d processes exist", NPROC);
    if (pid == 0) {
        running_jobs = first_failure = 0;
        shell.interactive = shell.reports = false;
    }
    return pid;
}

int start_job(void)
{
    int usual = jobctl(JOB_ASSIGN, JOB_BACKGROUND);
    int pid = start_child();

    if (pid != 0)
        jobctl(JOB_ASSIGN, usual);
    if (pid > 0) {
        running_jobs++;
        shell.last_job = pid;
    }
    return pid;
}

// A job that was killed has not failed: somebody wanted it to end.
void job_ended(int status)
{
    running_jobs--;
    if (first_failure == 0 && status != STATUS_KILLED)
        first_failure = status;
}

// Ctrl-C never touches the shell, so a child in the foreground takes the blow and ends the wait.
static void wait_until_interrupted(void)
{
    int decoy = fork();
    int pid, status;

    if (decoy == 0)
        exit(sleep(INT_MAX));
    while ((pid = wait(&status)) > 0 && pid != decoy) {
        job_ended(status);
        if (running_jobs == 0)
            kill(decoy);
    }
}

int wait_for_jobs(void)
{
    int status;

    if (shell.interactive && running_jobs > 0) {
        begin_foreground();
        wait_until_interrupted();
        if (end_foreground(0) != 0)
            return STATUS_INTERRUPTED;
    }
    while (wait(&status) > 0)
        job_ended(status);
    status = first_failure;
    first_failure = 0;
    return status;
}
