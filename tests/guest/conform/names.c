// Paths, directories and links.
#include "tests/guest/conform/conform.h"

static void path_forms(void)
{
    CHECK(mkdir("d") == 0 && mkdir("d//e/") == 0);
    make_file("d/e/f", "x");
    for (int round = 0; round < 2; round++) { // from the disk, then from the caches
        CHECK(file_holds("./d/../d/.//e/f", "x") && file_holds("d/e/f/", "x"));
        CHECK(!exists("d/e/f/.") && !exists("d/e/f/..") && !exists("d/x/../e"));
        CHECK(stat_of("/../..").ino == 1 && stat_of("").ino == stat_of(".").ino);
    }
    CHECK(open("d/e/f/g", O_CREATE) == -1 && mkdir("d/e/f/g") == -1 && mkdir("x/y") == -1);
    CHECK(link("d/e/f", "d/e/f/g") == -1 && unlink("d/e/f/g") == -1 && chdir("d/e/f") == -1);
    CHECK(mkdir("") == -1 && mkdir("/") == -1 && open("", O_CREATE) == -1);
    CHECK(unlink("") == -1 && unlink("/") == -1 && link("d/e/f", "") == -1);
    CHECK(unlink("d/e/f") == 0 && unlink("d/e") == 0 && unlink("d") == 0);
}

static void long_names(void)
{
    make_file("fourteen-bytes-and-more", "x");
    CHECK(file_holds("fourteen-bytes", "x") && file_holds("fourteen-bytes!", "x"));
    CHECK(!exists("fourteen-byte") && mkdir("fourteen-bytes?") == -1);
    CHECK(unlink("fourteen-bytes#") == 0);

    memset(buffer, '/', MAXPATH);
    buffer[MAXPATH] = '\0';
    CHECK(!exists(buffer) && exists(buffer + 1));
}

static void bad_paths(void)
{
    char *argv[] = {"x", NULL};

    make_file("f", "");
    for (int i = 0; i <= BAD_ADDRESSES; i++) {
        char *bad = i < BAD_ADDRESSES ? bad_address(i) : (char *)bad_address(0) - 1;

        if (i == BAD_ADDRESSES)
            *bad = 'x'; // a string that runs off the end of memory
        CHECK(open(bad, O_CREATE) == -1 && mkdir(bad) == -1 && mknod(bad, 1, 0) == -1);
        CHECK(link(bad, "g") == -1 && link("f", bad) == -1 && unlink(bad) == -1);
        CHECK(chdir(bad) == -1 && exec(bad, argv) == -1);
    }
    CHECK(unlink("f") == 0);
}

static void directory_rules(void)
{
    CHECK(mkdir("d") == 0 && mkdir("./d") == -1 && mkdir("d/.") == -1 && mkdir("d/..") == -1);
    CHECK(open("d", O_WRONLY) == -1 && open("d", O_RDWR) == -1);
    CHECK(open("d", O_CREATE) == -1 && open("d", O_TRUNC) == -1);
    CHECK(write(open("d", O_RDONLY), "x", 1) == -1 && link("d", "e") == -1);
    CHECK(unlink("d/.") == -1 && unlink("d/..") == -1 && unlink(".") == -1);
    CHECK(stat_of("d").nlink == 1 && stat_of(".").nlink == 2);
    make_file("d/...", "");
    CHECK(unlink("d") == -1 && unlink("d/...") == 0 && unlink("d") == 0);
    CHECK(stat_of(".").nlink == 1 && unlink("d") == -1);
}

static void directory_entries(void)
{
    struct dirent entries[5];

    make_file("a", "");
    make_file("b", "");
    CHECK(unlink("a") == 0);
    CHECK(read(open(".", O_RDONLY), entries, sizeof(entries)) == 4 * sizeof(entries[0]));
    CHECK(strcmp(entries[0].name, ".") == 0 && entries[0].inum == stat_of(".").ino);
    CHECK(strcmp(entries[1].name, "..") == 0 && entries[1].inum == 1);
    CHECK(entries[2].inum == 0 && strcmp(entries[3].name, "b") == 0);
    make_file("c", "");
    CHECK(stat_of(".").size == 4 * sizeof(entries[0])); // the unused entry was taken
    CHECK(unlink("b") == 0 && unlink("c") == 0);
}

static void links(void)
{
    make_file("a", "text");
    CHECK(link("a", "b") == 0 && link("a", "./b") == -1 && link("a", "a") == -1);
    CHECK(link("missing", "c") == -1 && link("a", "missing/c") == -1 && link("a", ".") == -1);
    CHECK(stat_of("b").ino == stat_of("a").ino && stat_of("a").nlink == 2);
    CHECK(unlink("a") == 0 && !exists("a") && file_holds("b", "text"));
    CHECK(stat_of("b").nlink == 1 && unlink("b") == 0);
}

// More entries than the direct blocks hold.
static void large_directory(void)
{
    const int count = NDIRECT * BSIZE / sizeof(struct dirent) + 10;

    make_file("f", "x");
    for (int i = 0; i < count; i++)
        CHECK(link("f", numbered("n", i)) == 0);
    CHECK(stat_of("f").nlink == count + 1);
    for (int i = 0; i < count; i++)
        CHECK(exists(numbered("n", i)) && unlink(numbered("n", i)) == 0);
    CHECK(!exists("n0") && unlink("f") == 0);
}

static void enter_and_leave(UNUSED int argument)
{
    CHECK(exists("f") && chdir("/") == 0);
}

static void working_directory(void)
{
    CHECK(mkdir("d") == 0 && chdir("d") == 0 && chdir("missing") == -1);
    make_file("f", "x");
    CHECK(status_of(enter_and_leave, 0) == 0 && file_holds("f", "x"));
    CHECK(chdir("..") == 0 && unlink("d/f") == 0 && unlink("d") == 0);
}

static void removed_working_directory(void)
{
    uint home = stat_of(".").ino;

    CHECK(mkdir("a") == 0 && mkdir("a/b") == 0 && chdir("a/b") == 0);
    CHECK(unlink("../b") == 0 && unlink("../../a") == 0 && stat_of(".").nlink == 0);
    CHECK(open("f", O_CREATE) == -1 && mkdir("d") == -1 && link("/init", "f") == -1);

    // The numbers of the two removed directories must not be handed out yet.
    CHECK(mkdir("../../c") == 0 && stat_of("../../c").ino != stat_of("..").ino);
    CHECK(chdir("../..") == 0 && stat_of(".").ino == home && unlink("c") == 0);
}

// The caches must forget a name, and what its inode was, when the number is used again.
static void reused_inode(void)
{
    CHECK(mkdir("x") == 0 && exists("x/.") && exists("x/..") && unlink("x") == 0);
    make_file("y", "file");
    CHECK(!exists("x") && !exists("y/.") && !exists("y/..") && file_holds("y", "file"));
    CHECK(unlink("y") == 0 && mkdir("y") == 0 && open("y", O_RDWR) == -1 && unlink("y") == 0);
}

const struct test_case name_cases[] = {
    CASE(path_forms),
    CASE(long_names),
    CASE(bad_paths),
    CASE(directory_rules),
    CASE(directory_entries),
    CASE(links),
    CASE(large_directory),
    CASE(working_directory),
    CASE(removed_working_directory),
    CASE(reused_inode),
    {0},
};
