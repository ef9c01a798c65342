// Stands in for the course's debug switch.
#include "defs.h"
#include "mp2_checker.h"

static int is_on = ON;

int get_mode(void)
{
    return is_on;
}

void debugswitch(void)
{
    is_on ^= 1;
    printf("switched\n");
}
