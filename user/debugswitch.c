// debugswitch: turns the [SLAB] log off, or on again.
#include "user/user.h"

int main(void)
{
    return debugswitch() < 0;
}
