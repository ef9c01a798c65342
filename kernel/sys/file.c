// The system calls on descriptors and paths.
#include "kernel/sys/calls.h"

#include "kernel/fs/blocks.h"
#include "kernel/fs/file_table.h"
#include "kernel/fs/names.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/usercopy.h"
#include "kernel/stat.h"

#define MAX_ENTRIES (MAXFILE * BSIZE / sizeof(struct dirent)) // of a directory

static struct file_table *own_table(void)
{
    return current_proc()->files;
}

static struct file *file_argument(uint64 fd)
{
    return file_table_get(own_table(), (int)fd);
}

static bool path_argument(char path[MAXPATH], uint64 address)
{
    return copy_string_from_user(path, address, MAXPATH) == 0;
}

// A reference to the inode at a path of the process's, or NULL.
static struct inode *inode_argument(uint64 user_path)
{
    char path[MAXPATH];

    return path_argument(path, user_path) ? namespace_get(own_table()->cwd, path) : NULL;
}

// open(path, flags)
long sys_open(const uint64 args[])
{
    struct file_table *table = own_table();
    int fd = file_table_find_free(table, 0);
    char path[MAXPATH];

    if (fd < 0 || !path_argument(path, args[0]))
        return -1;

    struct file *file = namespace_open(table->cwd, path, (int)args[1]);
    if (file == NULL)
        return -1;
    file_table_install(table, fd, file);
    return fd;
}

// close(fd)
long sys_close(const uint64 args[])
{
    if (file_argument(args[0]) == NULL)
        return -1;
    file_table_close(own_table(), (int)args[0]);
    return 0;
}

// dup(fd)
long sys_dup(const uint64 args[])
{
    struct file *file = file_argument(args[0]);
    int fd = file_table_find_free(own_table(), 0);

    if (file == NULL || fd < 0)
        return -1;
    file_table_install(own_table(), fd, file_share(file));
    return fd;
}

// pipe(int fds[2])
long sys_pipe(const uint64 args[])
{
    struct file_table *table = own_table();
    struct file *ends[2];
    int fds[2];

    fds[0] = file_table_find_free(table, 0);
    fds[1] = fds[0] < 0 ? -1 : file_table_find_free(table, fds[0] + 1);
    if (fds[1] < 0 || !file_open_pipe(ends))
        return -1;
    if (copy_to_user(args[0], fds, sizeof(fds)) < 0) {
        file_close(ends[0]);
        file_close(ends[1]);
        return -1;
    }
    file_table_install(table, fds[0], ends[0]);
    file_table_install(table, fds[1], ends[1]);
    return 0;
}

// read(fd, buffer, n)
long sys_read(const uint64 args[])
{
    struct file *file = file_argument(args[0]);

    return file != NULL ? file_read(file, args[1], (int)args[2]) : -1;
}

// write(fd, buffer, n)
long sys_write(const uint64 args[])
{
    struct file *file = file_argument(args[0]);

    return file != NULL ? file_write(file, args[1], (int)args[2]) : -1;
}

// fstat(fd, struct stat *)
long sys_fstat(const uint64 args[])
{
    struct file *file = file_argument(args[0]);

    return file != NULL ? file_stat(file, args[1]) : -1;
}

// chdir(path)
long sys_chdir(const uint64 args[])
{
    struct file_table *table = own_table();
    struct inode *inode = inode_argument(args[0]);

    if (inode == NULL || inode->type != T_DIR) {
        inode_put(inode);
        return -1;
    }
    inode_put(table->cwd);
    table->cwd = inode;
    return 0;
}

static long make_node(uint64 path_address, short type, short major, short minor)
{
    char path[MAXPATH];

    if (!path_argument(path, path_address))
        return -1;
    return namespace_make(own_table()->cwd, path, type, major, minor) ? 0 : -1;
}

// mkdir(path)
long sys_mkdir(const uint64 args[])
{
    return make_node(args[0], T_DIR, 0, 0);
}

// mknod(path, major, minor)
long sys_mknod(const uint64 args[])
{
    return make_node(args[0], T_DEVICE, (short)args[1], (short)args[2]);
}

// link(old_path, new_path)
long sys_link(const uint64 args[])
{
    char old_path[MAXPATH];
    char new_path[MAXPATH];

    if (!path_argument(old_path, args[0]) || !path_argument(new_path, args[1]))
        return -1;
    return namespace_link(own_table()->cwd, old_path, new_path) ? 0 : -1;
}

// unlink(path)
long sys_unlink(const uint64 args[])
{
    char path[MAXPATH];

    if (!path_argument(path, args[0]))
        return -1;
    return namespace_unlink(own_table()->cwd, path) ? 0 : -1;
}

// The last two calls look at files without opening them. An open file is an object of the `file`
// cache, so `ls` and the shell's completion would otherwise drown in their own log.

// statpath(path, info)
long sys_statpath(const uint64 args[])
{
    struct inode *inode = inode_argument(args[0]);
    int result = inode ? inode_stat(inode, args[1]) : -1;

    inode_put(inode);
    return result;
}

static long copy_entries(const struct inode *directory, uint first, uint count, uint64 user_entries)
{
    const uint size = sizeof(struct dirent);

    if (first >= MAX_ENTRIES)
        return 0;
    if (count > MAX_ENTRIES)
        count = MAX_ENTRIES;
    operation_begin();

    long bytes =
        contents_read(directory->number, first * size, count * size, copy_to_user, user_entries);

    return operation_end(true) && bytes >= 0 ? bytes / size : -1;
}

// listdir(path, first, entries, max)
long sys_listdir(const uint64 args[])
{
    struct inode *inode = inode_argument(args[0]);
    int first = (int)args[1], max = (int)args[3];
    long count = -1;

    if (inode && inode->type == T_DIR && first >= 0 && max >= 0)
        count = copy_entries(inode, first, max, args[2]);
    inode_put(inode);
    return count;
}
