// Copies bytes between the kernel and a process's memory. The kernel walks the page table itself
// and goes through the direct map. So it needs neither sstatus.SUM, each change of which flushes
// QEMU's TLB, nor a way to recover from a fault.
#include "kernel/proc/usercopy.h"

#include "kernel/lib/string.h"
#include "kernel/proc/heap.h"
#include "kernel/proc/process.h"
#include "kernel/proc/space.h"

// How many of `count` bytes at `address` lie in its page.
static size_t in_page(uint64 address, size_t count)
{
    size_t room = PAGE_SIZE - address % PAGE_SIZE;

    return count < room ? count : room;
}

// For an address that is not mapped: where the kernel finds it after a first touch, or NULL.
static __attribute__((cold, noinline)) void *touch(uint64 address)
{
    if (!heap_is_untouched(address) || !heap_touch(address))
        return NULL;
    return space_lookup(current_proc()->page_table, address, PTE_WRITE);
}

static inline char *reach(uint64 address, uint64 access)
{
    char *mapped = space_lookup(current_proc()->page_table, address, access);

    return mapped ? mapped : touch(address);
}

static inline int copy(char *kernel, uint64 user, size_t count, uint64 access)
{
    while (count > 0) {
        char *mapped = reach(user, access);
        size_t piece = in_page(user, count);

        if (!mapped)
            return -1;
        if (access == PTE_WRITE)
            memcpy(mapped, kernel, piece);
        else
            memcpy(kernel, mapped, piece);
        kernel += piece;
        user += piece;
        count -= piece;
    }
    return 0;
}

int copy_from_user(void *destination, uint64 source, size_t count)
{
    return copy(destination, source, count, PTE_READ);
}

int copy_to_user(uint64 destination, const void *source, size_t count)
{
    return copy((char *)source, destination, count, PTE_WRITE);
}

int copy_string_from_user(char *destination, uint64 source, size_t max)
{
    while (max > 0) {
        const char *mapped = reach(source, PTE_READ);
        size_t piece = in_page(source, max);

        if (!mapped)
            return -1;
        for (size_t i = 0; i < piece; i++) {
            *destination = mapped[i];
            if (*destination++ == '\0')
                return 0;
        }
        source += piece;
        max -= piece;
    }
    return -1;
}
