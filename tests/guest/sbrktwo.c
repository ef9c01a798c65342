// sbrktwo: says what becomes of sbrk with a 2 in a1. It links no stub that passes two arguments, so
// a test can dress it up as a program of any age by changing its symbols.
#include "tests/guest/support.h"

static const char *outcome(long bytes)
{
    uint64 before = free_pages(MEMINFO_RECLAIM);

    if (raw_call(SYS_sbrk, bytes, 2, 0, 0) == -1)
        return "refused";

    uint64 after = free_pages(MEMINFO_RECLAIM);

    ((volatile char *)sbrk((int)-(bytes / 2)))[-bytes] = 1;
    sbrk((int)-(bytes / 2));
    return after < before ? "eager" : "lazy";
}

int main(void)
{
    struct mem_info memory;

    meminfo(&memory, 0);
    printf("small: %s\n", outcome(1 << 20));
    printf("all: %s\n", outcome((long)memory.total_pages * PAGE));
    printf("vast: %s\n", outcome(1 << 30));
}
