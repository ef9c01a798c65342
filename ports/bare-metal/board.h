// The services that any kernel already has, written here for QEMU's virt board. The makefile sets
// HARTS.
#pragma once

#define PAGES         256
#define INTERRUPTS_ON 8 // in mstatus

// Each gives what the register held before.
#define access_csr(instruction, name, bits)                                                        \
    __extension__({                                                                                \
        unsigned long before;                                                                      \
        __asm__ volatile(instruction " %0, " #name ", %z1"                                         \
                         : "=r"(before)                                                            \
                         : "rJ"(bits)                                                              \
                         : "memory");                                                              \
        before;                                                                                    \
    })
#define read_csr(name)        access_csr("csrrs", name, 0)
#define set_csr(name, bits)   access_csr("csrrs", name, bits)
#define clear_csr(name, bits) access_csr("csrrc", name, bits)

struct spinlock {
    unsigned held;
};

// Interrupts are masked, here and for the pages.
void spin_lock(struct spinlock *lock);
void spin_unlock(struct spinlock *lock);

extern char memory[PAGES][4096];
extern unsigned free_page_count;
void *take_page(void);
void give_page(void *page);

// From then on, this hart calls on_tick() every millisecond.
void start_ticks(void);
void on_tick(void);

void print(const char *format, ...);
void power_off(int status) __attribute__((noreturn));
