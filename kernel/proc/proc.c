// The life of a process: fork, exit, wait and kill. Only fork allocates, so the others work with
// memory full.
#include "kernel/proc/proc.h"

#include "kernel/arch/power.h"
#include "kernel/arch/stack.h"
#include "kernel/arch/trap.h"
#include "kernel/debug.h"
#include "kernel/lib/string.h"
#include "kernel/proc/slack.h"
#include "kernel/proc/space.h"
#include "kernel/proc/usercopy.h"
#include "kernel/slab.h"

#define MAX_PID     __INT_MAX__
#define MAX_NOTICES 256

// What wait() says of a child.
struct exit_notice {
    int pid;
    int status;
};

static struct kmem_cache *proc_cache;
static struct proc *init_proc;

static struct {
    struct spinlock lock; // guards the rest, and each process's place in the family
    struct list_head all; // oldest first
    int last_pid;
    bool pids_wrapped;
    int killed_job;

    // An orphan is freed as it exits, so that a slow init cannot make fork fail. Only this is left
    // for init to wait for. If init never does, the oldest notices are lost.
    struct exit_notice notices[MAX_NOTICES];
    unsigned notices_posted, notices_taken; // counts, which wrap
} family __attribute__((aligned(CACHE_LINE))) = {.all = LIST_HEAD_INIT(family.all)};

// A process that will begin in `start`, with no memory or files yet. NULL if there is no room.
static struct proc *proc_create(void (*start)(void))
{
    struct trap_frame *stack_top = stack_alloc();

    if (!stack_top)
        return NULL;

    struct proc *proc = kmem_cache_zalloc(proc_cache);

    if (!proc) {
        stack_free(stack_top);
        return NULL;
    }
    proc->frame = stack_top - 1;
    context_init(&proc->context, start, proc->frame);
    proc->state = PROC_BLOCKED;
    proc->hart = hart_id();
    list_init(&proc->children);
    return proc;
}

static void proc_destroy(struct proc *proc)
{
    space_destroy(proc->page_table, proc->size);
    stack_free(proc->frame + 1);
    kmem_cache_free(proc_cache, proc);
}

// The caller holds the family lock.
static struct proc *find(int pid)
{
    struct proc *proc;

    list_for_each_entry (proc, &family.all, all_link) {
        if (proc->pid == pid)
            return proc;
    }
    return NULL;
}

// The caller holds the family lock.
static int unused_pid(void)
{
    do {
        if (family.last_pid == MAX_PID) {
            family.last_pid = 0;
            family.pids_wrapped = true;
        }
        family.last_pid++;
    } while (family.pids_wrapped && find(family.last_pid));
    return family.last_pid;
}

// Gives a finished process its pid and lets it run. It lasts until `parent` waits or exits.
static int launch(struct proc *proc, struct proc *parent)
{
    spin_lock(&family.lock);
    proc->pid = unused_pid();
    proc->parent = parent;
    proc->killed = proc->job != 0 && proc->job == family.killed_job;
    list_add_tail(&proc->all_link, &family.all);
    if (parent)
        list_add_tail(&proc->sibling_link, &parent->children);
    spin_unlock(&family.lock);
    sched_wake(proc);
    return proc->pid;
}

// The caller holds the family lock.
static void wake_if_waiting(struct proc *parent)
{
    if (parent->waits_for_child)
        sched_wake(parent);
}

// The caller holds the family lock.
static void leave_family(struct proc *proc)
{
    list_del(&proc->sibling_link);
    list_del(&proc->all_link);
}

// The caller holds the family lock.
static void free_orphan(struct proc *orphan)
{
    if (family.notices_posted - family.notices_taken == MAX_NOTICES)
        family.notices_taken++;
    family.notices[family.notices_posted++ % MAX_NOTICES] =
        (struct exit_notice){orphan->pid, orphan->exit_status};
    wake_if_waiting(init_proc);
    leave_family(orphan);
    proc_destroy(orphan);
}

void proc_finish_exit(struct proc *proc)
{
    struct proc *child;

    spin_lock(&family.lock);
    list_for_each_entry_safe (child, &proc->children, sibling_link) {
        child->parent = init_proc;
        child->adopted = true;
        list_move_tail(&child->sibling_link, &init_proc->children);
        if (child->zombie)
            free_orphan(child);
    }
    proc->zombie = true;
    if (proc->adopted)
        free_orphan(proc);
    else
        wake_if_waiting(proc->parent);
    spin_unlock(&family.lock);
}

void proc_init(void)
{
    // Single pages, so that fragmented memory cannot make fork fail.
    const struct kmem_cache_options options = {.flags = KMEM_ONE_PAGE};

    sched_init();
    proc_cache = kmem_cache_create_with("proc", sizeof(struct proc), &options);
    if (!proc_cache)
        panic("no memory for the process cache");
}

static void start_first(void)
{
    irq_on();
    load_init();
    user_return(current_proc()->frame);
}

void proc_start_first(void)
{
    init_proc = proc_create(start_first);
    if (!init_proc)
        panic("no memory for the first process");
    init_proc->affinity = hart_mask_all();
    launch(init_proc, NULL);
}

static void start_child(void)
{
    irq_on();
    if (proc_killed())
        proc_exit(-1);
    user_return(current_proc()->frame);
}

int proc_fork(void)
{
    struct proc *parent = current_proc();
    struct proc *child = proc_create(start_child);

    if (!child)
        return -1;
    child->size = parent->size;
    child->heap = parent->heap;
    child->page_table = space_clone(parent->page_table, parent->size);
    if (child->page_table)
        child->files = file_table_clone(parent->files);
    if (!child->files) {
        proc_destroy(child);
        return -1;
    }
    memcpy(child->name, parent->name, sizeof(child->name));
    child->job = child->child_job = parent->child_job;
    child->affinity = parent->affinity;
    *child->frame = *parent->frame;
    child->frame->a[0] = 0;
    return launch(child, parent);
}

void proc_exit(int status)
{
    struct proc *proc = current_proc();

    if (proc == init_proc) { // nothing could start a shell or collect orphans any more
        printf("init exited with status %d: powering off\n", status);
        power_off(status);
    }
    proc->fail_countdown = 0;
    if (proc->exit_hook)
        proc->exit_hook();
    space_clear(proc->page_table, proc->size);
    proc->size = 0;
    file_table_release(proc->files);
    slack_after_freeing();
    debug_set_muted(&proc->mutes_trace, false);
    proc->exit_status = status;
    sched_exit();
}

// False if the process is killed first. The caller holds the family lock.
static bool sleep_until_child_exits(struct proc *parent)
{
    parent->waits_for_child = true;

    bool alive = sched_block(&family.lock, true);

    parent->waits_for_child = false;
    return alive;
}

// Waits until a child has exited, and fills in `notice`. `*zombie` is that child, or NULL if it is
// freed already. False if there is none, or after a kill. The caller holds the family lock.
static bool await_exit(struct proc *parent, struct exit_notice *notice, struct proc **zombie)
{
    struct proc *child;

    do {
        list_for_each_entry (child, &parent->children, sibling_link) {
            if (child->zombie) {
                *notice = (struct exit_notice){child->pid, child->exit_status};
                *zombie = child;
                return true;
            }
        }
        if (parent == init_proc && family.notices_taken != family.notices_posted) {
            *notice = family.notices[family.notices_taken % MAX_NOTICES];
            return true;
        }
    } while (!list_empty(&parent->children) && sleep_until_child_exits(parent));
    return false;
}

int proc_wait(uint64 user_status)
{
    struct exit_notice notice;
    struct proc *zombie = NULL;

    spin_lock(&family.lock);

    // After a bad address the child can still be waited for.
    if (!await_exit(current_proc(), &notice, &zombie) ||
        (user_status && copy_to_user(user_status, &notice.status, sizeof(int)) < 0)) {
        spin_unlock(&family.lock);
        return -1;
    }
    if (zombie)
        leave_family(zombie);
    else
        family.notices_taken++;
    spin_unlock(&family.lock);
    if (zombie)
        proc_destroy(zombie);
    return notice.pid;
}

// The caller holds the family lock.
static void kill(struct proc *proc)
{
    __atomic_store_n(&proc->killed, true, __ATOMIC_RELAXED);
    sched_wake(proc);
}

int proc_kill(int pid)
{
    spin_lock(&family.lock);

    struct proc *proc = find(pid);
    bool killable = proc && proc != init_proc;

    if (killable)
        kill(proc);
    spin_unlock(&family.lock);
    return killable ? 0 : -1;
}

int proc_kill_job(int job)
{
    struct proc *proc;
    int count = 0;

    spin_lock(&family.lock);
    family.killed_job = job;
    list_for_each_entry (proc, &family.all, all_link) {
        if (proc->job == job && !proc->zombie) {
            kill(proc);
            count++;
        }
    }
    spin_unlock(&family.lock);
    return count;
}

// The caller holds the family lock. What the process itself changes may be a moment old.
static void describe(const struct proc *proc, struct proc_info *info)
{
    static const int shown_as[] = {
        [PROC_RUNNABLE] = PROC_INFO_RUNNABLE, [PROC_RUNNING] = PROC_INFO_RUNNING,
        [PROC_BLOCKING] = PROC_INFO_SLEEPING, [PROC_BLOCKED] = PROC_INFO_SLEEPING,
        [PROC_EXITED] = PROC_INFO_ZOMBIE,
    };

    memset(info, 0, sizeof(*info)); // the padding too
    info->pid = proc->pid;
    info->parent = proc->parent ? proc->parent->pid : 0;
    info->state = shown_as[__atomic_load_n(&proc->state, __ATOMIC_RELAXED)];
    info->hart = (int)proc->hart;
    info->affinity = proc->affinity;
    info->size = proc->size;
    memcpy(info->name, proc->name, sizeof(info->name));
}

int proc_list(uint64 user_array, int max)
{
    struct proc *proc;
    struct proc_info info;
    int count = 0;

    spin_lock(&family.lock);
    list_for_each_entry (proc, &family.all, all_link) {
        if (count >= max)
            break;
        describe(proc, &info);
        if (copy_to_user(user_array + count++ * sizeof(info), &info, sizeof(info)) < 0) {
            count = -1;
            break;
        }
    }
    spin_unlock(&family.lock);
    return count;
}
