#include "kernel/bench/histogram.h"

#define STEP (HISTOGRAM_EXACT / HISTOGRAM_STEPS) // the width of the first inexact buckets

static unsigned bucket_of(uint64 value)
{
    unsigned doublings = 0;

    if (value < HISTOGRAM_EXACT)
        return value;
    for (; value >= 2UL * HISTOGRAM_EXACT; value /= 2)
        doublings++;
    return HISTOGRAM_EXACT + doublings * HISTOGRAM_STEPS + (value - HISTOGRAM_EXACT) / STEP;
}

static uint64 bucket_start(uint64 bucket)
{
    if (bucket < HISTOGRAM_EXACT)
        return bucket;
    bucket -= HISTOGRAM_EXACT;
    return (HISTOGRAM_EXACT + bucket % HISTOGRAM_STEPS * STEP) << (bucket / HISTOGRAM_STEPS);
}

void histogram_record(struct histogram *histogram, uint64 value)
{
    histogram->counts[bucket_of(value)]++;
    if (value > histogram->max)
        histogram->max = value;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        into->counts[i] += from->counts[i];
    if (from->max > into->max)
        into->max = from->max;
}

uint64 histogram_percentile(const struct histogram *histogram, unsigned per_mille)
{
    uint64 total = 0, seen = 0;

    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++)
        total += histogram->counts[i];
    for (unsigned i = 0; i < HISTOGRAM_BUCKETS; i++) {
        seen += histogram->counts[i];
        if (seen * 1000 >= total * per_mille)
            return bucket_start(i);
    }
    return histogram->max;
}
