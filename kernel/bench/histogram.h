// Counts of durations: exact up to HISTOGRAM_EXACT, and to within a sixteenth beyond.
#pragma once

#include "kernel/types.h"

#define HISTOGRAM_EXACT   512
#define HISTOGRAM_STEPS   16 // buckets from one power of two to the next
#define HISTOGRAM_BUCKETS (HISTOGRAM_EXACT + 56 * HISTOGRAM_STEPS)

struct histogram {
    uint64 max;
    uint64 counts[HISTOGRAM_BUCKETS];
};

void histogram_record(struct histogram *histogram, uint64 value);
void histogram_merge(struct histogram *into, const struct histogram *from);

// The least value, rounded down to its bucket, that `per_mille` of those recorded do not exceed.
uint64 histogram_percentile(const struct histogram *histogram, unsigned per_mille);
