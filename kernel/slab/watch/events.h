// How a layer says what it has just done. EVENT(log_refill, cache, ...) calls log_refill(cache,
// ...) if that cache is logging, and otherwise costs a load and a branch. log.h lists the events.
#pragma once

#include "kernel/slab/watch/log.h"

#define EVENT(log, cache, ...)                                                                     \
    (slab_unlikely((cache)->mode == SLAB_LOGGED) ? log(cache, ##__VA_ARGS__) : (void)0)
