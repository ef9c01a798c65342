// tight: prints how often a machine that stays nearly full pulls back what the harts hold, while
// one page is taken and given back. Each time costs the `file` cache a refill.
#include "kernel/fcntl.h"
#include "user/lib/caches.h"

#define PAGE       4096
#define PAGES_LEFT 100
#define ROUNDS     50

static unsigned long file_refills(void)
{
    static struct cache_list list;

    cache_list_read(&list, false);
    return cache_list_need(&list, "file")->stats.total.refills;
}

int main(void)
{
    file_refills(); // while there is memory for the list
    for (int step = 512; step > 0; step /= 8)
        while (sbrk(step * PAGE) != SBRK_ERROR)
            continue;
    sbrk(-PAGES_LEFT * PAGE);

    unsigned long before = file_refills();

    for (int round = 0; round < ROUNDS; round++) {
        close(open("/", O_RDONLY));
        if (sbrk(PAGE) == SBRK_ERROR)
            die("no page in round %d", round);
        sbrk(-PAGE);
    }
    printf("refills %lu\n", file_refills() - before);
}
