// The slabstress and slabbug system calls refuse what makes no sense.
#include "kernel/abi/slabbug.h"
#include "kernel/abi/stress.h"
#include "tests/guest/support.h"

int main(void)
{
    struct stress_request request = {.steps = 10};
    struct stress_report report;
    void *nowhere = (void *)-PAGE;

    CHECK(slabbug(-1) == -1 && slabbug(SLABBUG_KINDS) == -1);
    CHECK(slabstress(-1, &request) == -1 && slabstress(STRESS_STOP + 1, &request) == -1);
    CHECK(slabstress(STRESS_START, nowhere) == -1);
    for (int call = STRESS_WORK; call <= STRESS_STOP; call++) // there is no run yet
        CHECK(slabstress(call, &request) == -1);

    request.run = slabstress(STRESS_START, &request);
    CHECK(request.run > 0 && slabstress(STRESS_START, &request) == STRESS_BUSY);
    CHECK(failalloc(1) == -1); // in a run's owner
    if (fork() == 0) {
        CHECK(slabstress(STRESS_STOP, &report) == -1 && slabstress(STRESS_WORK, &request) == 0);
        exit(0);
    }
    join(1);
    request.steps = STRESS_MAX_STEPS + 1;
    CHECK(slabstress(STRESS_WORK, &request) == -1 && slabstress(STRESS_STOP, nowhere) == -1);

    request.steps = 10;
    CHECK(slabstress(STRESS_START, &request) == request.run + 1);
    CHECK(slabstress(STRESS_WORK, &request) == -1); // it names the run before
    return 0;                                       // with the run still open
}
