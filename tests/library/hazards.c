// What can meet the allocator's locks: cancellation, stdio, callbacks and sandboxes.
#define _GNU_SOURCE
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/library/case.h"

static struct kmem_cache *cache;
static pthread_mutex_t users_lock = PTHREAD_MUTEX_INITIALIZER;

static void *report_with_cancel_pending(void *stray)
{
    pthread_cancel(pthread_self());
    kfree(stray);
    print_kmem_cache_named("kmalloc-64");
    pthread_testcancel();
    return NULL;
}

CASE(a_report_is_no_cancellation_point)
{
    void *result;

    pthread_join(start_thread(report_with_cancel_pending, &result), &result);
    CHECK(result == PTHREAD_CANCELED);
    churn(1000, 64);
    kmem_cache_reap();
}

static void print_with_lock_and_allocation(void *object)
{
    pthread_mutex_lock(&users_lock);
    churn(1, 24);
    printf("%p", object);
    pthread_mutex_unlock(&users_lock);
}

static void *dump_often(void *unused)
{
    for (int i = 0; i < 200; i++)
        print_kmem_cache(cache, print_with_lock_and_allocation);
    return unused;
}

CASE(a_caller_may_hold_stdout_or_a_lock_that_a_printer_takes)
{
    cache = kmem_cache_create("logged", 1000);
    kmem_set_logging(true);

    pthread_t dumper = start_thread(dump_often, NULL);

    while (pthread_tryjoin_np(dumper, NULL) == EBUSY) {
        flockfile(stdout);
        kmem_cache_free(cache, kmem_cache_alloc(cache));
        kmem_cache_reap();
        funlockfile(stdout);
        pthread_mutex_lock(&users_lock);
        kmem_cache_free(cache, kmem_cache_alloc(cache));
        pthread_mutex_unlock(&users_lock);
    }
}

static void give_buffer(void *object)
{
    CHECK((*(void **)object = kmalloc(40)));
}

static void take_buffer(void *object)
{
    kfree(*(void **)object);
}

CASE(a_constructor_may_allocate)
{
    struct kmem_cache_options options = {.construct = give_buffer, .destruct = take_buffer};
    static void *objects[2000];

    churn(1, 40);
    kmem_cache_reap();

    size_t free_pages = hartslab_free_pages();

    cache = kmem_cache_create_with("owners", 64, &options);
    CHECK(kmem_cache_alloc_bulk(cache, 2000, objects));
    CHECK(ksize(*(void **)objects[1999]) == 48);
    kmem_cache_free_bulk(cache, 2000, objects);
    kmem_cache_destroy(cache);
    kmem_cache_reap();
    CHECK(hartslab_free_pages() == free_pages);
}

void forbid(unsigned call)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, steps}) != 0)
        _exit(CANNOT_TRY);
}

static void reap_beside_another_thread(void)
{
    pthread_t other = start_thread(keep_churning, NULL);

    for (int i = 0; i < 100; i++) {
        usleep(500);
        kmem_cache_reap();
    }
    stop_churning(other);
}

CASE(a_sandbox_may_refuse_membarrier_later)
{
    churn(1, 64);
    forbid(SYS_membarrier);
    reap_beside_another_thread();
}

// Stops with a message, unless HARTSLAB_MEMBARRIER=0.
CASE(stops_in_a_sandbox_that_allows_no_fence)
{
    churn(1, 64);
    forbid(SYS_membarrier);
    forbid(SYS_sched_setaffinity);
    reap_beside_another_thread();
}
