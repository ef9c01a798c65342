// The miniature's table of open files.
#include "defs.h"
#include "param.h"

struct {
    int lock;
    struct file file[NFILE];
} ftable;

void fileinit(void)
{
    ftable.lock = 0;
}

struct file *filealloc(void)
{
    for (int slot = 0; slot < NFILE; slot++) {
        if (!ftable.file[slot].ref) {
            ftable.file[slot].ref = 1;
            return &ftable.file[slot];
        }
    }
    return 0;
}

void fileclose(struct file *closed)
{
    acquire(&ftable.lock);
    if (--closed->ref != 0) {
        release(&ftable.lock);
        return;
    }
    release(&ftable.lock);
}
