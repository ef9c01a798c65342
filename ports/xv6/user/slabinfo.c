// Lists the caches of a ported xv6.

#include "slab_user.h"

int main(int argc, char *argv[])
{
    if (argc > 1) {
        fprintf(2, "usage: %s\n", argv[0]);
        exit(2);
    }
    printf("name              live objects  size in slab slabs pages     hits   misses policy\n");
    for (unsigned long index = 0;; index++) {
        struct slabinfo_row row = {.index = index};

        if (slab_call(SYS_slabinfo, &row) < 0)
            exit(0);
        printf("%s", row.name);
        for (unsigned long column = strlen(row.name); column < 15; column++)
            printf(" ");
        print_number(" ", row.live, 6);
        print_number(" ", row.objects, 7);
        print_number(" ", row.size, 5);
        print_number(" ", row.per_slab, 7);
        print_number(" ", row.slabs, 5);
        print_number(" ", row.pages, 5);
        print_number(" ", row.hits, 8);
        print_number(" ", row.misses, 8);
        printf(" %s\n", row.is_locked ? "locked" : "percpu");
    }
}
