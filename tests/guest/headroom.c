// headroom: counts the pages that a child can get from sbrk(), before and after each of some
// workloads. xv6's tests look for leaks by comparing such counts.
#include "tests/guest/support.h"

#define CHILDREN 40
#define KEPT     20 // files that this process always has open
#define PER_SLAB 8

static int kept[KEPT];

static void exit_with_capacity(UNUSED int argument)
{
    exit(fill_memory());
}

static int count_pages(void)
{
    return status_of(exit_with_capacity, 0);
}

static void nap(int ticks)
{
    sleep(ticks);
}

// The children stay until they are waited for, so that the caches must grow.
static void churn(void)
{
    for (int i = 0; i < CHILDREN; i++) {
        int ends[2];

        CHECK(pipe(ends) == 0);
        spawn(nap, 1);
        close_pipe(ends);
    }
    join(CHILDREN);
}

// Opens the kept files anew, with `gap` others, which are closed again, after each.
static void place_files(int gap)
{
    int others[KEPT * PER_SLAB], count = 0;

    for (int i = 0; i < KEPT; i++) {
        close(kept[i]);
        kept[i] = open("/", O_RDONLY);
        for (int j = 0; j < gap; j++)
            others[count++] = open("/", O_RDONLY);
    }
    while (count > 0)
        close(others[--count]);
}

static void scatter(void)
{
    place_files(PER_SLAB);
}

static void pack(void)
{
    place_files(0);
}

// Some seven thousand files are open when memory runs out, and the kept ones move in among them.
static void run_out_beneath_files(void)
{
    int ready[2], go[2];

    CHECK(pipe(ready) == 0 && pipe(go) == 0);
    for (int i = 0; i < CHILDREN; i++) {
        if (fork() == 0) {
            while (open("/", O_RDONLY) >= 0)
                continue;
            if (i == CHILDREN - 1)
                fill_memory();
            write(ready[1], "", 1);
            await_close(go);
            exit(0);
        }
        await_byte(ready[0]);
        CHECK(i >= KEPT || (close(kept[i]) == 0 && (kept[i] = open("/", O_RDONLY)) >= 0));
    }
    close_pipe(go);
    join(CHILDREN);
    close_pipe(ready);
}

int main(void)
{
    static void (*const workloads[])(void) = {churn, scatter, churn, pack, run_out_beneath_files,
                                              churn};

    for (int i = 0; i < KEPT; i++)
        kept[i] = open("/", O_RDONLY);
    printf("headroom %d\n", count_pages());
    for (size_t i = 0; i < COUNT(workloads); i++) {
        workloads[i]();
        printf("headroom %d\n", count_pages());
    }
    open("/", O_RDONLY);
    printf("after a leak %d\n", count_pages());
}
