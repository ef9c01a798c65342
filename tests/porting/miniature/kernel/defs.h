// The miniature's declarations.
#pragma once

typedef unsigned uint;
typedef unsigned long uint64;

struct file {
    int type, ref, readable, writable, off, major;
    void *pipe, *ip;
    char padding[464];
};

struct pipe;

// One hart needs no locks.
#define acquire(lock) ((void)(lock))
#define release(lock) ((void)(lock))

void *memset(void *to, int value, unsigned long size);
void kinit(void);
void *kalloc(void);
void kfree(void *page);
void fileinit(void);
struct file *filealloc(void);
void fileclose(struct file *closed);
struct pipe *pipealloc(void);
void pipeclose(struct pipe *closed);
int printf(const char *format, ...);
void panic(const char *message);
void uart_send(char byte);
