// oom CASE: what the kernel promises when memory is really full.
// oom capacity COMMAND: the heap can grow as far after the command as before.
#include "kernel/abi/stress.h"
#include "tests/guest/support.h"

#define PAGES_FOR_TABLES 2 // that one more page of heap may need
#define HOLDERS          53
#define FILES_EACH       190

static int ready[2], go[2]; // pipes from the children, and to them

static const struct kmem_cache_stats *stats_of(const char *name)
{
    return &cache_list_need(read_caches(), name)->stats;
}

static unsigned long live_in(const char *name)
{
    return stats_of(name)->live_objects;
}

// Leaves this hart's magazines, active slabs and page list stocked.
static void stock_hart(void)
{
    int ends[40][2];

    for (int i = 0; i < 40; i++)
        CHECK(pipe(ends[i]) == 0);
    for (int i = 0; i < 40; i++)
        close_pipe(ends[i]);
    CHECK(sbrk(16 * PAGE) != SBRK_ERROR && sbrk(-16 * PAGE) != SBRK_ERROR);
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

        CHECK(fd < 0 || (read(fd, bytes, sizeof(bytes)) >= 0 && close(fd) == 0));
    }
    CHECK(close(root) == 0);
}

static void check_nothing_held_back(const struct kmem_report *report)
{
    const struct kmem_cache_stats *cache = &report->stats;

    CHECK(cache->empty_slabs == 0 && cache->spare_slabs == 0);
    for (unsigned hart = 0; hart < cache->hart_count; hart++) {
        CHECK(cache->harts[hart].magazine_count == 0 && cache->harts[hart].outbox_count == 0);
        CHECK(cache->harts[hart].active_free == 0);
    }
}

// Afterwards hart 1 spins in user code, and the others go idle.
static void stock_up_and_stay(int hart)
{
    CHECK(setaffinity(1U << hart) == 0);
    do // a trim may come at any moment, and empty the magazine
        stock_hart();
    while (stats_of("pipe")->harts[hart].magazine_count == 0);
    CHECK(write(ready[1], "", 1) == 1);
    if (hart == 1)
        spin(0);
    sleep(__INT_MAX__);
}

static void reclaims_everything(void)
{
    int pids[KERNEL_MAX_HARTS], harts = hartcount();

    CHECK(setaffinity(1) == 0);
    free_pages(MEMINFO_RECLAIM);

    unsigned long inodes = live_in("inode"), buffers = live_in("buffer");

    for (int hart = 0; hart < harts; hart++) {
        pids[hart] = spawn(stock_up_and_stay, hart);
        await_byte(ready[0]);
    }
    read_every_program();
    CHECK(live_in("inode") > inodes + 20 && live_in("buffer") > buffers + 20);

    fill_memory();

    const struct cache_list *list = read_caches();

    for (int i = 0; i < list->count; i++)
        check_nothing_held_back(&list->caches[i]);
    CHECK(live_in("inode") == inodes && live_in("buffer") == buffers);
    CHECK(free_pages(0) <= PAGES_FOR_TABLES);
    kill_children(pids, harts);
}

static void keeps_capacity(char *command)
{
    int before = capacity();

    if (fork() == 0)
        exit(exec("/sh", (char *[]){"sh", "-c", command, NULL}));
    join(1);

    int after = capacity();

    printf("capacity: before=%d after=%d\n", before, after);
    CHECK(after == before);
}

// Takes the last pages, and then the last objects that pipes and open files can use.
static void exhaust_memory(void)
{
    int ends[2];

    fill_memory();
    while (pipe(ends) == 0)
        continue;
    while (open("/", O_RDONLY) >= 0)
        continue;
    CHECK(close(dup(0)) == 0); // so it was not descriptors that ran out
    CHECK(fork() == -1 && exec("/echo", (char *[]){"echo", NULL}) == -1);
}

// Its exit has to free a file on the disk.
static void hold_orphan(int spins)
{
    CHECK(write(open("/orphan", O_CREATE | O_WRONLY), "x", 1) == 1 && unlink("/orphan") == 0);
    CHECK(write(ready[1], "", 1) == 1);
    if (spins)
        spin(0);
    await_byte(go[0]);
}

// Leaves /kept, of 100 blocks that each start with a line "block N", and no /doomed.
static void works_when_full(void)
{
    static char block[BSIZE];
    struct stress_request request = {0};
    int kept = open("/kept", O_CREATE | O_WRONLY);
    int children[3];

    CHECK(kept >= 0 && open("/doomed", O_CREATE | O_WRONLY) >= 0);
    for (int i = 0; i < 3; i++) {
        children[i] = spawn(hold_orphan, i == 0);
        await_byte(ready[0]);
    }
    exhaust_memory();
    CHECK(slabstress(STRESS_START, &request) == -1 && slabbug(0) == -1);
    for (int i = 0; i < 100; i++) { // more than the buffers that the kernel keeps in reserve
        memset(block, '\n', sizeof(block));
        block[snprintf(block, sizeof(block), "block %d", i)] = '\n';
        CHECK(write(kept, block, sizeof(block)) == sizeof(block));
    }
    CHECK(unlink("/doomed") == 0);
    kill_children(children, 2);
    exhaust_memory();
    CHECK(write(go[1], "", 1) == 1);
    join(1);
    exhaust_memory();
}

static void run_out_repeatedly(int hart)
{
    CHECK(setaffinity(1U << hart) == 0);
    await_close(go);
    for (int round = 0; round < 8; round++) {
        int pages = fill_memory(), ends[2];

        exists(round % 2 ? "/cat" : "/ls");
        if (pipe(ends) == 0)
            close_pipe(ends);
        give_back(pages / 2);
    }
}

// Every hart runs out at once, in the page allocator and inside the file system's locks.
static void reclaims_on_all_harts(void)
{
    for (int hart = 0; hart < hartcount(); hart++)
        spawn(run_out_repeatedly, hart);
    close(go[1]);
    join(hartcount());
}

// Each time that the harts' objects are pulled back costs the `file` cache a refill.
static void seldom_reclaims_while_nearly_full(void)
{
    fill_memory();
    give_back(100);

    unsigned long before = stats_of("file")->total.refills;

    for (int round = 0; round < 50; round++) {
        CHECK(exists("/") && sbrk(PAGE) != SBRK_ERROR);
        give_back(1);
    }
    CHECK(stats_of("file")->total.refills - before <= 2);
}

static void hold_files(UNUSED int argument)
{
    char text[9];

    for (int i = 0; i < FILES_EACH; i++)
        CHECK(open("/held", O_RDONLY) >= 0);
    CHECK(write(ready[1], "", 1) == 1);
    await_close(go);
    CHECK(read(FILES_EACH, text, sizeof(text)) == 4);
}

static void opens_ten_thousand_files(void)
{
    unsigned long before = live_in("file");

    make_file("/held", "text");
    for (int holder = 0; holder < HOLDERS; holder++) {
        spawn(hold_files, 0);
        await_byte(ready[0]);
    }
    CHECK(live_in("file") - before >= 10000);
    CHECK(unlink("/held") == 0 && close(go[1]) == 0);
    join(HOLDERS);
    CHECK(live_in("file") == before - 1);
}

static const struct test_case cases[] = {
    CASE(reclaims_everything),      CASE(works_when_full),
    CASE(reclaims_on_all_harts),    CASE(seldom_reclaims_while_nearly_full),
    CASE(opens_ten_thousand_files), {0},
};

int main(int argc, char *argv[])
{
    if (argc == 3 && strcmp(argv[1], "capacity") == 0) {
        keeps_capacity(argv[2]);
    } else {
        CHECK(argc == 2 && pipe(ready) == 0 && pipe(go) == 0);
        run_case(cases, argv[1]);
    }
}
