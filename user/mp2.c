// mp2: the course's other name for printfslab.
#include "user/user.h"

int main(void)
{
    return printfslab() < 0;
}
