// freepages: checks the page allocator, and prints how many pages a new process can get. Unlike the
// count of free pages, that does not depend on which slabs the live objects lie in.
#include "tests/guest/support.h"

int main(void)
{
    free_pages(MEMINFO_CHECK);
    printf("%d\n", fill_memory());
}
