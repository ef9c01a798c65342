// Creates, opens, links and removes files.
#include "kernel/fcntl.h"
#include "kernel/fs/blocks.h"
#include "kernel/fs/names.h"
#include "kernel/stat.h"

#define MAX_LINKS 32767 // `nlink` is a short

static union name dot(uint directory)
{
    return (union name){.directory = directory, .text = "."};
}

static union name dot_dot(uint directory)
{
    return (union name){.directory = directory, .text = ".."};
}

static bool count_link(uint number)
{
    struct dinode *dinode = dinode_edit(number);

    if (dinode->nlink == MAX_LINKS)
        return false;
    dinode->nlink++;
    return true;
}

// As in xv6, a directory's ".." counts as a link to its parent, and its "." as none.
static bool start_directory(uint number, uint parent)
{
    union name self = dot(number);
    union name up = dot_dot(number);

    return directory_add(&self, number) && directory_add(&up, parent) && count_link(parent);
}

// Makes an inode under a name that is free. On 0, the caller must undo the operation.
static uint create(const union name *name, short type, short major, short minor)
{
    uint number = dinode_find_free();

    if (number == 0)
        return 0;

    // A creation that was undone may have left an inode of this number in memory.
    if (inode_evict_or_get(number) != NULL)
        operation_fail("damaged image: inode %u is open, but marked free", number);
    *dinode_edit(number) =
        (struct dinode){.type = type, .major = major, .minor = minor, .nlink = 1};
    if (!directory_add(name, number))
        return 0;
    return type != T_DIR || start_directory(number, name->directory) ? number : 0;
}

static bool find_free_name(const struct inode *cwd, const char *path, union name *name)
{
    return path_find_last_name(cwd, path, name) && directory_find(name) == 0;
}

bool namespace_make(const struct inode *cwd, const char *path, short type, short major, short minor)
{
    union name name;

    operation_begin();
    return operation_end(find_free_name(cwd, path, &name) && create(&name, type, major, minor));
}

struct inode *namespace_get(const struct inode *cwd, const char *path)
{
    struct inode *inode = path_get_cached(cwd, path);

    if (inode != NULL)
        return inode;
    operation_begin();
    uint number = path_find(cwd, path);
    if (number != 0)
        inode = inode_get(number);
    operation_end(true);
    return inode;
}

static uint find_or_create(const struct inode *cwd, const char *path, bool *is_new)
{
    union name name;

    if (!path_find_last_name(cwd, path, &name))
        return 0;

    uint number = directory_find(&name);
    *is_new = number == 0;
    return *is_new ? create(&name, T_FILE, 0, 0) : number;
}

// NULL if `inode` is, if it cannot be opened in that way, or if memory is out.
static struct file *open_inode(struct inode *inode, int flags)
{
    if (inode == NULL || (inode->type == T_DIR && flags != O_RDONLY))
        return NULL;
    if (inode->type == T_DEVICE && (inode->major < 0 || inode->major >= NDEV))
        return NULL;
    return file_from_inode(inode, !(flags & O_WRONLY), flags & (O_WRONLY | O_RDWR));
}

// Gives up the file, or the inode if no file was made of it.
static void abandon(struct file *file, struct inode *inode)
{
    if (file != NULL)
        file_close(file);
    else
        inode_put(inode);
}

// The struct file is allocated before the commit, so that running out of memory leaves no new file
// behind and no old one emptied.
static __attribute__((noinline)) struct file *open_on_disk(const struct inode *cwd,
                                                           const char *path, int flags)
{
    bool is_new = false;

    operation_begin();
    uint number = flags & O_CREATE ? find_or_create(cwd, path, &is_new) : path_find(cwd, path);
    struct inode *inode = number != 0 ? inode_get(number) : NULL;
    struct file *file = open_inode(inode, flags);

    if (file != NULL && (flags & O_TRUNC) && inode->type == T_FILE)
        dinode_truncate(number);

    bool ok = file != NULL && operation_commit();

    // Undoing frees a new inode's number, so the next operation must not find it in use. An old
    // inode may be an orphan, which can be put only outside an operation.
    if (!ok && is_new)
        abandon(file, inode);
    operation_end(ok);
    if (!ok && !is_new)
        abandon(file, inode);
    return ok ? file : NULL;
}

struct file *namespace_open(const struct inode *cwd, const char *path, int flags)
{
    struct inode *inode = flags & O_TRUNC ? NULL : path_get_cached(cwd, path);

    if (inode == NULL)
        return open_on_disk(cwd, path, flags);

    struct file *file = open_inode(inode, flags);
    if (file == NULL)
        inode_put(inode);
    return file;
}

bool namespace_link(const struct inode *cwd, const char *old_path, const char *new_path)
{
    union name name;

    operation_begin();
    uint number = path_find(cwd, old_path);
    return operation_end(number != 0 && dinode_load(number).type != T_DIR &&
                         find_free_name(cwd, new_path, &name) && directory_add(&name, number) &&
                         count_link(number));
}

// An inode that lost its last name while in use, and its parent if it is a directory.
struct orphan {
    struct inode *inode;
    struct inode *parent;
};

static void dismantle_directory(uint number, uint parent)
{
    union name self = dot(number);
    union name up = dot_dot(number);
    struct dinode *above = dinode_edit(parent);

    name_cache_remove(&self);
    name_cache_remove(&up);
    if (above->nlink > 1) // whatever a damaged count says, the parent keeps its own name
        above->nlink--;
}

// Whether or not it succeeds, `orphan` may hold references afterwards.
static bool remove_name(const union name *name, struct orphan *orphan)
{
    uint number = is_dot_name(name->text) ? 0 : directory_find(name);

    if (number == 0)
        return false;

    struct dinode dinode = dinode_load(number);
    if (dinode.nlink == 0)
        operation_fail("damaged image: inode %u has a name, but a link count of 0", number);
    if (dinode.type == T_DIR && !directory_is_empty(number))
        return false;
    directory_remove(name);
    if (dinode.type == T_DIR)
        dismantle_directory(number, name->directory);
    if (--dinode_edit(number)->nlink != 0)
        return true;

    // Its names have left the name cache, so an inode that is unused now stays unused.
    orphan->inode = inode_evict_or_get(number);
    if (orphan->inode == NULL) {
        dinode_free(number);
    } else if (dinode.type == T_DIR) {
        orphan->parent = inode_get(name->directory);
        return orphan->parent != NULL;
    }
    return true;
}

bool namespace_unlink(const struct inode *cwd, const char *path)
{
    union name name;
    struct orphan orphan = {0};

    operation_begin();
    bool ok = operation_end(path_find_last_name(cwd, path, &name) && remove_name(&name, &orphan));

    // Our own reference keeps anyone else's put from being the last before this mark.
    if (ok && orphan.inode != NULL)
        inode_set_orphaned(orphan.inode, orphan.parent);
    else
        inode_put(orphan.parent);
    inode_put(orphan.inode);
    return ok;
}
