// trap KIND: prints where a child is about to fault. The child must end with status -1.
#include "tests/guest/support.h"

// Each is a function whose first instruction faults, given a suitable address in a0.
__asm__(".text\n"
        "illegal: unimp\n"
        "breakpoint: ebreak\n"
        "privileged: .word 0x10002573\n" // csrr a0, sstatus
        "trap_return: sret\n"
        "floating_point: .word 0xf2000053\n" // fmv.d.x f0, zero
        "load: lb a0, (a0)\n ret\n"
        "store: sb a0, (a0)\n ret\n");

typedef void action(uint64 address);
action illegal, breakpoint, privileged, trap_return, floating_point, load, store;

static uint16 data[] = {0x8082}; // ret

int main(int argc, char *argv[])
{
    uint64 stack_page = (uint64)&argc / PAGE * PAGE;
    const struct {
        const char *name;
        action *act;
        uint64 address;
    } kinds[] = {
        {"illegal", illegal, 0},         {"breakpoint", breakpoint, 0},
        {"privileged", privileged, 0},   {"sret", trap_return, 0},
        {"float", floating_point, 0},    {"guard", store, stack_page - 1},
        {"code", store, (uint64)main},   {"data", (action *)data, 0},
        {"heap", load, (uint64)sbrk(0)}, {"kernel", load, 0xffffffc080200000},
        {"spill", load, -2048UL},
    };

    for (size_t i = 0; argc == 2 && i < COUNT(kinds); i++) {
        if (strcmp(argv[1], kinds[i].name) == 0) {
            int status;

            printf("at %p\n", (void *)kinds[i].act);
            if (fork() == 0) {
                kinds[i].act(kinds[i].address);
                exit(0);
            }
            return wait(&status) < 0 || status != -1;
        }
    }
    die("no such kind");
}
