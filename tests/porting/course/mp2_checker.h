// Stands in for the course's checker, which the port may not change.
#include "slab.h"

#include "param.h"
#include "riscv.h"

#define ON       1
#define debug    printf
#define initlock (void)
#define PRINTED  "tp: 0, ref: 0, readable: 0, writable: 0, pipe: 0x0, ip: 0x0, off: 0, major: 0"

int get_mode(void);
unsigned long sys_printfslab(void);

_Static_assert(sizeof(((struct kmem_cache *)0)->name) == 32, "the template's value wins");
