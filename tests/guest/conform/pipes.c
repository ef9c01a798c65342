// Pipes: what is read from them, and when a reader or a writer waits or fails.
#include "tests/guest/conform/conform.h"

#define STREAM_BYTES 100000
#define RECORD_BYTES 100
#define RECORDS      200
#define WRITERS      4

static int ends[2];

static void pipe_ends(void)
{
    struct stat status;

    CHECK(pipe(ends) == 0 && fstat(ends[0], &status) == -1);
    CHECK(write(ends[0], "x", 1) == -1 && read(ends[1], buffer, 1) == -1);
    CHECK(write(ends[1], buffer, 512) == 512); // fits without a reader's help

    int copy = dup(ends[1]);
    CHECK(close(ends[1]) == 0 && read(ends[0], buffer, 1000) == 512);
    CHECK(write(copy, "ab", 2) == 2 && close(copy) == 0);
    CHECK(read(ends[0], buffer, 9) == 2 && read(ends[0], buffer, 1) == 0);
    CHECK(pipe(ends) == 0 && close(ends[0]) == 0 && write(ends[1], "x", 1) == -1);
}

static void pipe_bad_buffers(void)
{
    CHECK(pipe(ends) == 0 && write(ends[1], "abc", 3) == 3);
    for (int i = 0; i < BAD_ADDRESSES; i++)
        CHECK(read(ends[0], bad_address(i), 3) == -1 && write(ends[1], bad_address(i), 3) == -1);
    CHECK(read(ends[0], buffer, 9) == 3 && memcmp(buffer, "abc", 3) == 0);
}

static void write_stream(UNUSED int argument)
{
    for (int done = 0, count; done < STREAM_BYTES; done += count) {
        count = STREAM_BYTES - done < 1237 ? STREAM_BYTES - done : 1237;
        fill_pattern(buffer, count, done, 2);
        CHECK(write(ends[1], buffer, count) == count);
    }
}

static void pipe_stream(void)
{
    int done = 0;

    CHECK(pipe(ends) == 0);
    spawn(write_stream, 0);
    close(ends[1]);
    for (int count; (count = read(ends[0], buffer, 1 + done % 700)) > 0; done += count)
        CHECK(has_pattern(buffer, count, done, 2));
    CHECK(done == STREAM_BYTES);
    join(1);
}

static void write_records(int writer)
{
    memset(buffer, writer, RECORD_BYTES);
    for (int i = 0; i < RECORDS; i++)
        CHECK(write(ends[1], buffer, RECORD_BYTES) == RECORD_BYTES);
}

static void short_writes_stay_whole(void)
{
    int records[WRITERS] = {0};

    CHECK(pipe(ends) == 0);
    for (int i = 0; i < WRITERS; i++)
        spawn(write_records, i);
    close(ends[1]);
    while (read(ends[0], buffer, RECORD_BYTES) == RECORD_BYTES) {
        CHECK(memcmp(buffer, buffer + 1, RECORD_BYTES - 1) == 0);
        records[(int)buffer[0]]++;
    }
    for (int i = 0; i < WRITERS; i++)
        CHECK(records[i] == RECORDS);
    join(WRITERS);
}

static void write_too_much(UNUSED int argument)
{
    close(ends[0]);
    CHECK(write(ends[1], buffer, sizeof(buffer)) == -1);
}

static void reader_leaves(void)
{
    CHECK(pipe(ends) == 0);
    spawn(write_too_much, 0);
    CHECK(read(ends[0], buffer, 1) == 1 && close(ends[0]) == 0);
    join(1);
}

static void block_on_pipe(int writing)
{
    CHECK(pipe(ends) == 0);
    if (writing)
        write(ends[1], buffer, sizeof(buffer));
    else
        read(ends[0], buffer, 1);
}

static void killed_on_pipe(void)
{
    int pids[] = {spawn(block_on_pipe, 0), spawn(block_on_pipe, 1)};

    sleep(1);
    kill_children(pids, 2);
}

const struct test_case pipe_cases[] = {
    CASE(pipe_ends),
    CASE(pipe_bad_buffers),
    CASE(pipe_stream),
    CASE(short_writes_stay_whole),
    CASE(reader_leaves),
    CASE(killed_on_pipe),
    {0},
};
