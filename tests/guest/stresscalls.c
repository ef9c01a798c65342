// The slabstress and slabbug system calls refuse what makes no sense.
#include "kernel/abi/slabbug.h"
#include "kernel/abi/stress.h"
#include "user/hartslab.h"

static int failures;

static void expect(long result, long wanted, const char *what)
{
    if (result != wanted) {
        warn("%s gave %ld, not %ld", what, result, wanted);
        failures++;
    }
}

int main(void)
{
    struct stress_request request = {.steps = 10};
    struct stress_report report;
    void *nowhere = (void *)-4096L;
    int status;

    expect(slabbug(-1), -1, "a negative kind");
    expect(slabbug(SLABBUG_KINDS), -1, "an unknown kind");
    expect(slabstress(-1, &request), -1, "a negative call");
    expect(slabstress(STRESS_STOP + 1, &request), -1, "an unknown call");
    expect(slabstress(STRESS_START, nowhere), -1, "a start from a bad address");
    for (int call = STRESS_WORK; call <= STRESS_STOP; call++)
        expect(slabstress(call, &request), -1, "a call with no run");

    request.run = slabstress(STRESS_START, &request);
    expect(request.run > 0, true, "a start");
    expect(slabstress(STRESS_START, &request), STRESS_BUSY, "a second start");
    expect(failalloc(1), -1, "failalloc in a run's owner");
    if (fork() == 0)
        exit(slabstress(STRESS_STOP, &report) == -1 && slabstress(STRESS_WORK, &request) == 0);
    expect(wait(&status) > 0 && status == true, true, "a child, which may work but not stop");
    request.steps = STRESS_MAX_STEPS + 1;
    expect(slabstress(STRESS_WORK, &request), -1, "too many steps");
    expect(slabstress(STRESS_STOP, nowhere), -1, "a stop into a bad address");

    request.steps = 10;
    expect(slabstress(STRESS_START, &request), request.run + 1, "a start after that");
    expect(slabstress(STRESS_WORK, &request), -1, "work in the run before");
    return failures; // with the run still open
}
