// The races that the design has to survive, each as two or three short tasks.

#include "kmalloc.h"
#include "tests/slab/check.h"
#include "tests/slab/explore/stage.h"
#include "tests/slab/port/machine.h"
#include "tests/slab/port/port.h"

// Hart 0 has used up its active slab. All of that slab's objects are in hart 1's magazine, which is
// full, so that task 1's next free drains into the slab from which task 0 is about to refill.
static void aim_a_drain_at_the_active_slab(void)
{
    allocate_for(1, PER_SLAB);
    allocate_for(2, PER_SLAB);
    port_move_to(1);
    release_for(2, PER_SLAB);
}

// Task 1 holds five slabs' worth that hart 0 allocated, and has freed enough to fill its magazine
// and to leave two slabs empty: its next drains empty a third, which the release rule takes.
static void load_a_consumer(void)
{
    allocate_for(1, 5 * PER_SLAB);
    port_move_to(1);
    release_for(1, 3 * PER_SLAB);
}

// Each task holds objects of the same slabs as the others, and hart 0's magazine has some.
static void deal_objects(void)
{
    for (int round = 0; round < 3; round++)
        for (int task = 0; task < MAX_TASKS; task++)
            allocate_for(task, 1);
    allocate_for(STAGE_HAND, 2);
    release_for(2, 1);
}

static void fill_the_magazine(void)
{
    release_for(2, 2);
}

static void turn_log_on(void)
{
    kmem_set_logging(true);
}

static void drop_magazines(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0);
}

static void leave_no_page(void)
{
    port_leave_pages(0);
}

// Four objects are free, all of them with hart 2, and there is no page for more.
static void leave_the_last_objects_on_hart_2(void)
{
    port_move_to(2);
    allocate_for(2, PER_SLAB);
    release_for(2, PER_SLAB);
    port_leave_pages(0);
}

static void give_each_hart_a_node(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, 2) == 0);
}

// Hart 0's node has three full slabs. Hart 1's magazine is full of their objects, so task 1's next
// free drains to the node from which hart 0's next allocation refills.
static void start_sending_home(void)
{
    give_each_hart_a_node();
    allocate_for(1, 2 * PER_SLAB);
    allocate_for(2, PER_SLAB);
    port_move_to(1);
    release_for(1, PER_SLAB);
}

// Hart 2 is about to drain to that node as well.
static void add_a_second_sender(void)
{
    allocate_for(2, PER_SLAB / 2);
    port_move_to(2);
    release_for(2, PER_SLAB);
}

// Hart 0's node is crowded, and hart 1's next allocation adopts the slab at the head of its list.
// The next free on hart `freer` drains all of that slab's other objects.
static void aim_a_drain_at_an_adoption(int freer)
{
    give_each_hart_a_node();
    for (int slab = 0; slab < 6; slab++) {
        allocate_for(1, 1);
        allocate_for(freer, slab == 5 ? PER_SLAB - 1 : slab == 0);
        allocate_for(STAGE_HAND, slab == 5 ? 0 : PER_SLAB - 1 - (slab == 0));
    }
    allocate_for(freer, PER_SLAB);
    release_for(1, 6);
    kmem_cache_shrink(cache);
    port_move_to(1);
    allocate_for(1, 5 * PER_SLAB); // each new slab costs a look at the crowded node
    port_move_to((unsigned)freer);
    release_for(freer, PER_SLAB);
}

static void aim_a_third_harts_drain(void)
{
    aim_a_drain_at_an_adoption(2);
}

static void aim_the_nodes_own_drain(void)
{
    aim_a_drain_at_an_adoption(0);
}

// The in-cache slab has one free object, at hart 0's node, and hart 2's magazine has another.
static void leave_room_in_the_caches_page(void)
{
    give_each_hart_a_node();
    release_for(STAGE_HAND, 1);
    kmem_cache_shrink(cache);
    port_move_to(2);
    release_for(STAGE_HAND, 1);
}

// Hart 0 has two spare slabs, which hart 1's next trim finds unneeded. The next free on hart 2
// empties a third.
static void let_spares_age(void)
{
    give_each_hart_a_node();
    allocate_for(2, 2 * PER_SLAB);
    allocate_for(1, 2 * PER_SLAB);
    port_move_to(1);
    release_for(2, 2 * PER_SLAB);
    release_for(1, 1);
    CHECK(kmem_trim());
    port_move_to(2);
    allocate_for(2, 1);
    release_for(1, PER_SLAB - 1);
}

// Hart 0 has six spare slabs. Hart 1's next allocation adopts one, and hart 2's next trim releases
// them.
static void aim_a_trim_at_an_adoption(void)
{
    give_each_hart_a_node();
    allocate_for(0, 6 * PER_SLAB);
    release_for(0, 6 * PER_SLAB);
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, PER_SLAB) == 0); // which empties the magazine
    port_move_to(1);
    allocate_for(1, 5 * PER_SLAB);
    port_move_to(2);
    CHECK(kmem_trim());
}

// A second cache, beside the stage's.
static struct kmem_cache *tended;

static void destroy_tended(void)
{
    kmem_cache_destroy(tended);
    tended = NULL;
}

// It has three empty slabs, of one object each.
static void make_tended(void (*construct)(void *), void (*destruct)(void *))
{
    struct kmem_cache_options options = {.construct = construct, .destruct = destruct};
    void *objects[3];

    tended = kmem_cache_create_with("tended", MP2_SLAB_SIZE, &options);
    CHECK(tended && kmem_cache_alloc_bulk(tended, COUNT_OF(objects), objects));
    kmem_cache_free_bulk(tended, COUNT_OF(objects), objects);
}

static void construct_with_a_part(void *object)
{
    *(void **)object = slab_alloc_called(cache);
}

static void destruct_with_its_part(void *object)
{
    slab_free_called(cache, *(void **)object);
}

static void make_a_cache_with_parts(void)
{
    make_tended(construct_with_a_part, destruct_with_its_part);
}

static void construct_with_a_mark(void *object)
{
    scheduler_access(object, sizeof(void *), true, __builtin_return_address(0));
    *(void **)object = object;
}

static void destruct_its_mark(void *object)
{
    scheduler_access(object, sizeof(void *), true, __builtin_return_address(0));
    CHECK(*(void **)object == object);
    *(void **)object = NULL;
}

// Hart 0's next trim runs the destructors.
static void let_destructors_fall_due(void)
{
    make_tended(construct_with_a_mark, destruct_its_mark);
    CHECK(kmem_trim());
}

static void use_tended(void)
{
    void *object = slab_alloc_called(tended);

    CHECK(object);
    destruct_its_mark(object);
    construct_with_a_mark(object);
    slab_free_called(tended, object);
}

// A source of one page.
static struct slab_lock pool_lock;
static char *pool_block;
static void *pool_page;

static void *exchange_pool_page(void *page)
{
    machine_lock(&pool_lock);

    void *old = pool_page;

    pool_page = page;
    machine_unlock(&pool_lock);
    return old;
}

static void *pool_take(void *arg, unsigned long count)
{
    CHECK(!arg && count == 1);
    return exchange_pool_page(NULL);
}

static void pool_give(void *arg, void *page, unsigned long count)
{
    CHECK(!arg && count == 1 && !exchange_pool_page(page));
}

void scenario_tidy(void)
{
    destroy_tended();
    CHECK(!pool_block || pool_page);
    kfree(pool_block);
    pool_block = NULL;
}

// The pool's one slab has an object for every task.
static void make_pool(unsigned flags)
{
    static const struct kmem_page_source source = {pool_take, pool_give, NULL};
    struct kmem_cache_options options = {.flags = flags};

    pool_block = kmalloc(2 * (size_t)MP2_SLAB_SIZE);
    pool_page = pool_block + MP2_SLAB_SIZE;
    tended = kmem_cache_create_from("pool", MP2_SLAB_SIZE / PER_SLAB, &options, &source);
}

static void make_a_pool(void)
{
    make_pool(0);
}

static void make_a_locked_pool(void)
{
    make_pool(KMEM_LOCKED);
}

static void use_the_pool(void)
{
    void *object = slab_alloc_called(tended);

    CHECK(object);
    slab_free_called(tended, object);
}

static void trim(void)
{
    kmem_trim();
}

static void use_the_pool_and_trim(void)
{
    use_the_pool();
    kmem_trim();
}

// Hart 1's next trim hands the only page back.
static void let_the_pools_slab_age(void)
{
    make_a_pool();
    port_move_to(1);
    use_the_pool_and_trim();
}

static void trim_all(void)
{
    kmem_trim_all();
}

static void release_and_allocate(void)
{
    release_for(scheduler_task(), 1);
    allocate_for(scheduler_task(), 1);
}

static void migrate(void)
{
    allocate_for(scheduler_task(), 1);
    port_move_to(1);
    release_for(scheduler_task(), 2);
    allocate_for(scheduler_task(), 1);
}

static void shrink(void)
{
    kmem_cache_shrink(cache);
}

static void dump(void)
{
    print_kmem_cache(cache, NULL);
}

static void resize_magazine(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 1) == 0);
}

static void switch_policy(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_POLICY, KMEM_POLICY_LOCKED) == 0);
    CHECK(kmem_cache_tune(cache, KMEM_SET_POLICY, KMEM_POLICY_PERCPU) == 0);
}

static void switch_tracing(void)
{
    kmem_set_logging(true);
    kmem_set_logging(false);
}

// The stage holds objects, so the cache must be flushed, reported and kept.
static void destroy_in_use(void)
{
    port_expects_reports = true;
    kmem_cache_destroy(cache);
    port_expects_reports = false;
}

// Its pages pass to and from the cache that the other tasks use, or reap.
static void use_another_cache(void)
{
    struct kmem_cache *other = kmem_cache_create_with("other", MP2_SLAB_SIZE, NULL);

    CHECK(other);
    slab_free_called(other, slab_alloc_called(other));
    kmem_cache_destroy(other);
}

static void reap_and_allocate(void)
{
    kmem_cache_reap();
    allocate_for(scheduler_task(), 1);
}

// clang-format off
// KMEM_TRACE without turn_log_on() logs nothing. It tells the stage that there may be a dump.
const struct scenario scenarios[] = {
    {"refill-against-drain", {aim_a_drain_at_the_active_slab},
     {{0, .allocs = 1}, {1, .frees = 3}}, REFILL | DRAIN | WAIT | NO_NEW_SLAB, 0},
    {"refill-against-drain-list", {aim_a_drain_at_the_active_slab},
     {{0, .allocs = 1}, {1, .frees = 3}}, REFILL | DRAIN | WAIT | NO_NEW_SLAB, KMEM_FREE_LIST},
    {"refill-against-drain-random", {aim_a_drain_at_the_active_slab},
     {{0, .allocs = 1}, {1, .frees = 3}}, REFILL | DRAIN | WAIT | NO_NEW_SLAB, KMEM_RANDOM_ORDER},
    {"both-find-the-node-empty", {0},
     {{0, .allocs = 3}, {1, .allocs = 1, .frees = 1}}, TWO_NEW_SLABS, 0},
    {"both-find-the-node-empty-locked", {0},
     {{0, .allocs = 1, .frees = 1}, {1, .allocs = 1, .frees = 1}}, TWO_NEW_SLABS, KMEM_LOCKED},
    {"a-hart-only-frees", {load_a_consumer}, {{0, .allocs = 3}, {1, .frees = 3}}, RELEASE, 0},
    {"a-hart-only-frees-locked", {load_a_consumer},
     {{0, .allocs = 1}, {1, .frees = 3}, {2, .allocs = 1}}, WAIT, KMEM_LOCKED | KMEM_FREE_LIST},
    {"send-against-refill", {start_sending_home},
     {{0, .allocs = 1}, {1, .frees = 1}}, SEND | WAIT | NO_NEW_SLAB, 0},
    {"send-against-refill-list", {start_sending_home},
     {{0, .allocs = 1}, {1, .frees = 1}}, SEND | WAIT | NO_NEW_SLAB, KMEM_FREE_LIST},
    {"send-without-magazines", {start_sending_home, drop_magazines},
     {{0, .allocs = 1, .frees = 1}, {1, .frees = 3}}, SEND | WAIT | NO_NEW_SLAB, KMEM_FREE_LIST},
    {"two-harts-send", {start_sending_home, add_a_second_sender},
     {{0, .allocs = 1}, {1, .frees = 1}, {2, .frees = 1}}, SEND | WAIT | NO_NEW_SLAB, 0},
    {"send-traced", {start_sending_home, turn_log_on},
     {{0, .allocs = 1}, {1, .frees = 1}}, SEND, KMEM_TRACE},
    {"send-against-shrink", {start_sending_home}, {{0, .calls = shrink}, {1, .frees = 1}}, SEND, 0},
    {"send-out-of-memory", {start_sending_home, leave_no_page},
     {{2, .allocs = 1}, {1, .frees = 1}}, SEND, 0},
    {"outbox", {start_sending_home},
     {{0, .allocs = 1}, {1, .frees = 1}}, SEND | WAIT | NO_NEW_SLAB, KMEM_SEND_HOME},
    {"adoption-against-drain", {aim_a_third_harts_drain},
     {{1, .allocs = 1}, {2, .frees = 1}}, SLAB_IS_FOLLOWED | NO_NEW_SLAB, 0},
    {"adoption-against-drain-list", {aim_a_third_harts_drain},
     {{1, .allocs = 1}, {2, .frees = 1}}, SLAB_IS_FOLLOWED | NO_NEW_SLAB, KMEM_FREE_LIST},
    {"adoption-against-own-drain", {aim_the_nodes_own_drain},
     {{0, .frees = 1}, {1, .allocs = 1}}, SEND | NO_NEW_SLAB, 0},
    {"adoption-of-the-caches-page", {leave_room_in_the_caches_page},
     {{1, .allocs = 1}, {2, .calls = trim}}, WAIT | NO_NEW_SLAB, 0},
    {"spares-against-trim", {let_spares_age},
     {{0, .allocs = 1}, {1, .calls = trim}}, WAIT | RELEASE | NO_NEW_SLAB, 0},
    {"adoption-against-trim", {aim_a_trim_at_an_adoption},
     {{1, .allocs = 1}, {2, .calls = trim}}, WAIT | RELEASE | NO_NEW_SLAB, 0},
    {"new-spare-against-trim", {let_spares_age}, {{1, .calls = trim}, {2, .frees = 1}}, WAIT, 0},
    {"spares-out-of-memory", {let_spares_age, leave_no_page},
     {{0, .allocs = 1}, {1, .allocs = 1}}, WAIT, 0},
    {"two-trims", {let_spares_age}, {{0, .calls = trim}, {1, .calls = trim}}, RELEASE, 0},
    {"trim-all", {let_spares_age}, {{0, .allocs = 1}, {1, .calls = trim_all}}, RELEASE, 0},
    {"interrupt-trims", {let_spares_age},
     {{1, .calls = use_another_cache}, {1, .calls = trim, .is_interrupt = true}}, RELEASE, 0},
    {"two-creations", {0},
     {{0, .calls = use_another_cache}, {1, .calls = use_another_cache}}, NO_REFILL, 0},
    {"destroy-against-destructors", {make_a_cache_with_parts},
     {{0, .calls = reap_and_allocate}, {1, .calls = destroy_tended}}, DRAIN, 0},
    {"destroy-against-trim", {let_destructors_fall_due},
     {{0, .calls = trim}, {1, .calls = destroy_tended}}, NO_REFILL, 0},
    {"destructors-against-reuse", {let_destructors_fall_due},
     {{0, .calls = trim}, {0, .calls = use_tended}}, NO_REFILL, 0},
    {"destructors-against-shortage", {let_destructors_fall_due, leave_no_page},
     {{0, .allocs = 1}, {1, .allocs = 1}}, REFILL, 0},
    {"last-page-of-a-source", {make_a_pool},
     {{0, .calls = use_the_pool}, {1, .calls = use_the_pool}}, NO_REFILL, 0},
    {"last-page-of-a-source-against-trim", {make_a_pool},
     {{0, .calls = use_the_pool}, {1, .calls = use_the_pool_and_trim}}, NO_REFILL, 0},
    {"last-page-on-its-way-back", {let_the_pools_slab_age},
     {{0, .calls = use_the_pool}, {1, .calls = trim}}, NO_REFILL, 0},
    {"last-page-of-a-source-locked", {make_a_locked_pool},
     {{0, .calls = use_the_pool}, {1, .calls = use_the_pool}}, NO_REFILL, 0},
    {"no-magazines", {deal_objects, drop_magazines},
     {{0, .allocs = 1, .frees = 1}, {1, .frees = 3}}, WAIT, 0},
    {"migration", {deal_objects}, {{0, .calls = migrate}, {1, .allocs = 1, .frees = 1}}, REFILL, 0},
    {"flush", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = shrink}}, REFILL | DRAIN, 0},
    {"flush-against-dump", {deal_objects},
     {{0, .allocs = 1}, {1, .calls = shrink}, {2, .calls = dump}}, REFILL | DRAIN, KMEM_TRACE},
    {"dump", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = dump}}, REFILL | DRAIN, KMEM_TRACE},
    {"resize-magazine", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = resize_magazine}}, REFILL | DRAIN, 0},
    {"switch-policy", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = switch_policy}}, REFILL | DRAIN, 0},
    {"switch-tracing", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = switch_tracing}}, REFILL | DRAIN, KMEM_TRACE},
    {"destroy-in-use", {deal_objects},
     {{0, .allocs = 3, .frees = 6}, {1, .calls = destroy_in_use}}, REFILL | DRAIN, 0},
    {"destroy-another", {deal_objects},
     {{0, .calls = reap_and_allocate}, {1, .calls = use_another_cache}}, REFILL | DRAIN, 0},
    {"both-out-of-memory", {leave_the_last_objects_on_hart_2},
     {{0, .allocs = 2}, {1, .allocs = 2}}, REFILL | DRAIN, 0},
    {"traced", {deal_objects, turn_log_on},
     {{0, .allocs = 3}, {1, .calls = release_and_allocate}}, REFILL, KMEM_TRACE},
    {"debug", {deal_objects},
     {{0, .allocs = 1, .frees = 1}, {1, .calls = release_and_allocate}}, WAIT, KMEM_DEBUG},
    {"interrupt-allocates", {deal_objects},
     {{0, .allocs = 1, .frees = 1}, {0, .allocs = 1, .is_interrupt = true}}, ONLY_FAST_PATH, 0},
    {"interrupt-frees", {deal_objects},
     {{0, .allocs = 1, .frees = 1}, {0, .frees = 1, .is_interrupt = true}}, ONLY_FAST_PATH, 0},
    {"interrupt-slow-path", {deal_objects, fill_the_magazine},
     {{0, .frees = 3}, {0, .allocs = 3, .is_interrupt = true}, {1, .allocs = 1}},
     REFILL | DRAIN, 0},
    {"interrupt-out-of-memory", {leave_the_last_objects_on_hart_2},
     {{0, .allocs = 2}, {0, .allocs = 2, .is_interrupt = true}}, REFILL | DRAIN, 0},
    {"preemption", {deal_objects},
     {{0, .allocs = 1, .frees = 1}, {0, .calls = release_and_allocate}}, ONLY_FAST_PATH, 0},
};
// clang-format on

const size_t scenario_count = COUNT_OF(scenarios);
