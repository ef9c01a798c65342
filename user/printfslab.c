// printfslab: dumps the cache of open files.
#include "user/user.h"

int main(void)
{
    return printfslab() < 0;
}
