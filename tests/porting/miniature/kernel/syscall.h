// The miniature's system call numbers.
#define SYS_fork 1
#ifdef SOME_LAB
#define SYS_last 36
#endif
#define SYS_sync 22
