// `oom CASE`: what the kernel promises when memory is out. A case exits with 0 if that holds.
#pragma once

#include "kernel/fcntl.h"
#include "user/lib/caches.h"

#define PAGE 4096

#define require(condition) ((condition) ? (void)0 : die("line %d: not %s", __LINE__, #condition))

// nth.c: fails each allocation of a system call in turn.
void fail_every_allocation(const char *call);
void report_exec_worked(void) __attribute__((noreturn));

// full.c: with memory really full.
void reclaims_everything(void);
void keeps_capacity(char *command);
void works_when_full(void);
void reclaims_on_all_harts(void);
void opens_ten_thousand_files(void);

// main.c
unsigned long free_pages(int meminfo_flags);
const struct cache_list *read_caches(void); // needs no memory
int wait_status(void);
