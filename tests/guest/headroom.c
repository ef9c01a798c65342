// headroom: prints the pages that a child can get from sbrk(), before and after each of some rounds
// of forks and pipes. xv6's tests look for leaks by comparing such counts.
#include "user/hartslab.h"

#define PAGE     4096
#define ROUNDS   4
#define CHILDREN 40

static int count_pages(void)
{
    int ends[2], pages = 0;
    int child = pipe(ends) < 0 ? -1 : fork();

    if (child == 0) {
        while (sbrk(PAGE) != (char *)-1)
            pages++;
        exit(write(ends[1], &pages, sizeof(pages)) < 0);
    }
    if (child < 0 || close(ends[1]) < 0 || read(ends[0], &pages, sizeof(pages)) <= 0)
        die("cannot count the pages");
    close(ends[0]);
    wait(NULL);
    return pages;
}

// The children stay until they are waited for, so that the caches must grow.
static void churn(void)
{
    for (int i = 0; i < CHILDREN; i++) {
        int ends[2];
        int child = pipe(ends) < 0 ? -1 : fork();

        if (child < 0)
            die("cannot start a child");
        if (child == 0)
            exit(sleep(1));
        close(ends[0]);
        close(ends[1]);
    }
    while (wait(NULL) > 0)
        continue;
}

int main(void)
{
    printf("headroom %d\n", count_pages());
    for (int round = 0; round < ROUNDS; round++) {
        churn();
        printf("headroom %d\n", count_pages());
    }
}
