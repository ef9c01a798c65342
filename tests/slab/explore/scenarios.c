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

static void deal_and_fill_the_magazine(void)
{
    deal_objects();
    release_for(2, 2);
}

static void deal_and_trace(void)
{
    deal_objects();
    kmem_set_logging(true);
}

static void deal_without_magazines(void)
{
    deal_objects();
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0);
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
    start_sending_home();
    allocate_for(2, PER_SLAB / 2);
    port_move_to(2);
    release_for(2, PER_SLAB);
}

static void send_with_no_page_left(void)
{
    start_sending_home();
    port_leave_pages(0);
}

static void send_and_trace(void)
{
    start_sending_home();
    kmem_set_logging(true);
}

static void send_without_magazines(void)
{
    start_sending_home();
    CHECK(kmem_cache_tune(cache, KMEM_SET_MAGAZINE, 0) == 0);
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

static void leave_only_spares(void)
{
    let_spares_age();
    port_leave_pages(0);
}

// A second cache, beside the stage's.
static struct kmem_cache *tended;

static void destroy_tended(void)
{
    kmem_cache_destroy(tended);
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

static void keep_destructors_due(void)
{
    let_destructors_fall_due();
    stage_tidy = destroy_tended;
}

static void leave_only_slabs_with_destructors(void)
{
    keep_destructors_due();
    port_leave_pages(0);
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

static void destroy_pool(void)
{
    destroy_tended();
    CHECK(pool_page);
    kfree(pool_block);
}

// The pool's one slab has an object for every task.
static void make_pool(unsigned flags)
{
    static const struct kmem_page_source source = {pool_take, pool_give, NULL};
    struct kmem_cache_options options = {.flags = flags};

    pool_block = kmalloc(2 * (size_t)MP2_SLAB_SIZE);
    pool_page = pool_block + MP2_SLAB_SIZE;
    tended = kmem_cache_create_from("pool", MP2_SLAB_SIZE / PER_SLAB, &options, &source);
    stage_tidy = destroy_pool;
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

static void allocate_one(void)
{
    allocate(1);
}

static void allocate_two(void)
{
    allocate(2);
}

static void allocate_three(void)
{
    allocate(3);
}

static void release_one(void)
{
    release(1);
}

static void release_three(void)
{
    release(3);
}

static void allocate_and_release(void)
{
    allocate(1);
    release(1);
}

static void release_and_allocate(void)
{
    release(1);
    allocate(1);
}

// Through a refill, and back through a drain.
static void churn(void)
{
    allocate(3);
    release(6);
}

static void migrate(void)
{
    allocate(1);
    port_move_to(1);
    release(2);
    allocate(1);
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
    allocate(1);
}

static bool a_send_meets_a_refill(const struct kmem_counters *counted)
{
    return counted->contended && counted->remote_frees && !counted->slabs_made;
}

static bool a_batch_is_sent(const struct kmem_counters *counted)
{
    return counted->remote_frees > 0;
}

// Hart 2 goes to a second node only if the slab has moved in the middle of its drain.
static bool a_drain_follows_its_slab(const struct kmem_counters *counted)
{
    return !counted->slabs_made && !counted->slabs_released && stage_counted_by(2).locks == 2 &&
           stage_counted_by(2).contended;
}

static bool an_own_slab_has_gone(const struct kmem_counters *counted)
{
    return !counted->slabs_made && stage_counted_by(0).remote_frees;
}

static bool the_caches_page_serves(const struct kmem_counters *counted)
{
    return counted->contended && !counted->slabs_made;
}

static bool a_spare_is_used_and_one_released(const struct kmem_counters *counted)
{
    return counted->contended && counted->slabs_released && !counted->slabs_made;
}

static bool a_magazine_is_drained(const struct kmem_counters *counted)
{
    return counted->drains > 0;
}

static bool the_stage_is_left_alone(const struct kmem_counters *counted)
{
    return counted->refills == 0;
}

static bool both_contend(const struct kmem_counters *counted)
{
    return counted->contended > 0;
}

static bool refill_meets_drain(const struct kmem_counters *counted)
{
    return counted->contended && counted->refills && counted->drains && !counted->slabs_made;
}

static bool both_make_a_slab(const struct kmem_counters *counted)
{
    return counted->slabs_made == 2;
}

static bool a_slab_is_released(const struct kmem_counters *counted)
{
    return counted->slabs_released > 0;
}

static bool all_stay_on_the_fast_path(const struct kmem_counters *counted)
{
    return counted->hits > 0 && counted->locks == 0;
}

static bool a_magazine_is_refilled(const struct kmem_counters *counted)
{
    return counted->refills > 0;
}

static bool refills_and_drains(const struct kmem_counters *counted)
{
    return counted->refills && counted->drains;
}

// clang-format off
#define ON(hart, function)        {function, hart, false}
#define INTERRUPT(hart, function) {function, hart, true}

// KMEM_TRACE without deal_and_trace() logs nothing. It tells the stage that there may be a dump.
const struct scenario scenarios[] = {
    {"refill-against-drain", aim_a_drain_at_the_active_slab,
     {ON(0, allocate_one), ON(1, release_three)}, refill_meets_drain, 0},
    {"refill-against-drain-list", aim_a_drain_at_the_active_slab,
     {ON(0, allocate_one), ON(1, release_three)}, refill_meets_drain, KMEM_FREE_LIST},
    {"refill-against-drain-random", aim_a_drain_at_the_active_slab,
     {ON(0, allocate_one), ON(1, release_three)}, refill_meets_drain, KMEM_RANDOM_ORDER},
    {"both-find-the-node-empty", NULL,
     {ON(0, allocate_three), ON(1, allocate_and_release)}, both_make_a_slab, 0},
    {"both-find-the-node-empty-locked", NULL,
     {ON(0, allocate_and_release), ON(1, allocate_and_release)}, both_make_a_slab, KMEM_LOCKED},
    {"a-hart-only-frees", load_a_consumer,
     {ON(0, allocate_three), ON(1, release_three)}, a_slab_is_released, 0},
    {"a-hart-only-frees-locked", load_a_consumer,
     {ON(0, allocate_one), ON(1, release_three), ON(2, allocate_one)}, both_contend,
     KMEM_LOCKED | KMEM_FREE_LIST},
    {"send-against-refill", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_refill, 0},
    {"send-against-refill-list", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_refill, KMEM_FREE_LIST},
    {"send-without-magazines", send_without_magazines,
     {ON(0, allocate_and_release), ON(1, release_three)}, a_send_meets_a_refill, KMEM_FREE_LIST},
    {"two-harts-send", add_a_second_sender,
     {ON(0, allocate_one), ON(1, release_one), ON(2, release_one)}, a_send_meets_a_refill, 0},
    {"send-traced", send_and_trace,
     {ON(0, allocate_one), ON(1, release_one)}, a_batch_is_sent, KMEM_TRACE},
    {"send-against-shrink", start_sending_home,
     {ON(0, shrink), ON(1, release_one)}, a_batch_is_sent, 0},
    {"send-out-of-memory", send_with_no_page_left,
     {ON(2, allocate_one), ON(1, release_one)}, a_batch_is_sent, 0},
    {"outbox", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_refill, KMEM_SEND_HOME},
    {"adoption-against-drain", aim_a_third_harts_drain,
     {ON(1, allocate_one), ON(2, release_one)}, a_drain_follows_its_slab, 0},
    {"adoption-against-drain-list", aim_a_third_harts_drain,
     {ON(1, allocate_one), ON(2, release_one)}, a_drain_follows_its_slab, KMEM_FREE_LIST},
    {"adoption-against-own-drain", aim_the_nodes_own_drain,
     {ON(0, release_one), ON(1, allocate_one)}, an_own_slab_has_gone, 0},
    {"adoption-of-the-caches-page", leave_room_in_the_caches_page,
     {ON(1, allocate_one), ON(2, trim)}, the_caches_page_serves, 0},
    {"spares-against-trim", let_spares_age,
     {ON(0, allocate_one), ON(1, trim)}, a_spare_is_used_and_one_released, 0},
    {"adoption-against-trim", aim_a_trim_at_an_adoption,
     {ON(1, allocate_one), ON(2, trim)}, a_spare_is_used_and_one_released, 0},
    {"new-spare-against-trim", let_spares_age,
     {ON(1, trim), ON(2, release_one)}, both_contend, 0},
    {"spares-out-of-memory", leave_only_spares,
     {ON(0, allocate_one), ON(1, allocate_one)}, both_contend, 0},
    {"two-trims", let_spares_age, {ON(0, trim), ON(1, trim)}, a_slab_is_released, 0},
    {"trim-all", let_spares_age, {ON(0, allocate_one), ON(1, trim_all)}, a_slab_is_released, 0},
    {"interrupt-trims", let_spares_age,
     {ON(1, use_another_cache), INTERRUPT(1, trim)}, a_slab_is_released, 0},
    {"two-creations", NULL,
     {ON(0, use_another_cache), ON(1, use_another_cache)}, the_stage_is_left_alone, 0},
    {"destroy-against-destructors", make_a_cache_with_parts,
     {ON(0, reap_and_allocate), ON(1, destroy_tended)}, a_magazine_is_drained, 0},
    {"destroy-against-trim", let_destructors_fall_due,
     {ON(0, trim), ON(1, destroy_tended)}, the_stage_is_left_alone, 0},
    {"destructors-against-reuse", keep_destructors_due,
     {ON(0, trim), ON(0, use_tended)}, the_stage_is_left_alone, 0},
    {"destructors-against-shortage", leave_only_slabs_with_destructors,
     {ON(0, allocate_one), ON(1, allocate_one)}, a_magazine_is_refilled, 0},
    {"last-page-of-a-source", make_a_pool,
     {ON(0, use_the_pool), ON(1, use_the_pool)}, the_stage_is_left_alone, 0},
    {"last-page-of-a-source-against-trim", make_a_pool,
     {ON(0, use_the_pool), ON(1, use_the_pool_and_trim)}, the_stage_is_left_alone, 0},
    {"last-page-on-its-way-back", let_the_pools_slab_age,
     {ON(0, use_the_pool), ON(1, trim)}, the_stage_is_left_alone, 0},
    {"last-page-of-a-source-locked", make_a_locked_pool,
     {ON(0, use_the_pool), ON(1, use_the_pool)}, the_stage_is_left_alone, 0},
    {"no-magazines", deal_without_magazines,
     {ON(0, allocate_and_release), ON(1, release_three)}, both_contend, 0},
    {"migration", deal_objects,
     {ON(0, migrate), ON(1, allocate_and_release)}, a_magazine_is_refilled, 0},
    {"flush", deal_objects, {ON(0, churn), ON(1, shrink)}, refills_and_drains, 0},
    {"flush-against-dump", deal_objects,
     {ON(0, allocate_one), ON(1, shrink), ON(2, dump)}, refills_and_drains, KMEM_TRACE},
    {"dump", deal_objects, {ON(0, churn), ON(1, dump)}, refills_and_drains, KMEM_TRACE},
    {"resize-magazine", deal_objects,
     {ON(0, churn), ON(1, resize_magazine)}, refills_and_drains, 0},
    {"switch-policy", deal_objects, {ON(0, churn), ON(1, switch_policy)}, refills_and_drains, 0},
    {"switch-tracing", deal_objects,
     {ON(0, churn), ON(1, switch_tracing)}, refills_and_drains, KMEM_TRACE},
    {"destroy-in-use", deal_objects, {ON(0, churn), ON(1, destroy_in_use)}, refills_and_drains, 0},
    {"destroy-another", deal_objects,
     {ON(0, reap_and_allocate), ON(1, use_another_cache)}, refills_and_drains, 0},
    {"both-out-of-memory", leave_the_last_objects_on_hart_2,
     {ON(0, allocate_two), ON(1, allocate_two)}, refills_and_drains, 0},
    {"traced", deal_and_trace,
     {ON(0, allocate_three), ON(1, release_and_allocate)}, a_magazine_is_refilled, KMEM_TRACE},
    {"debug", deal_objects,
     {ON(0, allocate_and_release), ON(1, release_and_allocate)}, both_contend, KMEM_DEBUG},
    {"interrupt-allocates", deal_objects,
     {ON(0, allocate_and_release), INTERRUPT(0, allocate_one)}, all_stay_on_the_fast_path, 0},
    {"interrupt-frees", deal_objects,
     {ON(0, allocate_and_release), INTERRUPT(0, release_one)}, all_stay_on_the_fast_path, 0},
    {"interrupt-slow-path", deal_and_fill_the_magazine,
     {ON(0, release_three), INTERRUPT(0, allocate_three), ON(1, allocate_one)},
     refills_and_drains, 0},
    {"interrupt-out-of-memory", leave_the_last_objects_on_hart_2,
     {ON(0, allocate_two), INTERRUPT(0, allocate_two)}, refills_and_drains, 0},
    {"preemption", deal_objects,
     {ON(0, allocate_and_release), ON(0, release_and_allocate)}, all_stay_on_the_fast_path, 0},
};
// clang-format on

const size_t scenario_count = COUNT_OF(scenarios);
