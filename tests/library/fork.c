// A fork() stops the other threads' allocations, so it must wait for no lock that they hold.
#define _GNU_SOURCE
#include <errno.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/library/case.h"

#define HANG_SECONDS    120
#define A_WHILE_IN_USEC 50000

static sem_t is_ready, may_go;
static pthread_mutex_t librarys_lock = PTHREAD_MUTEX_INITIALIZER;

CASE(the_child_of_a_fork_can_allocate)
{
    pthread_t other = start_thread(keep_churning, NULL);

    for (int i = 0; i < 100; i++) {
        int status;

        if (fork() == 0) {
            churn(3000, 200);
            kmem_cache_reap();
            _exit(0);
        }
        CHECK(wait(&status) > 0 && status == 0);
    }
    stop_churning(other);
}

static void fork_and_wait(void)
{
    pid_t child = fork();

    if (child == 0)
        _exit(0);
    CHECK(waitpid(child, NULL, 0) == child);
}

// popen() allocates under its lock once it has many other streams to close in its child.
static void *open_pipes(void *unused)
{
    for (int i = 0; i < 100; i++)
        CHECK(popen("exit", "r"));
    for (int i = 0; i < 300; i++)
        CHECK(pclose(popen("exit 3", "r")) == W_EXITCODE(3, 0));
    return unused;
}

CASE(malloc_lets_one_thread_fork_while_another_calls_popen)
{
    skip_if_emulated();
    alarm(HANG_SECONDS);
    unsetenv("LD_PRELOAD");

    pthread_t other = start_thread(open_pipes, NULL);

    while (pthread_tryjoin_np(other, NULL) == EBUSY)
        fork_and_wait();
}

// The C library's list of handlers outgrows its first array.
static void *add_handlers(void *unused)
{
    free(malloc(1));
    sem_post(&is_ready);
    sem_wait(&may_go);
    for (int i = 0; i < 100; i++)
        CHECK(pthread_atfork(NULL, NULL, NULL) == 0);
    return unused;
}

static void let_the_other_go(void)
{
    before_membarrier = NULL;
    sem_post(&may_go);
    usleep(A_WHILE_IN_USEC);
}

CASE(malloc_lets_one_thread_fork_while_another_adds_handlers)
{
    alarm(HANG_SECONDS);
    sem_init(&is_ready, 0, 0);
    sem_init(&may_go, 0, 0);
    kmalloc_init(); // or the start of the linked library would be the first to call membarrier()

    pthread_t other = start_thread(add_handlers, NULL);

    sem_wait(&is_ready);
    before_membarrier = let_the_other_go;
    fork_and_wait();
    if (before_membarrier)
        _exit(CANNOT_TRY);
    pthread_join(other, NULL);
}

static void lock_library(void)
{
    pthread_mutex_lock(&librarys_lock);
}

static void unlock_library(void)
{
    pthread_mutex_unlock(&librarys_lock);
}

// As another library's constructor may, this runs before ours and before any malloc().
static void start_library(void)
{
    pthread_atfork(lock_library, unlock_library, unlock_library);
}
static void (*const early)(void) __attribute__((used, section(".preinit_array"))) = start_library;

static void *allocate_in_library(void *unused)
{
    lock_library();
    sem_post(&is_ready);
    usleep(A_WHILE_IN_USEC);
    free(malloc(1));
    unlock_library();
    return unused;
}

CASE(malloc_may_be_called_under_a_lock_that_an_earlier_fork_handler_takes)
{
    alarm(HANG_SECONDS);
    sem_init(&is_ready, 0, 0);

    pthread_t other = start_thread(allocate_in_library, NULL);

    sem_wait(&is_ready);
    fork_and_wait();
    pthread_join(other, NULL);
}
