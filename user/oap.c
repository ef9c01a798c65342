// oap: in its turn, dumps the cache of open files.
#include "user/lib/relay.h"
#include "user/user.h"

int main(void)
{
    relay_wait();
    printfslab();
    relay_pass();
}
