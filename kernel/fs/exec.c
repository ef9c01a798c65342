// Replaces a process's program. Its new memory has, from address 0: the program, a guard page, a
// page of stack, and the heap.
#include "kernel/fs/exec.h"

#include "kernel/arch/trap.h"
#include "kernel/lib/string.h"
#include "kernel/page/page.h"
#include "kernel/proc/process.h"
#include "kernel/proc/space.h"
#include "kernel/proc/usercopy.h"

#define STACK_ALIGNMENT 16

// The new program's stack page, while the arguments are pushed on it.
struct new_stack {
    char *page;
    size_t top; // the bytes below this offset are free
    int argc;
    uint64 argv[MAXARG]; // offsets into the page, until its address is known
};

static bool push(struct new_stack *stack, const void *bytes, size_t size)
{
    size_t padded = (size + STACK_ALIGNMENT - 1) / STACK_ALIGNMENT * STACK_ALIGNMENT;

    if (padded > stack->top)
        return false;
    stack->top -= padded;
    memmove(stack->page + stack->top, bytes, size);
    memset(stack->page + stack->top + size, 0, padded - size);
    return true;
}

static bool push_argument(struct new_stack *stack, const char *text)
{
    if (stack->argc == MAXARG - 1 || !push(stack, text, strlen(text) + 1))
        return false;
    stack->argv[stack->argc++] = stack->top;
    return true;
}

// Each string is first copied to the free bottom of the page, to learn its length.
static bool push_user_arguments(struct new_stack *stack, uint64 user_argv)
{
    for (uint64 text;; user_argv += sizeof(text)) {
        if (copy_from_user(&text, user_argv, sizeof(text)) < 0)
            return false;
        if (text == 0)
            return true;
        if (copy_string_from_user(stack->page, text, stack->top) < 0 ||
            !push_argument(stack, stack->page))
            return false;
    }
}

// Pushes argv itself, and maps the page above the program and the guard page.
static bool attach_stack(struct new_stack *stack, struct program_image *image)
{
    uint64 base = image->size + PAGE_SIZE;

    for (int i = 0; i < stack->argc; i++)
        stack->argv[i] += base;
    if (base >= USER_LIMIT || !push(stack, stack->argv, (stack->argc + 1) * sizeof(uint64)))
        return false;
    memset(stack->page, 0, stack->top);
    image->size = base + PAGE_SIZE;
    return space_map(image->space, base, stack->page, PTE_READ | PTE_WRITE);
}

static const char *last_component(const char *path)
{
    for (const char *slash = strchr(path, '/'); slash; slash = strchr(path, '/'))
        path = slash + 1;
    return path;
}

static int replace_program(const char *path, struct new_stack *stack)
{
    struct proc *proc = current_proc();
    struct program_image image = {.space = space_create()};

    if (!image.space || !elf_load(path, &image) || !attach_stack(stack, &image)) {
        space_destroy(image.space, image.size);
        return -1;
    }

    struct page_table *old_space = proc->page_table;
    uint64 sp = image.size - PAGE_SIZE + stack->top;

    proc->page_table = image.space;
    paging_activate(image.space);
    space_destroy(old_space, proc->size);
    proc->size = image.size;
    proc->heap = (struct heap){.start = image.size, .dialect = image.dialect};
    strncpy(proc->name, last_component(path), sizeof(proc->name) - 1);
    *proc->frame = (struct trap_frame){.pc = image.entry, .sp = sp, .a = {stack->argc, sp}};
    return stack->argc;
}

int proc_exec(const char *path, uint64 user_argv)
{
    struct new_stack stack = {.page = page_alloc(1), .top = PAGE_SIZE};

    if (!stack.page)
        return -1;
    page_get(stack.page);

    bool pushed = current_proc()->page_table ? push_user_arguments(&stack, user_argv)
                                             : push_argument(&stack, path);
    int argc = pushed ? replace_program(path, &stack) : -1;

    page_put(stack.page);
    return argc;
}
