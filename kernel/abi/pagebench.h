// What the pagebench system call takes and gives.
#pragma once

#define PAGEBENCH_MAX_LOAD       95
#define PAGEBENCH_MAX_OPERATIONS 1000000000UL
#define PAGEBENCH_MAX_SAMPLES    1000
#define PAGEBENCH_LARGEST        64 // pages in the largest request of any trace

enum pagebench_call {
    PAGEBENCH_TRACE, // takes a struct pagebench_request
    PAGEBENCH_HOLD,  // takes a struct hold_request
};

// The sizes that a trace asks for.
enum pagebench_trace {
    TRACE_SINGLE, // one page
    TRACE_POWERS, // 1, 2, 4, ... 64 pages, each as often
    TRACE_MIXED,  // 1, 2, 3-4, 5-8, ... 33-64 pages, each range as often
    TRACE_COUNT,
};

// One stretch of a trace, and the free memory at its end.
struct pagebench_sample {
    unsigned long operations; // allocations and frees
    unsigned long ns;
    unsigned long failures;    // allocations that found no block
    unsigned long asked_pages; // what the trace would hold had none failed
    unsigned long free_pages;
    unsigned long free_blocks;
    unsigned long largest_block;
    unsigned long stranded_pages; // free, but of no use to requests of PAGEBENCH_LARGEST pages
};

struct pagebench_request {
    unsigned trace; // an enum pagebench_trace
    unsigned load;  // the share of all pages to hold, in percent
    unsigned long seed;
    unsigned long operations; // after the load is reached; at least one for each sample
    unsigned long sample_count;
    struct pagebench_sample *samples;
};

enum hold_allocator {
    HOLD_PERCPU,
    HOLD_LOCKED,
    HOLD_KMALLOC,
    HOLD_BITMAP,
    HOLD_PAGE,
    HOLD_ALLOCATORS,
};

// Asks what an object allocator holds while `count` objects of `size` bytes are live.
struct hold_request {
    unsigned allocator; // an enum hold_allocator
    unsigned size;      // at least that of a pointer
    unsigned long count;
    unsigned long held_bytes; // the answer: 0 if the allocator cannot serve that many of that size
};
