// The miniature's page allocator.
#include "defs.h"
#include "memlayout.h"

// The linker puts it at KERNBASE.
static char ram[RAM_PAGES][4096] __attribute__((section(".ram")));
static void *stack[RAM_PAGES];
static int depth;

void kinit(void)
{
    for (; depth < RAM_PAGES; depth++)
        stack[depth] = ram[depth];
}

void *kalloc(void)
{
    return depth > 0 ? stack[--depth] : 0;
}

void kfree(void *page)
{
    stack[depth++] = page;
}
