// What the kernel does with a trap: a system call, an interrupt or a fault.
#include "kernel/arch/trap.h"

#include "kernel/arch/irq.h"
#include "kernel/arch/pause.h"
#include "kernel/arch/timer.h"
#include "kernel/dev/interrupts.h"
#include "kernel/lib/print.h"
#include "kernel/lib/symbols.h"
#include "kernel/proc/heap.h"
#include "kernel/proc/proc.h"
#include "kernel/proc/sched.h"
#include "kernel/proc/sleep.h"
#include "kernel/sys/calls.h"

#define ECALL_SIZE       4
#define LOAD_PAGE_FAULT  13
#define STORE_PAGE_FAULT 15

static const char *fault_name(uint64 cause)
{
    static const char *const names[] = {
        [0] = "misaligned instruction",
        [1] = "instruction access fault",
        [2] = "illegal instruction",
        [3] = "breakpoint",
        [4] = "misaligned load",
        [5] = "load access fault",
        [6] = "misaligned store",
        [7] = "store access fault",
        [12] = "instruction page fault",
        [LOAD_PAGE_FAULT] = "load page fault",
        [STORE_PAGE_FAULT] = "store page fault",
    };

    return cause < sizeof(names) / sizeof(names[0]) && names[cause] ? names[cause] : "unknown trap";
}

// Interrupts were not masked when this one came. Returns with sstatus.SIE in either state, and
// perhaps on another hart.
static void serve_interrupt(uint64 cause)
{
    bool preempt = current_proc() != NULL;

    // The hardware has cleared SIE, which is just the state after a deferred interrupt.
    irq_off();
    hart_store(deferred, 1);
    switch (cause & ~SCAUSE_INTERRUPT) {
    case INTERRUPT_TIMER:
        if (timer_poll())
            preempt = false;
        else
            timer_interrupt(!current_proc(), sleep_wake_due());
        break;
    case INTERRUPT_EXTERNAL:
        interrupts_serve(); // preempts too, so that whoever waited for the device runs soon
        break;
    default:
        csr_clear(sip, 1UL << INTERRUPT_SOFTWARE);
        full_barrier(); // a request that we miss below raises the interrupt again
        pause_poll();
        preempt = false;
    }
    if (preempt)
        sched_switch();

    // Not irq_on(): another interrupt on top of this one's frame could repeat without bound.
    csr_clear(sstatus, SSTATUS_SIE);
    hart_store(deferred, 0);
    hart_store(irq_depth, 0);
}

// Kills the process, unless this was its first touch of a lazy page and there is memory for it.
static __attribute__((noinline)) void user_fault(uint64 cause, uint64 pc, uint64 value)
{
    struct proc *proc = current_proc();
    const char *kind = fault_name(cause);

    csr_set(sstatus, SSTATUS_SIE);
    if ((cause == LOAD_PAGE_FAULT || cause == STORE_PAGE_FAULT) && heap_is_untouched(value)) {
        if (heap_touch(value))
            return;
        kind = "out of memory on a first touch";
    }
    printf("%s (pid %d): %s at %p, stval %p\n", proc->name, proc->pid, kind, (void *)pc,
           (void *)value);
    __atomic_store_n(&proc->killed, true, __ATOMIC_RELAXED);
}

void user_trap(struct trap_frame *frame)
{
    uint64 cause = csr_read(scause);

    frame->pc = csr_read(sepc);
    if (cause == SCAUSE_SYSTEM_CALL) {
        csr_set(sstatus, SSTATUS_SIE);
        frame->pc += ECALL_SIZE;
        if (!proc_killed())
            frame->a[0] = system_call(frame->a[7], frame->a);
    } else if (cause & SCAUSE_INTERRUPT) {
        serve_interrupt(cause);
    } else {
        user_fault(cause, frame->pc, csr_read(stval));
    }
    if (proc_killed()) {
        csr_set(sstatus, SSTATUS_SIE);
        proc_exit(-1);
    }
}

static void __attribute__((noreturn)) kernel_fault(const char *kind)
{
    uint64 pc = csr_read(sepc);
    uintptr_t offset = 0;
    const char *function = symbol_name(pc, &offset);

    panic("%s in the kernel at %p (%s+0x%lx), stval %p", kind, (void *)pc,
          function ? function : "?", offset, (void *)csr_read(stval));
}

void kernel_stack_overflow(void)
{
    kernel_fault("stack overflow");
}

void kernel_trap(void)
{
    uint64 cause = csr_read(scause);

    if (!(cause & SCAUSE_INTERRUPT))
        kernel_fault(fault_name(cause));
    if (irq_masked()) {
        hart_store(deferred, 1);
        csr_clear(sstatus, SSTATUS_SPIE); // so sret leaves SIE clear
        return;
    }

    uint64 pc = csr_read(sepc);

    serve_interrupt(cause);

    // Other traps may have come and gone meanwhile.
    csr_write(sepc, pc);
    csr_set(sstatus, SSTATUS_SPP | SSTATUS_SPIE);
}
