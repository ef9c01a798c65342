// The cases that really fill memory.
#include "kernel/abi/memory.h"
#include "kernel/abi/stress.h"
#include "kernel/fs.h"
#include "kernel/param.h"
#include "tests/guest/oom/oom.h"

#define PAGES_FOR_TABLES 2 // that one more page of heap may need

// Grows the heap until not one more page fits. Returns how many did.
static int fill_memory(void)
{
    int pages = 0;

    for (int step = 256; step > 0; step /= 16)
        while ((long)sbrk(step * PAGE) != -1)
            pages += step;
    return pages;
}

static int measure_capacity(void)
{
    int pages = fill_memory();

    require((long)sbrk(-pages * PAGE) != -1);
    return pages;
}

static void await_byte(int fd)
{
    char byte;

    require(read(fd, &byte, 1) == 1);
}

static unsigned long live_in(const char *name)
{
    return cache_list_need(read_caches(), name)->stats.live_objects;
}

// Leaves this hart's magazines, active slabs and page list stocked.
static void stock_hart(void)
{
    int ends[40][2];

    for (int i = 0; i < 40; i++)
        require(pipe(ends[i]) == 0);
    for (int i = 0; i < 40; i++)
        require(close(ends[i][0]) == 0 && close(ends[i][1]) == 0);
    require((long)sbrk(16 * PAGE) != -1 && (long)sbrk(-16 * PAGE) != -1);
}

// Fills the inode and buffer caches.
static void read_every_program(void)
{
    static char bytes[2 * BSIZE];
    struct dirent entry;
    char name[DIRSIZ + 1] = "";
    int root = open("/", O_RDONLY);

    while (read(root, &entry, sizeof(entry)) == sizeof(entry)) {
        memcpy(name, entry.name, DIRSIZ);

        int fd = entry.inum && strcmp(name, "console") != 0 ? open(name, O_RDONLY) : -1;

        require(fd < 0 || (read(fd, bytes, sizeof(bytes)) >= 0 && close(fd) == 0));
    }
    require(close(root) == 0);
}

static void require_nothing_held_back(const struct kmem_report *report)
{
    const struct kmem_cache_stats *cache = &report->stats;

    require(cache->empty_slabs == 0 && cache->spare_slabs == 0);
    for (unsigned hart = 0; hart < cache->hart_count; hart++) {
        require(cache->harts[hart].magazine_count == 0 && cache->harts[hart].outbox_count == 0);
        require(cache->harts[hart].active_free == 0);
    }
}

// The other harts stock up, and then spin in user code or go idle.
void reclaims_everything(void)
{
    int ready[2], pids[KERNEL_MAX_HARTS], harts = hartcount();

    require(pipe(ready) == 0 && setaffinity(1) == 0);
    free_pages(MEMINFO_RECLAIM);

    unsigned long inodes = live_in("inode"), buffers = live_in("buffer");

    for (int hart = 0; hart < harts; hart++) {
        require((pids[hart] = fork()) >= 0);
        if (pids[hart] == 0) {
            require(setaffinity(1U << hart) == 0);
            do // a trim may come at any moment, and empty the magazine
                stock_hart();
            while (cache_list_need(read_caches(), "pipe")->stats.harts[hart].magazine_count == 0);
            require(write(ready[1], "", 1) == 1);
            for (;;)
                if (hart != 1)
                    sleep(100);
        }
        await_byte(ready[0]);
    }
    read_every_program();
    require(live_in("inode") > inodes + 20 && live_in("buffer") > buffers + 20);

    fill_memory();

    const struct cache_list *list = read_caches();

    for (int i = 0; i < list->count; i++)
        require_nothing_held_back(&list->caches[i]);
    require(live_in("inode") == inodes && live_in("buffer") == buffers);
    require(free_pages(0) <= PAGES_FOR_TABLES);
    for (int hart = 0; hart < harts; hart++)
        require(kill(pids[hart]) == 0 && wait_status() == -1);
}

void keeps_capacity(char *command)
{
    int before = measure_capacity();

    if (fork() == 0)
        exit(exec("/sh", (char *[]){"sh", "-c", command, NULL}));
    require(wait_status() == 0);

    int after = measure_capacity();

    printf("capacity: before=%d after=%d\n", before, after);
    require(after == before);
}

// Takes the last pages, and then the last objects that pipes and open files can use.
static void exhaust_memory(void)
{
    int ends[2];

    fill_memory();
    while (pipe(ends) == 0) {
    }
    while (open("/", O_RDONLY) >= 0) {
    }
    require(close(dup(0)) == 0); // so it was not descriptors that ran out
    require(fork() == -1);
}

static int start_child_with_orphan(const char *path, int ready, int go)
{
    int pid = fork();

    require(pid >= 0);
    if (pid == 0) { // its exit has to free a file on the disk
        require(write(open(path, O_CREATE | O_WRONLY), "x", 1) == 1 && unlink(path) == 0);
        require(write(ready, "", 1) == 1);
        await_byte(go);
        exit(7);
    }
    return pid;
}

// Leaves /kept, of 100 blocks that each start with a line "block N", and no /doomed.
void works_when_full(void)
{
    static char block[BSIZE];
    struct stress_request request = {0};
    int ready[2], go[2];
    int kept = open("/kept", O_CREATE | O_WRONLY);

    require(kept >= 0 && open("/doomed", O_CREATE | O_WRONLY) >= 0);
    require(pipe(ready) == 0 && pipe(go) == 0);

    int victim = start_child_with_orphan("/orphan1", ready[1], go[0]);

    start_child_with_orphan("/orphan2", ready[1], go[0]);
    await_byte(ready[0]);
    await_byte(ready[0]);

    exhaust_memory();
    require(slabstress(STRESS_START, &request) == -1 && slabbug(0) == -1);
    for (int i = 0; i < 100; i++) { // more than the buffers that the kernel keeps in reserve
        memset(block, '\n', sizeof(block));
        block[snprintf(block, sizeof(block), "block %d", i)] = '\n';
        require(write(kept, block, sizeof(block)) == sizeof(block));
    }
    require(unlink("/doomed") == 0);
    require(kill(victim) == 0 && wait_status() == -1);
    exhaust_memory();
    require(write(go[1], "", 1) == 1 && wait_status() == 7);
    exhaust_memory();
}

// Every hart runs out at once, in the page allocator and inside the file system's locks.
void reclaims_on_all_harts(void)
{
    int go[2], harts = hartcount();

    require(pipe(go) == 0);
    for (int hart = 0; hart < harts; hart++) {
        int pid = fork();

        require(pid >= 0);
        if (pid > 0)
            continue;
        require(setaffinity(1U << hart) == 0);
        await_byte(go[0]);
        for (int round = 0; round < 8; round++) {
            int pages = fill_memory(), ends[2];

            close(open(round % 2 ? "/cat" : "/ls", O_RDONLY));
            if (pipe(ends) == 0)
                require(close(ends[0]) == 0 && close(ends[1]) == 0);
            require((long)sbrk(-(pages / 2) * PAGE) != -1);
        }
        exit(0);
    }
    require(write(go[1], (char[KERNEL_MAX_HARTS]){0}, harts) == harts);
    for (int hart = 0; hart < harts; hart++)
        require(wait_status() == 0);
}

void opens_ten_thousand_files(void)
{
    enum {
        HOLDERS = 53,
        EACH = 190
    };
    int ready[2], go[2];
    char byte;

    require(pipe(ready) == 0 && pipe(go) == 0);

    unsigned long before = live_in("file");

    for (int holder = 0; holder < HOLDERS; holder++) {
        int pid = fork(), opened = 0;

        require(pid >= 0);
        if (pid == 0) {
            close(go[1]);
            while (opened < EACH && open("/cat", O_RDONLY) >= 0)
                opened++;
            require(write(ready[1], "", 1) == 1);
            exit(read(go[0], &byte, 1) == 0 && opened == EACH ? 0 : 1);
        }
        await_byte(ready[0]);
    }
    printf("open files: %lu\n", live_in("file") - before);
    close(go[1]);
    for (int holder = 0; holder < HOLDERS; holder++)
        require(wait_status() == 0);
    require(live_in("file") == before - 1);
}
