#include "user/lib/process.h"

#include "kernel/param.h"

const struct proc_info *process_find(int pid)
{
    static struct proc_info table[NPROC];

    for (int i = procinfo(table, NPROC) - 1; i >= 0; i--) {
        if (table[i].pid == pid)
            return &table[i];
    }
    return NULL;
}

bool process_has_ended(int pid)
{
    const struct proc_info *process = process_find(pid);

    return !process || process->state == PROC_INFO_ZOMBIE;
}
