// Makes the kernel log and dump at an awkward moment.
//
//   dumpwhen midline     each time after output that left its line unfinished
//   dumpwhen holding N   with N more files open, across as many processes as that takes
//   dumpwhen sparse      with holes in hart 0's slabs, and again once hart 1 has used those
//   dumpwhen starved     with no memory left, just after a file could not be allocated
#include "tests/guest/support.h"

#define FILES_PER_PROCESS 190

static void midline(void)
{
    write(1, "before open", 11);
    int fd = open("/", O_RDONLY);
    write(1, "before dump", 11);
    printfslab();
    write(1, "before close", 12);
    close(fd);
}

// Each process opens its share, and waits for a child that opens the rest.
static void holding(int count)
{
    int status;

    for (;;) {
        for (int share = 0; share < FILES_PER_PROCESS && count > 0; share++, count--)
            CHECK(open("/", O_RDONLY) >= 0);
        if (count == 0)
            break;
        if (fork() != 0)
            exit(wait(&status) < 0 ? 1 : status);
        for (int share = 0; share < FILES_PER_PROCESS; share++)
            close(3 + share);
        setaffinity(1U << (count / FILES_PER_PROCESS % hartcount()));
    }
    printfslab();
}

// Only a node with many partial slabs makes a hart use its outbox, or lets another adopt them.
static void sparse(void)
{
    int first = 3, end = first + FILES_PER_PROCESS;

    setaffinity(1);
    for (int fd = first; fd < end; fd++)
        CHECK(open("/", O_RDONLY) == fd);
    for (int fd = first; fd < end; fd += 2)
        close(fd);
    for (int count = 0; count < 10; count++) // a refill ends the burst of frees
        open("/", O_RDONLY);
    close(end - 1);
    close(first + FILES_PER_PROCESS / 2);
    printfslab();
    setaffinity(2);
    holding(80);
}

static void starved(void)
{
    int opened = 0;

    fill_memory();
    while (open("/", O_RDONLY) >= 0)
        opened++;
    printfslab();
    printf("refused after %d files\n", opened);
}

int main(int argc, char *argv[])
{
    const struct test_case cases[] = {CASE(midline), CASE(sparse), CASE(starved), {0}};

    if (argc == 3 && strcmp(argv[1], "holding") == 0)
        holding((int)number_argument("N", argv[2], 1, 10000));
    else
        run_case(cases, argc == 2 ? argv[1] : "");
}
