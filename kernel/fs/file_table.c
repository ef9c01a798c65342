#include "kernel/fs/file_table.h"

#include "kernel/file.h"
#include "kernel/fs/inode.h"
#include "kernel/proc/proc.h"
#include "kernel/slab.h"

static struct kmem_cache *table_cache;

bool file_tables_init(void)
{
    // Whole cache lines, so that two processes never write the same one. Single pages, so that
    // fragmented memory cannot make fork fail.
    const struct kmem_cache_options options = {.align = CACHE_LINE, .flags = KMEM_ONE_PAGE};

    table_cache = kmem_cache_create_with("file_table", sizeof(struct file_table), &options);
    return table_cache != NULL;
}

struct file_table *file_table_create(void)
{
    struct file_table *table = kmem_cache_alloc(table_cache);

    if (table != NULL) {
        table->cwd = NULL;
        table->limit = 0;
        table->search_from = 0;
    }
    return table;
}

struct file_table *file_table_clone(const struct file_table *table)
{
    struct file_table *copy = file_table_create();

    if (copy == NULL)
        return NULL;
    copy->cwd = inode_share(table->cwd);
    copy->limit = table->limit;
    for (int fd = 0; fd < table->limit; fd++)
        copy->files[fd] = table->files[fd] != NULL ? file_share(table->files[fd]) : NULL;
    return copy;
}

void file_table_release(struct file_table *table)
{
    for (int fd = 0; fd < table->limit; fd++) {
        if (table->files[fd] != NULL)
            file_close(table->files[fd]);
    }
    inode_put(table->cwd);
    kmem_cache_free(table_cache, table);
}

int file_table_find_free(const struct file_table *table, int from)
{
    int fd = from > table->search_from ? from : table->search_from;

    while (file_table_get(table, fd) != NULL)
        fd++;
    return fd < NOFILE ? fd : -1;
}

void file_table_install(struct file_table *table, int fd, struct file *file)
{
    table->files[fd] = file;
    table->search_from = fd + 1;
    if (fd == table->limit)
        table->limit++;
}

void file_table_close(struct file_table *table, int fd)
{
    struct file *file = table->files[fd];

    table->files[fd] = NULL;
    if (fd < table->search_from)
        table->search_from = fd;
    file_close(file);
}
