// Runs the case that is named, and has the helpers that the cases share.
#include "kernel/abi/memory.h"
#include "tests/guest/oom/oom.h"

#define MOST_CACHES 32

unsigned long free_pages(int meminfo_flags)
{
    static struct mem_info memory;

    require(meminfo(&memory, meminfo_flags) == 0);
    return memory.free_pages;
}

const struct cache_list *read_caches(void)
{
    static struct kmem_report caches[MOST_CACHES]; // not from the heap, as memory may be full
    static struct cache_list list = {.caches = caches, .room = MOST_CACHES};

    cache_list_read(&list, true);
    require(list.count > 0);
    return &list;
}

int wait_status(void)
{
    int status;

    require(wait(&status) > 0);
    return status;
}

static void check_failalloc(void)
{
    require(failalloc(-1) == -1);
    require(failalloc(0) == 0);
    require(failalloc(1000) == 0 && failalloc(0) == 1000);

    // A child neither inherits the count nor uses it up, and may exit with its own still running.
    require(failalloc(1000) == 0);
    if (fork() == 0) {
        require((long)sbrk(2000 * PAGE) != -1);
        exit(failalloc(1000) == 0 ? 0 : 1);
    }
    require(wait_status() == 0);
    require(failalloc(0) > 900);
}

int main(int argc, char *argv[])
{
    const char *name = argc > 1 ? argv[1] : "";

    if (strcmp(name, "exec-worked") == 0)
        report_exec_worked();
    else if (strcmp(name, "nth") == 0 && argc == 3)
        fail_every_allocation(argv[2]);
    else if (strcmp(name, "failalloc") == 0)
        check_failalloc();
    else if (strcmp(name, "reclaim") == 0)
        reclaims_everything();
    else if (strcmp(name, "capacity") == 0 && argc == 3)
        keeps_capacity(argv[2]);
    else if (strcmp(name, "full") == 0)
        works_when_full();
    else if (strcmp(name, "storm") == 0)
        reclaims_on_all_harts();
    else if (strcmp(name, "files") == 0)
        opens_ten_thousand_files();
    else
        die("unknown case '%s'", name);
    return 0;
}
