// Processes that use the same names and files at once.
#include "tests/guest/conform/conform.h"

#define WORKERS 4
#define ROUNDS  60

static int shared_fd;

static void claim_names(UNUSED int worker)
{
    for (int i = 0; i < ROUNDS; i++) {
        if (mkdir(numbered("d", i)) == 0)
            CHECK(write(shared_fd, "m", 1) == 1);
        CHECK(close(open(numbered("f", i), O_CREATE)) == 0);
    }
}

static void release_names(UNUSED int worker)
{
    for (int i = 0; i < 2 * ROUNDS; i++) {
        if (unlink(numbered(i % 2 ? "d" : "f", i / 2)) == 0)
            CHECK(write(shared_fd, "u", 1) == 1);
    }
}

static void one_winner_for_each_name(void)
{
    shared_fd = open("wins", O_CREATE | O_WRONLY);
    in_parallel(claim_names, WORKERS);
    CHECK(stat_of("wins").size == ROUNDS);
    CHECK(stat_of(".").size == (3 + 2 * ROUNDS) * sizeof(struct dirent));
    in_parallel(release_names, WORKERS);
    CHECK(stat_of("wins").size == 3 * ROUNDS && unlink("wins") == 0);
}

static void append_records(int worker)
{
    fill_pattern(buffer, 700, 0, worker);
    for (int i = 0; i < ROUNDS; i++)
        CHECK(write(shared_fd, buffer, 700) == 700);
}

static void appends_do_not_overlap(void)
{
    int records[WORKERS] = {0};

    shared_fd = open("f", O_CREATE | O_WRONLY);
    in_parallel(append_records, WORKERS);
    for (int fd = open("f", O_RDONLY); read(fd, buffer, 700) == 700;) {
        for (int worker = 0; worker < WORKERS; worker++)
            records[worker] += has_pattern(buffer, 700, 0, worker);
    }
    for (int worker = 0; worker < WORKERS; worker++)
        CHECK(records[worker] == ROUNDS);
    CHECK(unlink("f") == 0);
}

// Each life of "f" holds its own inode number, so an open that got a freed inode would show.
static void replace_file(void)
{
    struct stat status;
    int fd = open("new", O_CREATE | O_WRONLY);

    CHECK(fstat(fd, &status) == 0 && write(fd, &status.ino, 4) == 4 && close(fd) == 0);
    CHECK(link("new", "f") == 0 && unlink("new") == 0);
    CHECK(mkdir("decoy") == 0 && unlink("f") == 0 && unlink("decoy") == 0);
}

static void inspect_file(void)
{
    struct stat status;
    uint stored;
    int fd = open("f", O_RDONLY);

    if (fd < 0)
        return;
    CHECK(fstat(fd, &status) == 0 && status.type == T_FILE);
    CHECK(read(fd, &stored, 4) == 4 && stored == status.ino && close(fd) == 0);
}

static void open_or_replace(int worker)
{
    if (worker == 0) {
        for (int i = 0; i < ROUNDS; i++)
            replace_file();
        make_file("done", "");
    }
    for (uint i = 0; !exists("done"); i++) {
        setaffinity(1U << (i + worker) % hartcount());
        for (int j = 0; j < 5; j++)
            inspect_file();
        if (worker == 1 && i % 8 == 0)
            free_pages(MEMINFO_RECLAIM); // empties the caches under the others
    }
}

static void open_against_unlink(void)
{
    in_parallel(open_or_replace, WORKERS);
    CHECK(unlink("done") == 0);
}

static void churn_directory(UNUSED int worker)
{
    uint home = stat_of(".").ino;

    for (int i = 0; i < ROUNDS; i++) {
        mkdir("d");
        if (chdir("d") == 0) {
            close(open("f", O_CREATE));
            unlink("f");
            CHECK(chdir("..") == 0 && stat_of(".").ino == home);
        }
        unlink("d");
    }
}

static void rmdir_against_use(void)
{
    in_parallel(churn_directory, WORKERS);
    CHECK(!exists("d"));
}

static void work_until_killed(UNUSED int argument)
{
    for (int ends[2];;) {
        int fd = open("f", O_CREATE | O_TRUNC | O_RDWR);

        CHECK(write(fd, buffer, 1) <= 1 && pipe(ends) == 0);
        unlink("f");
        CHECK(close(fd) == 0 && close(ends[0]) == 0 && close(ends[1]) == 0);
    }
}

static void kill_during_calls(UNUSED int worker)
{
    for (int i = 0; i < ROUNDS / 2; i++) {
        int pid = spawn(work_until_killed, 0);

        for (int turn = 0; turn < i; turn++)
            exists("f");
        kill_children(&pid, 1);
    }
}

static void killed_in_the_file_system(void)
{
    in_parallel(kill_during_calls, WORKERS);
    unlink("f");
}

static void fork_often(UNUSED int worker)
{
    for (int i = 0; i < ROUNDS; i++) {
        int pid = fork();
        int status;

        if (pid == 0)
            exit(close(dup(shared_fd)) + i);
        CHECK(pid > 0 && wait(&status) == pid && status == i);
    }
}

static void shared_file_count(void)
{
    int ends[2];

    CHECK(pipe(ends) == 0);
    shared_fd = ends[1];
    in_parallel(fork_often, WORKERS);
    CHECK(write(ends[1], "x", 1) == 1 && close(ends[1]) == 0);
    CHECK(read(ends[0], buffer, 9) == 1 && read(ends[0], buffer, 1) == 0);
}

static void append_bytes(int count)
{
    while (count-- > 0)
        CHECK(write(shared_fd, "x", 1) == 1);
}

// On one hart, a writer that kept the disk to itself would finish before the other had its turns.
static void a_busy_writer_starves_nobody(void)
{
    const int writes = 3000;
    struct stat status = {0};

    shared_fd = open("f", O_CREATE | O_WRONLY);
    CHECK(setaffinity(1) == 0);

    int writer = spawn(append_bytes, writes);
    for (int turns = 0; turns < 200;) {
        uint64 before = status.size;

        CHECK(fstat(shared_fd, &status) == 0 && status.size < (uint64)writes);
        turns += status.size != before;
    }
    CHECK(kill(writer) == 0 && wait(NULL) == writer && unlink("f") == 0);
}

// The second allocation is the struct file, by which time the new inode is in memory.
static void create_without_memory(int worker)
{
    const char *name = numbered("f", worker);

    for (int i = 0; i < 300; i++) {
        CHECK(failalloc(2) >= 0);

        int fd = open(name, O_CREATE);
        CHECK(fd < 0 || (close(fd) == 0 && unlink(name) == 0));
    }
}

// A creation that is undone gives up its inode's number, which the next one takes at once.
static void undone_creations(void)
{
    in_parallel(create_without_memory, WORKERS);
    make_file("f", "x");
    CHECK(unlink("f") == 0);
}

const struct test_case race_cases[] = {
    CASE(one_winner_for_each_name),
    CASE(appends_do_not_overlap),
    CASE(open_against_unlink),
    CASE(rmdir_against_use),
    CASE(killed_in_the_file_system),
    CASE(shared_file_count),
    CASE(a_busy_writer_starves_nobody),
    CASE(undone_creations),
    {0},
};
