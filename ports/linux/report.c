// The log, the dumps and the reports.
//
// Nothing is printed inside the guard: stdout's lock may be held by a thread that is waiting to
// allocate, and a write can block or be cancelled. Text is queued instead, with the calls that a
// dump is to make to its user's printer, and the thread prints the queue once it has left.

#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ports/linux/parts.h"

#define QUEUE_BYTES ((size_t)64 * 1024)

// As malloc(), the library is called by stdio itself, and stdout is the program's alone.
#define USES_STDIO  (!HOST_IS_MALLOC)
#define REPORT_FILE (USES_STDIO ? STDOUT_FILENO : STDERR_FILENO)

// A queue holds text. A NUL in it is followed by one of these.
struct object_call {
    void (*print_obj)(void *);
    void *object;
    size_t size;
};

struct queue {
    char *bytes;
    size_t length;
    size_t capacity;
};

static struct slab_lock log_lock; // guards these two
static struct queue waiting;
static bool is_dump_printing; // its thread holds stdout, and will print all that is queued

static HOST_THREAD_LOCAL struct {
    unsigned log_depth;
    unsigned dump_depth;
    int cancel_state; // from before the dump
    bool has_queued;
    bool is_printing;
} self;

void slab_port_log_begin(void)
{
    if (self.log_depth++ == 0)
        slab_port_lock(&log_lock);
}

static void empty_queue(struct queue *queue, void (*put_text)(const char *, size_t),
                        void (*put_object)(const struct object_call *))
{
    for (size_t at = 0; at < queue->length;) {
        size_t length = strnlen(queue->bytes + at, queue->length - at);
        struct object_call call;

        put_text(queue->bytes + at, length);
        at += length;
        if (at < queue->length) {
            memcpy(&call, queue->bytes + at + 1, sizeof(call));
            at += 1 + sizeof(call);
            if (put_object)
                put_object(&call);
        }
    }
    queue->length = 0;
}

static void write_directly(const char *text, size_t length)
{
    system_write(REPORT_FILE, text, length);
}

void slab_port_log_end(void)
{
    if (--self.log_depth > 0)
        return;
    if (!USES_STDIO)
        empty_queue(&waiting, write_directly, NULL);
    slab_port_unlock(&log_lock);
}

static void discard_queue(struct queue *queue)
{
    if (queue->bytes)
        system_unmap(queue->bytes, queue->capacity);
    *queue = (struct queue){0};
}

// Holds the log. Returns false when memory is out.
static bool enqueue(const void *bytes, size_t length)
{
    if (!waiting.bytes || waiting.length + length > waiting.capacity) {
        size_t capacity = waiting.capacity ? 2 * waiting.capacity : QUEUE_BYTES;
        struct queue larger = {system_map(NULL, capacity), waiting.length, capacity};

        if (!larger.bytes)
            return false;
        if (waiting.length)
            memcpy(larger.bytes, waiting.bytes, waiting.length);
        discard_queue(&waiting);
        waiting = larger;
    }
    memcpy(waiting.bytes + waiting.length, bytes, length);
    waiting.length += length;
    self.has_queued = USES_STDIO;
    host_self->quick_leaves = 0;
    return true;
}

void report_text(const char *text)
{
    if (!enqueue(text, strlen(text))) { // better ahead of stdout's buffer than lost
        empty_queue(&waiting, write_directly, NULL);
        write_directly(text, strlen(text));
    }
}

void report_object(void (*print_obj)(void *), void *object, size_t size)
{
    struct object_call call = {print_obj, object, size};
    char bytes[1 + sizeof(call)] = "";

    memcpy(bytes + 1, &call, sizeof(call));
    if (print_obj && !enqueue(bytes, sizeof(bytes)))
        report_text("out of memory");
}

static void print_text(const char *text, size_t length)
{
    fwrite(text, 1, length, stdout);
}

static void print_object(const struct object_call *call)
{
    sanitizers_expose(call->object, call->size);
    call->print_obj(call->object);
}

// Holds stdout, which keeps the queue's order. Others go on queueing meanwhile.
static void print_queue(void)
{
    struct queue printed = {0};
    int saved_errno = errno;

    self.is_printing = true;
    do {
        empty_queue(&printed, print_text, print_object);
        discard_queue(&printed);
        slab_port_log_begin();
        printed = waiting;
        waiting = (struct queue){0};
        slab_poke(is_dump_printing, is_dump_printing && printed.bytes);
        slab_port_log_end();
    } while (printed.bytes);
    fflush(stdout);
    self.has_queued = false;
    self.is_printing = false;
    errno = saved_errno;
}

// It does not wait for a dump, whose printer may be waiting for a lock that our caller holds.
// A dump that is seen to be printing ends only once it finds the queue empty, with our text gone.
void report_print_own(void)
{
    int cancel_state;

    if (!self.has_queued || self.is_printing || self.dump_depth)
        return;
    for (unsigned turns = 0; ftrylockfile(stdout) != 0; turns++) {
        if (slab_peek(is_dump_printing)) {
            self.has_queued = false;
            return;
        }
        system_wait(turns);
    }
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    print_queue();
    funlockfile(stdout);
    pthread_setcancelstate(cancel_state, NULL);
}

// With stdout held from before the pause, no other thread can come to call the dump's printer. The
// pages that are freed meanwhile are held back, so that it sees objects, if perhaps free ones.
void report_begin_dump(void)
{
    if (self.dump_depth++ > 0)
        return;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &self.cancel_state);
    flockfile(stdout);
    slab_port_log_begin();
    slab_poke(is_dump_printing, true);
    slab_poke(heap_holds_frees, true);
    slab_port_log_end();
}

void report_end_dump(void)
{
    if (self.dump_depth == 1) {
        print_queue();
        slab_port_enter();
        heap_release_frees();
        slab_port_leave();
        funlockfile(stdout);
        pthread_setcancelstate(self.cancel_state, NULL);
    }
    self.dump_depth--;
}

void report_forget_others(void)
{
    waiting.length = 0;
    if (self.dump_depth == 0) {
        is_dump_printing = false;
        heap_release_frees();
    }
}

static void write_error(const char *text)
{
    system_write(STDERR_FILENO, text, strlen(text));
}

// The report that led here is still in the queue.
void slab_port_panic(const char *message)
{
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    if (USES_STDIO && ftrylockfile(stdout) == 0)
        fflush(stdout);
    slab_port_log_begin();
    empty_queue(&waiting, write_directly, NULL);
    write_error("hartslab: ");
    write_error(message);
    write_error("\n");
    abort();
}
