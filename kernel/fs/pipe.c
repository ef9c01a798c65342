#include "kernel/fs/pipe.h"

#include "kernel/lib/spinlock.h"
#include "kernel/proc/usercopy.h"
#include "kernel/proc/wait.h"
#include "kernel/slab.h"

#define PIPE_CAPACITY 512

struct pipe {
    struct spinlock lock; // guards the rest
    bool has_reader;
    bool has_writer;
    uint start;  // of the waiting bytes in `ring`
    uint length; // how many wait
    struct wait_queue readers;
    struct wait_queue writers;
    char ring[PIPE_CAPACITY];
};

static struct kmem_cache *pipe_cache;

bool pipes_init(void)
{
    pipe_cache = kmem_cache_create_with("pipe", sizeof(struct pipe), NULL);
    return pipe_cache != NULL;
}

struct pipe *pipe_create(void)
{
    struct pipe *pipe = kmem_cache_alloc(pipe_cache);

    if (pipe == NULL)
        return NULL;
    pipe->lock = (struct spinlock){0};
    pipe->has_reader = true;
    pipe->has_writer = true;
    pipe->start = 0;
    pipe->length = 0;
    pipe->readers = (struct wait_queue){0};
    pipe->writers = (struct wait_queue){0};
    return pipe;
}

void pipe_close(struct pipe *pipe, bool write_end)
{
    spin_lock(&pipe->lock);
    if (write_end)
        pipe->has_writer = false;
    else
        pipe->has_reader = false;

    bool in_use = pipe->has_reader || pipe->has_writer;
    if (in_use)
        wake_all(write_end ? &pipe->readers : &pipe->writers);
    spin_unlock(&pipe->lock);
    if (!in_use)
        kmem_cache_free(pipe_cache, pipe);
}

// How many bytes from `position` on can be copied in one piece.
static uint run_length(uint position, uint available, uint wanted)
{
    uint run = PIPE_CAPACITY - position;

    if (run > available)
        run = available;
    return run < wanted ? run : wanted;
}

// The caller holds the lock.
static long take_bytes(struct pipe *pipe, uint64 user_dst, uint n)
{
    uint done = 0;

    while (pipe->length == 0 && pipe->has_writer) {
        if (!wait_on_killable(&pipe->readers, &pipe->lock))
            return -1;
    }
    while (done < n && pipe->length > 0) {
        uint run = run_length(pipe->start, pipe->length, n - done);

        if (copy_to_user(user_dst + done, &pipe->ring[pipe->start], run) < 0)
            return done > 0 ? (long)done : -1; // what has left the pipe must be reported
        pipe->start = (pipe->start + run) % PIPE_CAPACITY;
        pipe->length -= run;
        done += run;
    }
    return done;
}

long pipe_read(struct pipe *pipe, uint64 user_dst, uint n)
{
    spin_lock(&pipe->lock);
    long result = take_bytes(pipe, user_dst, n);
    wake_all(&pipe->writers);
    spin_unlock(&pipe->lock);
    return result;
}

// The caller holds the lock.
static long give_bytes(struct pipe *pipe, uint64 user_src, uint n)
{
    // A write that can fit waits until it does, so that no other writer's bytes land inside it.
    uint room_needed = n <= PIPE_CAPACITY ? n : 1;
    uint done = 0;

    while (done < n) {
        uint room = PIPE_CAPACITY - pipe->length;

        if (!pipe->has_reader)
            return -1;
        if (room < room_needed) {
            wake_all(&pipe->readers);
            if (!wait_on_killable(&pipe->writers, &pipe->lock))
                return -1;
            continue;
        }

        uint end = (pipe->start + pipe->length) % PIPE_CAPACITY;
        uint run = run_length(end, room, n - done);
        if (copy_from_user(&pipe->ring[end], user_src + done, run) < 0)
            return -1;
        pipe->length += run;
        done += run;
        room_needed = 1;
    }
    return done;
}

long pipe_write(struct pipe *pipe, uint64 user_src, uint n)
{
    spin_lock(&pipe->lock);
    long result = give_bytes(pipe, user_src, n);
    wake_all(&pipe->readers);
    spin_unlock(&pipe->lock);
    return result;
}
