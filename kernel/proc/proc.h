// The life of a process. With the headers below, this is what most code needs of proc/.
#pragma once

#include "kernel/proc/process.h"
#include "kernel/proc/sched.h"
#include "kernel/proc/wait.h"

// The file system lies above this folder. Fork and exit call up to the first two, in
// fs/file_table.c. The first process calls the last, in main.c, for its files and its program.
struct file_table *file_table_clone(const struct file_table *table); // NULL if memory is out
void file_table_release(struct file_table *table);                   // closes every file; may sleep
void load_init(void);

void proc_init(void);
void proc_start_first(void);

int proc_fork(void);
void proc_exit(int status) __attribute__((noreturn));
int proc_wait(uint64 user_status);
int proc_kill(int pid);

// Kills the processes of `job`, which is not 0, and any that a fork adds to it before the next
// call. Returns how many have yet to exit. An interrupt handler may call it.
int proc_kill_job(int job);

// Copies out up to `max` struct proc_info, oldest first. Returns how many, or -1.
int proc_list(uint64 user_array, int max);
