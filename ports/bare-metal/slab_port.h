// A whole port for several harts, in machine mode. slab_defaults.h supplies the guard and pause.
#pragma once

#include "board.h"

#define SLAB_MAX_HARTS HARTS

#define slab_port_this_hart()                read_csr(mhartid)
#define slab_port_interrupts_off()           clear_csr(mstatus, INTERRUPTS_ON)
#define slab_port_interrupts_restore(status) set_csr(mstatus, INTERRUPTS_ON &(status))

struct slab_lock {
    struct spinlock spinlock;
};
#define slab_port_lock(lock)   (spin_lock(&(lock)->spinlock), 0UL)
#define slab_port_unlock(lock) spin_unlock(&(lock)->spinlock)

#define slab_port_alloc_pages(hart, count)       ((void)(hart), (count) == 1 ? take_page() : NULL)
#define slab_port_free_pages(hart, pages, count) ((void)(hart), (void)(count), give_page(pages))

#define slab_port_printf         print
#define slab_port_panic(message) (print("panic: %s\n", message), power_off(1))

#include "slab_defaults.h"
