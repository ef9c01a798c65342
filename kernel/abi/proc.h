// What procinfo() says about a process.
#pragma once

#include "kernel/types.h"

#define PROC_NAME_SIZE 16

enum proc_info_state {
    PROC_INFO_RUNNING,
    PROC_INFO_RUNNABLE,
    PROC_INFO_SLEEPING,
    PROC_INFO_ZOMBIE,
};

struct proc_info {
    int pid;
    int parent;    // its pid; 0 for init
    int state;     // an enum proc_info_state
    int hart;      // where it runs, or last ran
    uint affinity; // a bit for each hart that it may run on
    uint64 size;   // bytes of user memory
    char name[PROC_NAME_SIZE];
};
