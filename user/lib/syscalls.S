// A function for each system call. The arguments are already where the kernel expects them.
#include "kernel/syscall.h"
#include "kernel/vm.h"

.macro stub name, number, second
    .section .text.\name, "ax"
    .global \name
    .type \name, @function
\name:
    .ifnb \second
    li a1, \second
    .endif
    li a7, \number
    ecall
    ret
    .size \name, . - \name
.endm

stub fork, SYS_fork
stub exit, SYS_exit
stub wait, SYS_wait
stub pipe, SYS_pipe
stub read, SYS_read
stub kill, SYS_kill
stub exec, SYS_exec
stub fstat, SYS_fstat
stub chdir, SYS_chdir
stub dup, SYS_dup
stub getpid, SYS_getpid
stub sbrk, SYS_sbrk, SBRK_EAGER
stub sys_sbrk, SYS_sbrk // exec looks for this name (kernel/fs/elf.c)
stub sleep, SYS_sleep
stub pause, SYS_pause
stub uptime, SYS_uptime
stub open, SYS_open
stub write, SYS_write
stub mknod, SYS_mknod
stub unlink, SYS_unlink
stub link, SYS_link
stub mkdir, SYS_mkdir
stub close, SYS_close
stub debugswitch, SYS_debugswitch
stub printfslab, SYS_printfslab
stub poweroff, SYS_poweroff
stub setaffinity, SYS_setaffinity
stub hartcount, SYS_hartcount
stub gethart, SYS_gethart
stub clockns, SYS_clockns
stub procinfo, SYS_procinfo
stub yield, SYS_yield
stub getbootarg, SYS_getbootarg
stub slabctl, SYS_slabctl
stub tracemute, SYS_tracemute
stub meminfo, SYS_meminfo
stub pagebench, SYS_pagebench
stub bitmapslab, SYS_bitmapslab
stub benchctl, SYS_benchctl
stub slabstress, SYS_slabstress
stub slabbug, SYS_slabbug
stub failalloc, SYS_failalloc
stub readkey, SYS_readkey
stub slabreport, SYS_slabreport
stub slabholders, SYS_slabholders
stub slabmark, SYS_slabmark
stub nodeinfo, SYS_nodeinfo
stub dumpcache, SYS_dumpcache
stub debugset, SYS_debugset
stub jobctl, SYS_jobctl
stub statpath, SYS_statpath
stub listdir, SYS_listdir
