// System call numbers: the number goes in a7, arguments from a0, the result comes back in a0.
#pragma once

// xv6 and the course.
#define SYS_fork        1
#define SYS_exit        2
#define SYS_wait        3
#define SYS_pipe        4
#define SYS_read        5
#define SYS_kill        6
#define SYS_exec        7
#define SYS_fstat       8
#define SYS_chdir       9
#define SYS_dup         10
#define SYS_getpid      11
#define SYS_sbrk        12
#define SYS_sleep       13
#define SYS_pause       SYS_sleep // its name since 2025
#define SYS_uptime      14
#define SYS_open        15
#define SYS_write       16
#define SYS_mknod       17
#define SYS_unlink      18
#define SYS_link        19
#define SYS_mkdir       20
#define SYS_close       21
#define SYS_debugswitch 22
#define SYS_printfslab  23

// Our own.
#define SYS_poweroff    64
#define SYS_setaffinity 65
#define SYS_hartcount   66
#define SYS_gethart     67
#define SYS_clockns     68
#define SYS_procinfo    69
#define SYS_yield       70
#define SYS_getbootarg  71
#define SYS_slabholders 72
#define SYS_slabctl     73
#define SYS_tracemute   74
#define SYS_meminfo     75
#define SYS_pagebench   76
#define SYS_bitmapslab  77
#define SYS_benchctl    78
#define SYS_slabstress  79
#define SYS_slabbug     80
#define SYS_failalloc   81
#define SYS_readkey     82
#define SYS_slabreport  83
#define SYS_dumpcache   84
#define SYS_debugset    85
#define SYS_slabmark    86
#define SYS_jobctl      88
#define SYS_statpath    89
#define SYS_listdir     90
#define SYS_nodeinfo    96
