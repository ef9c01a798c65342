// failnth: makes each of a call's allocations fail in turn. The call must fail whole or do without,
// and leak nothing.
#include "kernel/abi/slabbug.h"
#include "tests/guest/support.h"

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

    CHECK(result >= 0 || (result == -1 && came));
    return result < 0 ? REFUSED : came ? ABSORBED : UNTOUCHED;
}

// Each of these makes one call while the countdown runs, and undoes it if it worked.

static enum outcome try_fork(long nth)
{
    failalloc(nth);

    int pid = fork();

    if (pid == 0)
        exit(0);

    enum outcome outcome = judge(pid);

    CHECK(wait(NULL) == pid); // -1 too: a failed fork leaves no child
    return outcome;
}

static void exec_failing(int nth)
{
    failalloc(nth);
    exit(judge(exec("/failnth", (char *[]){"failnth", "exec-worked", NULL})));
}

static enum outcome try_exec(long nth)
{
    int status = status_of(exec_failing, (int)nth);

    CHECK(status >= REFUSED && status <= UNTOUCHED);
    return status;
}

static enum outcome try_open(long nth)
{
    failalloc(nth);

    int fd = open("/failing/old", O_RDWR | O_TRUNC);
    enum outcome outcome = judge(fd);

    CHECK(fd < 0 || (write(fd, "x", 1) == 1 && close(fd) == 0));
    CHECK(file_holds("/failing/old", "x"));
    return outcome;
}

static enum outcome try_create(long nth)
{
    const char *path = "/failing/new";

    failalloc(nth);

    int fd = open(path, O_CREATE | O_RDWR);
    enum outcome outcome = judge(fd);

    CHECK(exists(path) == (fd >= 0));
    CHECK(fd < 0 || (close(fd) == 0 && unlink(path) == 0));

    // The inode's number is used again, for a directory this time.
    CHECK(mkdir(path) == 0 && open(path, O_RDWR) == -1 && unlink(path) == 0);
    return outcome;
}

static enum outcome try_mkdir(long nth)
{
    failalloc(nth);

    int result = mkdir("/failing/new");
    enum outcome outcome = judge(result);

    CHECK(exists("/failing/new") == (result == 0));
    CHECK(result < 0 || unlink("/failing/new") == 0);
    return outcome;
}

static enum outcome try_pipe(long nth)
{
    int ends[2];

    failalloc(nth);

    int result = pipe(ends);
    enum outcome outcome = judge(result);

    if (result == 0)
        close_pipe(ends);
    return outcome;
}

// The heap ends just short of 2 MiB, so that growing it needs a new page table too.
static enum outcome try_sbrk(long nth)
{
    char *end = sbrk(0);

    failalloc(nth);

    long result = (long)sbrk(8 * PAGE);
    enum outcome outcome = judge(result);

    CHECK(result < 0 || sbrk(-8 * PAGE) != SBRK_ERROR);
    CHECK(sbrk(0) == end);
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

static const struct call {
    const char *name;
    enum outcome (*try)(long nth);
    int needs;          // the fewest allocations that it cannot do without
    bool uses_the_disk; // only the buffer cache can do without: it reuses its oldest buffer
} calls[] = {
    {"fork", try_fork, 6, false},    {"exec", try_exec, 6, true},   {"open", try_open, 2, true},
    {"create", try_create, 2, true}, {"mkdir", try_mkdir, 0, true}, {"pipe", try_pipe, 3, false},
    {"cache", try_cache, 3, false},  {"sbrk", try_sbrk, 9, false},
};

static void sweep(const struct call *call)
{
    struct books before = read_books();
    int counts[UNTOUCHED + 1] = {0}, repeats = 0;

    for (long nth = 1; !counts[UNTOUCHED]; nth += repeats == 0) {
        enum outcome outcome = call->try(nth);
        struct books after = read_books();

        // A block that got no buffer now has a reserved one, so the next allocation is the nth.
        repeats = outcome == ABSORBED ? (repeats + 1) % MOST_REPEATS : 0;
        counts[outcome]++;
        if (memcmp(&before, &after, sizeof(after)) != 0)
            die("%s, allocation %ld: free pages %lu to %lu, objects %lu to %lu, caches %lu to %lu, "
                "lowest descriptor %lu to %lu",
                call->name, nth, before.free_pages, after.free_pages, before.live_objects,
                after.live_objects, before.caches, after.caches, before.lowest_fd, after.lowest_fd);
    }
    printf("%s: refused=%d absorbed=%d\n", call->name, counts[REFUSED], counts[ABSORBED]);
    CHECK(counts[REFUSED] >= call->needs && counts[REFUSED] + counts[ABSORBED] > 0);
    CHECK(counts[ABSORBED] == 0 || call->uses_the_disk);
}

static void check_failalloc(void)
{
    CHECK(failalloc(-1) == -1);
    CHECK(failalloc(0) == 0);
    CHECK(failalloc(1000) == 0 && failalloc(0) == 1000);

    // A child neither inherits the count nor uses it up, and may exit with its own still running.
    CHECK(failalloc(1000) == 0);
    if (fork() == 0) {
        CHECK(sbrk(2000 * PAGE) != SBRK_ERROR);
        exit(failalloc(1000) == 0 ? 0 : 1);
    }
    join(1);
    CHECK(failalloc(0) > 900);
}

int main(int argc, UNUSED char *argv[])
{
    if (argc > 1) // exec has worked
        return judge(0);
    check_failalloc();
    CHECK(mkdir("/failing") == 0);
    make_file("/failing/old", "x");
    for (const struct call *call = calls; call < calls + COUNT(calls); call++) {
        if (call->try == try_sbrk)
            CHECK(sbrk(508 * PAGE - (long)sbrk(0)) != SBRK_ERROR);
        sweep(call);
    }
    CHECK(unlink("/failing/old") == 0 && unlink("/failing") == 0);
}
