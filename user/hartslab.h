// The system calls and library functions that hartslab adds to those of user.h. A program may
// define any of these names itself: its own definition wins.
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#include "user/user.h"

// Defined in kernel/abi/ and kernel/slab_stats.h.
struct bitmap_info;
struct dirent;
struct kmem_holder;
struct kmem_report;
struct mem_info;
struct node_info;
struct proc_info;

// System calls. Each gives -1 when it fails.
int poweroff(int status);        // QEMU exits with that status, or with 1 if it is not 0 to 255
int setaffinity(uint hart_mask); // the harts to run on; fork() inherits them
int hartcount(void);
int gethart(void);
uint64 clockns(void);
int procinfo(struct proc_info *table, int max);
int yield(void);
int getbootarg(const char *name, char *value, int size);

// Describes a node of memory. They count from 0; -1 after the last.
int nodeinfo(unsigned node, struct node_info *info);

// Read, tune and dump the caches, and set the log's switch: see kernel/slab_stats.h.
long slabctl(const char *cache, int what, long value);
int slabreport(struct kmem_report *report, int exact);
long slabholders(const char *caches, int only_new, struct kmem_holder *holders, unsigned room);
int slabmark(void);
int dumpcache(const char *cache);
int debugset(int on);
int tracemute(int on);

// Measurements. Their structures are in kernel/abi/.
int meminfo(struct mem_info *info, int flags);
int pagebench(int what, void *request);
long bitmapslab(int what, long arg, void *out);
long benchctl(int what, void *arg);

// Self-tests. The first two have more negative codes than -1.
long slabstress(int what, void *arg);
int slabbug(int kind);
long failalloc(long nth);

int readkey(void);             // the next byte typed, at once and without an echo
int jobctl(int what, int arg); // see kernel/abi/job.h

// These two open no file, so they add nothing to the log. listdir() copies up to `max` entries,
// from the one at index `first` and with the unused ones, and gives how many.
int statpath(const char *path, struct stat *info);
int listdir(const char *path, int first, struct dirent *entries, int max);

// These give the length that the whole text needs, as in standard C.
int snprintf(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int vsnprintf(char *buffer, size_t size, const char *format, va_list args);
void vfprintf(int fd, const char *format, va_list args);

extern const char *hartslab_program_name; // argv[0]

// Print "PROGRAM: message" and a newline to standard error. die() then exits with status 1.
void warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
void die(const char *format, ...) __attribute__((format(printf, 1, 2), noreturn));

// Accepts decimal digits and nothing else: no sign, no space, no empty text, no overflow.
bool parse_number(const char *text, uint64 *value);

// The number in `text`, or dies with: WHAT must be a number from MIN to MAX, not 'TEXT'
uint64 number_argument(const char *what, const char *text, uint64 min, uint64 max);

int strncmp(const char *a, const char *b, size_t size);

// As read(), but warns of a failure, which names the file, or for "" the input.
int read_input(int fd, const char *name, char *buffer, int size);

// Copies until the input ends. Gives false, after a warning, if it could not read or write.
bool copy_stream(int from, const char *from_name, const int *to, int to_count);

// Calls `use` on each file named, or on standard input (with the name "") if there is none.
// Gives false if a file could not be opened or a call gave false.
bool for_each_input(char **paths, int count, bool (*use)(int fd, const char *name));

// Something that a program has timed with clockns(). All but `operations` may be left out.
struct measurement {
    const char *workload, *variant; // a panel for each workload, and a curve for each variant
    uint64 harts, size, batch;      // one that takes several values goes on the x axis
    uint64 operations, ns, pages;
};

// Prints a line that `hartslab plot` draws. See bench/examples/guest/pipesize.c.
void print_result(const struct measurement *result);

// The bitmap slab's objects in use in a class, 0 being that of 8 bytes; -1 if there is none such.
int numobj_slab(int class_index);
void print_bitmap_slab(const struct bitmap_info *info);
