// Stands between a workload and an allocator, and follows the objects. It stops the job when one is
// handed out while it is in use, and counts those that lie in another node's memory.
#pragma once

#include "kernel/abi/bench.h"
#include "kernel/bench/allocator.h"

bool audit_open(const struct allocator *allocator, struct job *job); // false when memory is out
void audit_collect(struct bench_result *result);
void audit_close(void);

void *audit_alloc(struct pool pool);
void audit_free(struct pool pool, void *object);
bool audit_alloc_bulk(struct pool pool, size_t count, void **objects);
void audit_free_bulk(struct pool pool, size_t count, void **objects);
void audit_shrink(struct pool pool);
