// An allocator that knows which objects are live. main.c has its two functions.
#include "kernel/bench/allocator.h"

void *ledger_alloc(struct pool pool);
void ledger_free(struct pool pool, void *object);

BENCH_ALLOCATOR("ledger", "fails on a second free", .alloc = ledger_alloc, .free = ledger_free);
