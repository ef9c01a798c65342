// Opens, reads, writes and closes files. Open files come from the `file` cache: there is no table
// of them, and so no lock.
//
// A dump parks the other harts only where interrupts are not masked. Masking them around a file's
// birth and death is therefore enough to keep half-made files out of it.
#include "kernel/file.h"

#include "kernel/arch/irq.h"
#include "kernel/debug.h"
#include "kernel/fs/blocks.h"
#include "kernel/fs/console.h"
#include "kernel/fs/inode.h"
#include "kernel/fs/pipe.h"
#include "kernel/lib/print.h"
#include "kernel/proc/usercopy.h"
#include "kernel/slab.h"
#include "kernel/stat.h"

_Static_assert(sizeof(struct file) == 504, "the course fixes the size of struct file");

struct kmem_cache *file_cache;

void files_init(void)
{
    printf("[FILE] fileinit\n");
    file_cache = kmem_cache_create("file", sizeof(struct file));
    if (file_cache == NULL)
        panic("no memory for the file cache");
}

void fileprint_metadata(void *object)
{
    const struct file *file = object;

    printf("tp: %d, ref: %d, readable: %d, writable: %d, pipe: %p, ip: %p, off: %d, major: %d",
           (int)file->type, file->ref, file->readable, file->writable, file->pipe, file->ip,
           (int)file->off, file->major);
}

// Exactly one of `pipe` and `inode` is given.
static inline struct file *file_create(struct pipe *pipe, struct inode *inode, bool readable,
                                       bool writable)
{
    bool is_device = inode != NULL && inode->type == T_DEVICE;

    debug("[FILE] filealloc\n");
    irq_off();
    struct file *file = kmem_cache_alloc(file_cache);
    if (file != NULL) {
        file->type = inode == NULL ? FD_PIPE : is_device ? FD_DEVICE : FD_INODE;
        file->ref = 1;
        file->readable = (char)readable;
        file->writable = (char)writable;
        file->pipe = pipe;
        file->ip = inode;
        file->off = 0;
        file->major = (short)(is_device ? inode->major : 0);
    }
    irq_on();
    return file;
}

struct file *file_from_inode(struct inode *inode, bool readable, bool writable)
{
    return file_create(NULL, inode, readable, writable);
}

bool file_open_pipe(struct file *ends[2])
{
    struct pipe *pipe = pipe_create();

    if (pipe == NULL)
        return false;
    ends[0] = file_create(pipe, NULL, true, false);
    ends[1] = ends[0] != NULL ? file_create(pipe, NULL, false, true) : NULL;
    if (ends[1] != NULL)
        return true;
    if (ends[0] != NULL)
        file_close(ends[0]);
    else
        pipe_close(pipe, false);
    pipe_close(pipe, true);
    return false;
}

struct file *file_share(struct file *file)
{
    __atomic_fetch_add(&file->ref, 1, __ATOMIC_RELAXED);
    return file;
}

void file_close(struct file *file)
{
    // Only a holder can add a reference, so the sole holder needs no atomic update.
    if (__atomic_load_n(&file->ref, __ATOMIC_ACQUIRE) != 1 &&
        __atomic_sub_fetch(&file->ref, 1, __ATOMIC_ACQ_REL) != 0)
        return;

    struct pipe *pipe = file->pipe;
    struct inode *inode = file->ip;
    bool writable = file->writable;

    debug("[FILE] fileclose\n");
    irq_off();
    file->type = FD_NONE;
    file->ref = 0;
    kmem_cache_free(file_cache, file);
    irq_on();

    if (pipe != NULL)
        pipe_close(pipe, writable);
    else
        inode_put(inode);
}

long file_read(struct file *file, uint64 user_dst, int n)
{
    if (!file->readable || n < 0)
        return -1;
    if (file->type == FD_PIPE)
        return pipe_read(file->pipe, user_dst, n);
    if (file->type == FD_DEVICE)
        return file->major == CONSOLE ? console_read(user_dst, n) : -1;

    operation_begin();
    long count = contents_read(file->ip->number, file->off, n, copy_to_user, user_dst);
    if (count > 0)
        file->off += count;
    operation_end(true);
    return count;
}

long file_write(struct file *file, uint64 user_src, int n)
{
    if (!file->writable || n < 0)
        return -1;
    if (file->type == FD_PIPE)
        return pipe_write(file->pipe, user_src, n);
    if (file->type == FD_DEVICE)
        return file->major == CONSOLE ? console_write(user_src, n) : -1;

    // As in xv6, a write that stops short gives -1, yet what it wrote stays.
    operation_begin();
    uint count = contents_write(file->ip->number, file->off, n, user_src);
    if (operation_commit())
        file->off += count;
    return operation_end(true) && count == (uint)n ? n : -1;
}

int file_stat(struct file *file, uint64 user_dst)
{
    return file->type == FD_PIPE ? -1 : inode_stat(file->ip, user_dst);
}
