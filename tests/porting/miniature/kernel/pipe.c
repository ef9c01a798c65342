// The miniature's pipes.
#include "defs.h"

struct pipe {
    char bytes[500];
};

struct pipe *pipealloc(void)
{
    return kalloc(); // not this kalloc(), which is in a comment
}

void pipeclose(struct pipe *closed)
{
    kfree(closed);
}
