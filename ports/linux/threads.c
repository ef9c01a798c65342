// Each thread gets the first free record, and with it a hart, whose magazines it inherits.

#define _GNU_SOURCE
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "ports/linux/parts.h"

#define RECORDS_PER_BLOCK 128

struct slab_lock threads_roster;
struct host_thread threads_stranger = {.gate = HOST_GATE_CLOSED,
                                       .shares[0 ... HOST_CLASSES - 1] = &slab_no_share};
HOST_THREAD_LOCAL struct host_thread *host_self = &threads_stranger;
unsigned host_hart_count;

// The roster's lock guards these. Records are never freed, and are listed oldest first.
static struct host_thread first_block[RECORDS_PER_BLOCK];
static struct host_thread *first_record, *last_record;
static unsigned record_count;
static unsigned records_at_next_sweep = 2;
static pid_t process;

static pthread_key_t exit_key;
static bool has_exit_key;

static void free_record(struct host_thread *thread)
{
    guard_close_gate(thread);
    thread->id = 0;
}

// A thread that allocates in the last round of key destructors, or later, ends with no word to us.
// Looking for such threads each time the roster has doubled costs a system call or two a thread.
static void sweep_ended_threads(void)
{
    unsigned living = 0;

    if (getpid() != process)
        return; // a child of a bare clone(): the numbers on the roster are its parent's
    for (struct host_thread *thread = first_record; thread; thread = thread->next) {
        if (system_call(SYS_tgkill, process, thread->id, 0, 0) == -ESRCH &&
            !__atomic_load_n(&thread->busy, __ATOMIC_ACQUIRE))
            free_record(thread);
        else
            living++;
    }
    records_at_next_sweep = 2 * living;
}

// NULL when memory is out.
static struct host_thread *add_record(void)
{
    struct host_thread *thread;

    if (record_count == 0)
        thread = first_block;
    else if (record_count % RECORDS_PER_BLOCK != 0)
        thread = last_record + 1;
    else
        thread = system_map(NULL, sizeof(first_block));
    if (!thread)
        return NULL;
    guard_close_gate(thread);
    thread->hart = record_count;
    if (record_count >= SLAB_MAX_HARTS)
        thread->hart = OWN_HARTS + record_count % SHARED_HARTS;
    else
        __atomic_store_n(&host_hart_count, record_count + 1, __ATOMIC_RELEASE);
    if (last_record)
        last_record->next = thread;
    else
        first_record = thread;
    last_record = thread;
    record_count++;
    return thread;
}

static struct host_thread *find_free_record(void)
{
    struct host_thread *thread = first_record;

    while (thread && thread->id != 0)
        thread = thread->next;
    return thread;
}

static struct host_thread *take_record(void)
{
    slab_port_lock(&threads_roster);

    struct host_thread *thread = find_free_record();

    if (!thread && record_count >= records_at_next_sweep) {
        sweep_ended_threads();
        thread = find_free_record();
    }
    if (!thread)
        thread = add_record();
    if (thread)
        thread->id = gettid();
    slab_port_unlock(&threads_roster);
    return thread;
}

void threads_join(void)
{
    struct host_thread *thread;

    while (!(thread = take_record()))
        system_nap(); // until there is memory for a record, or another thread ends
    host_self = thread;

    // This may call malloc(), which may be us. If it fails, a sweep will find the record.
    if (__atomic_load_n(&has_exit_key, __ATOMIC_RELAXED))
        pthread_setspecific(exit_key, thread);
}

// The second trim gives back all that the first saw, since nothing was used in between.
static void leave_roster(void *thread)
{
    kmem_trim();
    kmem_trim();
    slab_port_lock(&threads_roster);
    free_record(thread);
    host_self = &threads_stranger;
    slab_port_unlock(&threads_roster);
}

void threads_start(void)
{
    process = getpid();
    has_exit_key = pthread_key_create(&exit_key, leave_roster) == 0;
}

// A plug-in that was linked with the static library takes leave_roster() with it when it goes.
__attribute__((destructor)) static void delete_exit_key(void)
{
    if (__atomic_exchange_n(&has_exit_key, false, __ATOMIC_RELAXED))
        pthread_key_delete(exit_key);
}

void threads_forget_others(void)
{
    process = getpid();
    for (struct host_thread *thread = first_record; thread; thread = thread->next) {
        if (thread == host_self) {
            thread->id = gettid();
        } else {
            free_record(thread);
            thread->busy = 0; // it may have been about to find its gate closed
        }
    }
}
