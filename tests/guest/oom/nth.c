// The cases that make each of a call's allocations fail in turn.
#include "kernel/abi/memory.h"
#include "kernel/abi/slabbug.h"
#include "tests/guest/oom/oom.h"

#define MOST_REPEATS 64

enum outcome {
    REFUSED = 10, // the failure came, and the call gave -1
    ABSORBED,     // the failure came, and the call did without
    UNTOUCHED,    // the call made fewer allocations than that
};

// Ends the countdown, and says how a call with that result fared.
static enum outcome judge(long result)
{
    bool came = failalloc(0) == 0;

    require(result >= 0 || (result == -1 && came));
    return result < 0 ? REFUSED : came ? ABSORBED : UNTOUCHED;
}

static bool exists(const char *path)
{
    int fd = open(path, O_RDONLY);

    return fd >= 0 && close(fd) == 0;
}

// Each of these makes one call while the countdown runs, and undoes it if it worked.

static enum outcome try_fork(long nth)
{
    failalloc(nth);

    int pid = fork();

    if (pid == 0)
        exit(0);

    enum outcome outcome = judge(pid);

    require(wait(NULL) == pid); // -1 too: a failed fork leaves no child
    return outcome;
}

void report_exec_worked(void)
{
    exit(judge(0));
}

static enum outcome try_exec(long nth)
{
    if (fork() == 0) {
        failalloc(nth);
        exit(judge(exec("/oom", (char *[]){"oom", "exec-worked", NULL})));
    }

    int status = wait_status();

    require(status >= REFUSED && status <= UNTOUCHED);
    return status;
}

static enum outcome try_open(long nth)
{
    failalloc(nth);

    int fd = open("/oomdir/old", O_RDWR | O_TRUNC);
    enum outcome outcome = judge(fd);
    char byte;

    if (fd < 0) { // then nothing was lost
        fd = open("/oomdir/old", O_RDONLY);
        require(read(fd, &byte, 1) == 1);
    } else {
        require(write(fd, "x", 1) == 1);
    }
    require(close(fd) == 0);
    return outcome;
}

static enum outcome try_create(long nth)
{
    failalloc(nth);

    int fd = open("/oomdir/new", O_CREATE | O_RDWR);
    enum outcome outcome = judge(fd);

    require(exists("/oomdir/new") == (fd >= 0));
    require(fd < 0 || (close(fd) == 0 && unlink("/oomdir/new") == 0));
    return outcome;
}

static enum outcome try_mkdir(long nth)
{
    failalloc(nth);

    int result = mkdir("/oomdir/new");
    enum outcome outcome = judge(result);

    require(exists("/oomdir/new") == (result == 0));
    require(result < 0 || unlink("/oomdir/new") == 0);
    return outcome;
}

static enum outcome try_pipe(long nth)
{
    int ends[2];

    failalloc(nth);

    int result = pipe(ends);
    enum outcome outcome = judge(result);

    require(result < 0 || (close(ends[0]) == 0 && close(ends[1]) == 0));
    return outcome;
}

// The heap ends just short of 2 MiB, so that growing it needs a new page table too.
static enum outcome try_sbrk(long nth)
{
    char *end = sbrk(0);

    failalloc(nth);

    long result = (long)sbrk(8 * PAGE);
    enum outcome outcome = judge(result);

    require(result < 0 || (long)sbrk(-8 * PAGE) != -1);
    require(sbrk(0) == end);
    return outcome;
}

// This bug makes two caches and an object.
static enum outcome try_cache(long nth)
{
    failalloc(nth);
    return judge(slabbug(SLABBUG_WRONG_CACHE));
}

// All that a leak would change.
struct books {
    unsigned long free_pages, live_objects, caches, lowest_fd;
};

static struct books read_books(void)
{
    struct books books = {.free_pages = free_pages(MEMINFO_RECLAIM)};
    const struct cache_list *list = read_caches();

    books.caches = list->count;
    for (int i = 0; i < list->count; i++)
        books.live_objects += list->caches[i].stats.live_objects;
    books.lowest_fd = dup(0);
    close(books.lowest_fd);
    return books;
}

static void sweep(const char *name, enum outcome (*try)(long))
{
    struct books before = read_books();
    int counts[UNTOUCHED + 1] = {0}, repeats = 0;

    for (long nth = 1; !counts[UNTOUCHED]; nth += repeats == 0) {
        enum outcome outcome = try(nth);
        struct books after = read_books();

        // A block that got no buffer now has a reserved one, so the next allocation is the nth.
        repeats = outcome == ABSORBED ? (repeats + 1) % MOST_REPEATS : 0;
        counts[outcome]++;
        if (memcmp(&before, &after, sizeof(after)) != 0)
            die("%s, allocation %ld: free pages %lu to %lu, objects %lu to %lu, caches %lu to %lu, "
                "lowest descriptor %lu to %lu",
                name, nth, before.free_pages, after.free_pages, before.live_objects,
                after.live_objects, before.caches, after.caches, before.lowest_fd, after.lowest_fd);
    }
    printf("%s: refused=%d absorbed=%d\n", name, counts[REFUSED], counts[ABSORBED]);
}

void fail_every_allocation(const char *call)
{
    static const struct {
        const char *name;
        enum outcome (*try)(long);
    } calls[] = {
        {"fork", try_fork},   {"exec", try_exec}, {"open", try_open}, {"create", try_create},
        {"mkdir", try_mkdir}, {"pipe", try_pipe}, {"sbrk", try_sbrk}, {"cache", try_cache},
    };

    require(mkdir("/oomdir") == 0);

    int fd = open("/oomdir/old", O_CREATE | O_WRONLY);

    require(write(fd, "x", 1) == 1 && close(fd) == 0);
    if (strcmp(call, "sbrk") == 0)
        require((long)sbrk(508 * PAGE - (long)sbrk(0)) != -1);
    for (size_t i = 0; i < sizeof(calls) / sizeof(calls[0]); i++)
        if (strcmp(call, calls[i].name) == 0)
            sweep(call, calls[i].try);
    require(unlink("/oomdir/old") == 0 && unlink("/oomdir") == 0);
}
