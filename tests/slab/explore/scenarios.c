// The races that the design has to survive, each as two or three short tasks.

#include "tests/slab/check.h"
#include "tests/slab/explore/stage.h"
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

// Hart 0 owns three full slabs, of which hart 1 has freed some: its magazine is full, and a batch
// waits in hart 0's inbox. Task 1's next free sends another, and hart 0's next allocation fetches.
static void start_sending_home(void)
{
    CHECK(kmem_cache_tune(cache, KMEM_SET_DEPOT, 2) == 0);
    allocate_for(1, 2 * PER_SLAB);
    allocate_for(2, PER_SLAB);
    port_move_to(1);
    release_for(1, PER_SLAB + PER_SLAB / 2);
}

// Hart 2 is about to send to hart 0 as well.
static void add_a_second_sender(void)
{
    start_sending_home();
    allocate_for(2, PER_SLAB / 2);
    port_move_to(2);
    release_for(2, PER_SLAB);
}

// Hart 1's next trim finds that hart 0 has not fetched its mail.
static void let_the_mail_age(void)
{
    start_sending_home();
    CHECK(kmem_trim());
}

// Hart 0's next trim gives up a slab, to which task 1 is about to send objects.
static void let_the_owner_age(void)
{
    start_sending_home();
    port_move_to(0);
    CHECK(kmem_trim());
}

// The slabs are the node's, and hart 0's next allocation takes the one that task 1 drains into.
static void leave_the_slabs_to_the_node(void)
{
    let_the_owner_age();
    kmem_trim();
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

static struct kmem_cache *tended;

static void construct_with_a_part(void *object)
{
    *(void **)object = slab_alloc_called(cache);
}

static void destruct_with_its_part(void *object)
{
    slab_free_called(cache, *(void **)object);
}

// A second cache, with an empty slab whose objects each own one of the stage's.
static void make_a_cache_with_destructors(void)
{
    struct kmem_cache_options options = {.construct = construct_with_a_part,
                                         .destruct = destruct_with_its_part};

    tended = kmem_cache_create_with("tended", MP2_SLAB_SIZE - sizeof(void *), &options);
    CHECK(tended);
    slab_free_called(tended, slab_alloc_called(tended));
}

static void destroy_tended(void)
{
    kmem_cache_destroy(tended);
}

static void trim(void)
{
    kmem_trim();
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

static bool a_send_meets_a_fetch(const struct kmem_counters *counted)
{
    return counted->contended && stage_traded.stows && !counted->slabs_made;
}

static bool a_batch_is_sent(const struct kmem_counters *counted)
{
    (void)counted;
    return stage_traded.stows > 0;
}

// Only a slab that changes hands in the middle of a drain makes both happen.
static bool a_drain_follows_its_slab(const struct kmem_counters *counted)
{
    return stage_traded.stows && stage_traded.loads && counted->locks >= 3;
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
    return counted->contended && counted->refills && counted->remote_frees && !counted->slabs_made;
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
    {"refill-against-drain-hardened", aim_a_drain_at_the_active_slab,
     {ON(0, allocate_one), ON(1, release_three)}, refill_meets_drain,
     KMEM_ENCODE_LINKS | KMEM_RANDOM_ORDER},
    {"both-find-the-node-empty", NULL,
     {ON(0, allocate_three), ON(1, allocate_and_release)}, both_make_a_slab, 0},
    {"both-find-the-node-empty-locked", NULL,
     {ON(0, allocate_and_release), ON(1, allocate_and_release)}, both_make_a_slab, KMEM_LOCKED},
    {"a-hart-only-frees", load_a_consumer,
     {ON(0, allocate_three), ON(1, release_three)}, a_slab_is_released, 0},
    {"a-hart-only-frees-locked", load_a_consumer,
     {ON(0, allocate_one), ON(1, release_three), ON(2, allocate_one)}, both_contend, KMEM_LOCKED},
    {"send-against-fetch", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_fetch, 0},
    {"send-against-fetch-hardened", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_fetch, KMEM_ENCODE_LINKS},
    {"two-harts-send", add_a_second_sender,
     {ON(0, allocate_one), ON(1, release_one), ON(2, release_one)}, a_send_meets_a_fetch, 0},
    {"send-traced", send_and_trace,
     {ON(0, allocate_one), ON(1, release_one)}, a_batch_is_sent, KMEM_TRACE},
    {"send-against-shrink", start_sending_home,
     {ON(0, shrink), ON(1, release_one)}, a_batch_is_sent, 0},
    {"send-out-of-memory", send_with_no_page_left,
     {ON(2, allocate_one), ON(1, release_one)}, a_batch_is_sent, 0},
    {"send-against-giving-up", let_the_owner_age,
     {ON(0, trim), ON(1, release_one)}, a_batch_is_sent, 0},
    {"drain-against-taking-over", leave_the_slabs_to_the_node,
     {ON(0, allocate_one), ON(1, release_one)}, a_drain_follows_its_slab, 0},
    {"outbox", start_sending_home,
     {ON(0, allocate_one), ON(1, release_one)}, a_send_meets_a_fetch, KMEM_SEND_HOME},
    {"trim-against-fetch", let_the_mail_age,
     {ON(0, allocate_one), ON(1, trim)}, a_magazine_is_drained, 0},
    {"trim-all", let_the_mail_age,
     {ON(0, trim_all), ON(1, release_one)}, a_magazine_is_drained, 0},
    {"interrupt-trims", let_the_mail_age,
     {ON(1, use_another_cache), INTERRUPT(1, trim)}, a_magazine_is_drained, 0},
    {"two-creations", NULL,
     {ON(0, use_another_cache), ON(1, use_another_cache)}, the_stage_is_left_alone, 0},
    {"destroy-against-destructors", make_a_cache_with_destructors,
     {ON(0, reap_and_allocate), ON(1, destroy_tended)}, a_magazine_is_drained, 0},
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
