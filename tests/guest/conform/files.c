// Descriptors and the contents of files.
#include "tests/guest/conform/conform.h"

static void access_modes(void)
{
    make_file("f", "abc");
    int reader = open("f", O_RDONLY);
    int writer = open("f", O_WRONLY);
    int both = open("f", O_RDWR);

    CHECK(write(reader, "x", 1) == -1 && read(writer, buffer, 1) == -1);
    CHECK(write(writer, "X", 1) == 1);
    CHECK(read(both, buffer, 2) == 2 && memcmp(buffer, "Xb", 2) == 0);
    CHECK(write(both, "YZ", 2) == 2 && file_holds("f", "XbYZ"));
    CHECK(read(both, buffer, 1) == 0 && read(reader, buffer, 0) == 0 && write(both, "", 0) == 0);
    CHECK(read(reader, buffer, -1) == -1 && write(writer, buffer, -1) == -1);
    CHECK(open("missing", O_RDWR) == -1 && open("missing", O_TRUNC) == -1);
    CHECK(close(open("f", O_CREATE | O_RDWR)) == 0 && file_holds("f", "XbYZ"));
    CHECK(unlink("f") == 0);
}

static void lowest_descriptor(void)
{
    int ends[2];

    for (int fd = 3; fd <= 6; fd++)
        CHECK(dup(0) == fd);
    CHECK(close(5) == 0 && close(3) == 0 && close(3) == -1);
    CHECK(pipe(ends) == 0 && ends[0] == 3 && ends[1] == 5);
    CHECK(open(".", O_RDONLY) == 7 && close(0) == 0 && open(".", O_RDONLY) == 0);
}

static void bad_descriptors(void)
{
    const int fds[] = {-1, 3, NOFILE - 1, NOFILE, 0x7fffffff};
    struct stat status;

    for (uint i = 0; i < COUNT(fds); i++) {
        CHECK(read(fds[i], buffer, 1) == -1 && write(fds[i], buffer, 1) == -1);
        CHECK(dup(fds[i]) == -1 && close(fds[i]) == -1 && fstat(fds[i], &status) == -1);
    }
}

static void descriptor_limit(void)
{
    int ends[2];

    for (int fd = 3; fd < NOFILE; fd++)
        CHECK(open(".", O_RDONLY) == fd);
    CHECK(dup(0) == -1 && pipe(ends) == -1 && open("f", O_CREATE | O_RDWR) == -1);
    CHECK(close(77) == 0 && pipe(ends) == -1 && dup(0) == 77);
}

static void write_letter(int fd)
{
    CHECK(write(fd, "c", 1) == 1);
}

static void shared_offset(void)
{
    int fd = open("f", O_CREATE | O_WRONLY);
    int copy = dup(fd);

    CHECK(write(fd, "a", 1) == 1 && write(copy, "b", 1) == 1);
    CHECK(status_of(write_letter, fd) == 0);
    CHECK(close(fd) == 0 && write(copy, "d", 1) == 1);
    CHECK(file_holds("f", "abcd") && unlink("f") == 0);
}

static void truncation(void)
{
    make_file("f", "abcdef");
    int old = open("f", O_RDWR);

    CHECK(read(old, buffer, 4) == 4);
    int fresh = open("f", O_WRONLY | O_TRUNC);
    CHECK(stat_of("f").size == 0 && read(old, buffer, 1) == 0);
    CHECK(write(old, "x", 1) == -1); // past the end: there are no holes
    CHECK(write(fresh, "012345", 6) == 6);
    CHECK(read(old, buffer, 9) == 2 && memcmp(buffer, "45", 2) == 0);
    CHECK(unlink("f") == 0);
}

static void largest_file(void)
{
    const int size = MAXFILE * BSIZE;
    int fd = open("f", O_CREATE | O_WRONLY);
    char *all = sbrk(size);

    fill_pattern(all, size, 0, 1);
    CHECK(write(fd, all, 777) == 777);
    CHECK(write(fd, all + 777, size - 777) == size - 777);
    CHECK(write(fd, "x", 1) == -1 && stat_of("f").size == (uint64)size);

    fd = open("f", O_RDONLY);
    for (int done = 0, count; done < size; done += count) {
        count = read(fd, buffer, 5003);
        CHECK(count == (size - done < 5003 ? size - done : 5003));
        CHECK(has_pattern(buffer, count, done, 1));
    }
    CHECK(read(fd, buffer, 1) == 0 && unlink("f") == 0);
}

static void status_fields(void)
{
    make_file("f", "12345");
    struct stat file = stat_of("f");

    CHECK(sizeof(struct stat) == 24 && sizeof(struct dirent) == 16);
    CHECK(file.dev == 1 && file.type == T_FILE && file.nlink == 1 && file.size == 5);
    CHECK(stat_of("/").ino == 1 && stat_of("/").type == T_DIR);
    CHECK(stat_of("/console").type == T_DEVICE && unlink("f") == 0);
}

static void unlinked_while_open(void)
{
    struct stat status;

    make_file("f", "old");
    int fd = open("f", O_RDWR);
    CHECK(unlink("f") == 0 && !exists("f"));
    make_file("f", "new");
    CHECK(fstat(fd, &status) == 0 && status.nlink == 0 && status.ino != stat_of("f").ino);
    CHECK(read(fd, buffer, 9) == 3 && memcmp(buffer, "old", 3) == 0);
    CHECK(write(fd, buffer, sizeof(buffer)) == sizeof(buffer) && close(fd) == 0);
    CHECK(file_holds("f", "new") && unlink("f") == 0);
}

static void devices(void)
{
    CHECK(mknod("tty", 1, 0) == 0 && mknod("tty", 2, 0) == -1);
    CHECK(write(open("tty", O_CREATE | O_TRUNC | O_WRONLY), "\n", 1) == 1);
    CHECK(mknod("idle", 2, 0) == 0 && mknod("wild", 999, 0) == 0);

    int fd = open("idle", O_RDWR);
    CHECK(fd >= 0 && read(fd, buffer, 1) == -1 && write(fd, "x", 1) == -1);
    CHECK(open("wild", O_RDONLY) == -1);
    CHECK(unlink("tty") == 0 && unlink("idle") == 0 && unlink("wild") == 0);
}

static void bad_buffers(void)
{
    make_file("f", "abc");
    int fd = open("f", O_RDWR);

    for (int i = 0; i < BAD_ADDRESSES; i++) {
        void *bad = bad_address(i);

        CHECK(read(fd, bad, 3) == -1 && write(fd, bad, 3) == -1 && fstat(fd, bad) == -1);
        CHECK(write(1, bad, 3) == -1 && pipe(bad) == -1);
    }
    CHECK(read(fd, (void *)bad_buffers, 3) == -1); // code is not writable
    CHECK(write(fd, (char *)bad_address(0) - 1, 2) == -1);
    CHECK(dup(0) == fd + 1 && read(fd, buffer, 9) == 3);
    CHECK(file_holds("f", "abc") && unlink("f") == 0);
}

const struct test_case file_cases[] = {
    CASE(access_modes),     CASE(lowest_descriptor), CASE(bad_descriptors),
    CASE(descriptor_limit), CASE(shared_offset),     CASE(truncation),
    CASE(largest_file),     CASE(status_fields),     CASE(unlinked_while_open),
    CASE(devices),          CASE(bad_buffers),       {0},
};
