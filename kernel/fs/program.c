// One operation lasts from open to close, which is what keeps the file from changing.
#include "kernel/fs/program.h"

#include "kernel/fs/contents.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/inode.h"
#include "kernel/fs/operation.h"
#include "kernel/fs/namespace.h"
#include "kernel/lib/string.h"
#include "kernel/proc/proc.h"
#include "kernel/stat.h"

struct inode *program_open(const char *path)
{
    struct inode *inode = namespace_get(current_proc()->files->cwd, path);

    if (inode == NULL || inode->type != T_FILE) {
        inode_put(inode);
        return NULL;
    }
    operation_begin();
    return inode;
}

static int copy_to_kernel(uint64 dst, const void *src, size_t n)
{
    memcpy((void *)dst, src, n);
    return 0;
}

long program_read(struct inode *inode, void *dst, uint offset, uint n)
{
    return contents_read(inode->number, offset, n, copy_to_kernel, (uint64)dst);
}

void program_close(struct inode *inode)
{
    operation_end(true);
    inode_put(inode);
}
