// The miniature's start, and the work that shows whether the port runs.
#include "defs.h"
#include "memlayout.h"

#define MOST_FILES 600

void push_off(void)
{
}

void pop_off(void)
{
}

int cpuid(void)
{
    return 0;
}

static int count_pages(void)
{
    static void *pages[RAM_PAGES];
    int count = 0;

    while (count < RAM_PAGES && (pages[count] = kalloc()))
        count++;
    for (int i = 0; i < count; i++)
        kfree(pages[i]);
    return count;
}

int main(void)
{
    static struct file *files[MOST_FILES];
    int count = 0;

    kinit();
    fileinit();

    int pages = count_pages();

    printf("a line left unfinished");
    pipeclose(pipealloc());
    while (count < MOST_FILES && (files[count] = filealloc()))
        count++;
    for (int i = 0; i < count; i++)
        fileclose(files[i]);
    printf("%d files, %d pages lost\n", count, pages - count_pages());
    return 0;
}
