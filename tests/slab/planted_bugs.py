"""Mistakes that someone could make in the allocator, each with the test that must catch it.

An edit is (old, new). The old text must occur exactly once; white space in it matches any.
With -n the explorer has no race detector, so it must find a schedule in which the bug does harm.
"""
from __future__ import annotations

from typing import NamedTuple


class Bug(NamedTuple):
    name: str
    file: str
    test: str  # a program under build/slab-tests, and its arguments
    edits: list[tuple[str, str]]


SEQUENCES = "asan/sequences 1 0 6"

SLAB = "kernel/slab/"

BUGS = [
    # Locks and pauses.
    Bug("unlocked-drain", SLAB + "node.c", "explore/explore -n a-hart-only-frees",
        [("slab_lock_counted(&node->lock, local); for (void **next;", "for (void **next;"),
         ("unlock_and_release(cache, local, node, surplus); return others;",
          "slab_release(cache, local, surplus); return others;")]),
    Bug("unlocked-free", SLAB + "node.c", "explore/explore -n a-hart-only-frees-locked",
        [("slab_lock_counted(&node->lock, local); put_objects(", "put_objects("),
         ("node, slab, &object, 1, &surplus, true);",
          "node, slab, &object, 1, &surplus, true); slab_lock_counted(&node->lock, local);")]),
    Bug("retuning-without-a-pause", SLAB + "control.c", "explore/explore resize-magazine",
        [("change_layers(cache, pauser, setting, value);",
          "slab_resume(cache, false); slab_port_enter(); "
          "change_layers(cache, pauser, setting, value); "
          "slab_port_leave(); slab_pause();")]),
    Bug("log-not-held", SLAB + "watch/log.c", "tsan/sequences 4 2 4",
        [("slab_port_log_begin(); operation.unannounced = unannounced;",
          "operation.unannounced = unannounced; slab_port_log_begin();")]),
    Bug("unlocked-list-of-caches", SLAB + "cache.c", "explore/explore two-creations",
        [("(void)slab_port_lock(&caches_lock); cache->serial", "cache->serial"),
         ("&slab_caches); slab_port_unlock(&caches_lock);", "&slab_caches);")]),

    # Magazines and slabs.
    Bug("drain-off-by-one", SLAB + "magazine.c", SEQUENCES,
        [("local->top -= count;", "local->top -= count - 1;")]),
    Bug("magazine-thrashes", SLAB + "magazine.c",
        "asan/directed no_fill_of_the_magazine_makes_it_thrash",
        [("count = (count + 1) / 2;", ";"),
         ("size_t count = cache->refill_batch;", "size_t count = cache->magazine_size ?: 1;")]),
    Bug("flush-skips-a-hart", SLAB + "reclaim.c", SEQUENCES,
        [("magazine_flush(local->cache,", "if (local->hart > 0) magazine_flush(local->cache,")]),
    Bug("full-slabs-stay-under-locked", SLAB + "control.c", SEQUENCES,
        [("retire_full_slabs(cache); if", "if")]),
    Bug("reclaim-leaves-hart-pages", SLAB + "reclaim.c",
        "asan/directed allocation_fails_only_after_everything_is_reclaimed",
        [("slab_port_flush_pages();", "")]),
    Bug("failed-creation-leaks", SLAB + "cache.c",
        "asan/directed creation_leaks_nothing_when_memory_runs_out",
        [("free_own_pages(cache, hart); return NULL;", "return NULL;")]),
    Bug("link-over-constructed-state", SLAB + "layout.c", SEQUENCES,
        [("} else if (cache_keeps_state(cache)) {", "} else if (cache->destruct) {")]),
    Bug("later-pages-lose-their-slab", SLAB + "page.c", SEQUENCES,
        [("page_index = (uint8_t)i;", "page_index = 1;")]),
    Bug("double-free-goes-through", SLAB + "watch/debug.c",
        "asan/directed a_double_free_is_reported_wherever_the_object_is",
        [('"double free", cache, object, 0, caller); return false;',
          '"double free", cache, object, 0, caller);')]),
    Bug("release-rule-off-by-one", SLAB + "node.c",
        "asan/directed the_locked_policy_places_and_releases_as_the_course_says",
        [("partial_count < MP2_MIN_AVAIL_SLAB", "partial_count <= MP2_MIN_AVAIL_SLAB")]),
    Bug("bulk-free-keeps-a-null", SLAB + "magazine.c",
        "asan/directed bulk_calls_cross_magazines_and_skip_nulls",
        [("(object = *objects++)) *top++", "(object = *objects++, true)) *top++")]),

    # Owners and inboxes.
    Bug("lost-mail", SLAB + "inbox.c", "explore/explore -n send-against-fetch",
        [("inbox->objects = NULL;", ""),
         ("local->counters.locks++;", "inbox->objects = NULL;")]),
    Bug("receiver-trusts-the-sender", SLAB + "hart.c", "explore/explore -n send-against-giving-up",
        [("slab_likely(slab_owner_of(&descriptor->slab) == local->hart)", "true")]),
    Bug("parcel-is-miscounted", SLAB + "inbox.c", SEQUENCES,
        [("(int16_t)(objects - parcel);", "1;")]),
    Bug("node-trusts-the-hint", SLAB + "node.c", "explore/explore -n drain-against-taking-over",
        [("slab_owner_of(&descriptor->slab) != SLAB_NODE ||", "")]),
    Bug("reopened-slab-stays-off-the-list", SLAB + "hart.c", SEQUENCES,
        [("slab->own.next = open; return slab;", "return open;")]),
    Bug("no-budget", SLAB + "reclaim.c", "asan/directed one_budget_covers_all_caches_whoever_frees",
        [("while (home->kept_bytes > home->budget)", "while (false)")]),
    Bug("inbox-has-no-bound", SLAB + "inbox.c", "asan/directed an_idle_owners_inbox_has_a_bound",
        [("saw_overflow = true;", "saw_overflow = false;")]),
    Bug("nobody-keeps-an-inbox", SLAB + "inbox.c",
        "asan/directed what_is_sent_to_an_idle_hart_is_back_after_two_trims",
        [("*is_overdue |= inbox->is_aged;", "")]),
    Bug("delivery-loses-the-trim", SLAB + "reclaim.c",
        "asan/directed what_is_sent_to_an_idle_hart_is_back_after_two_trims",
        [("bool is_idle = !hart_keeps_any(home);", "bool is_idle = false;")]),
    Bug("trim-takes-what-is-in-use", SLAB + "magazine.c",
        "asan/directed a_trim_leaves_what_is_in_use_and_takes_the_rest",
        [("local->is_aged = false; local->has_refilled = true;",
          "; local->has_refilled = true;")]),
    Bug("sparse-slabs-are-refilled-for-ever", SLAB + "magazine.c",
        "asan/directed a_thin_live_set_draws_together_as_it_is_replaced",
        [("local->allowance = 0;", ";")]),
    Bug("magazine-stays-choosy", SLAB + "magazine.c", "asan/directed a_choosy_magazine_opens_again",
        [("local->has_refilled = local->met_unowned = false;", "local->has_refilled = false;")]),

    # Nodes and destructors.
    Bug("foreign-object-stays", SLAB + "magazine.c",
        "asan/directed a_hart_gets_its_own_nodes_objects_whoever_frees_them",
        [("return cache->other_nodes ||", "return")]),
    Bug("far-slabs-are-forgotten", SLAB + "node.c",
        "asan/directed a_hart_whose_node_is_full_reuses_far_objects_and_pauses_nobody",
        [("!pages || home_node(cache, pages) != local->node;", "!pages;")]),
    Bug("cache-freed-under-its-destructors", SLAB + "page.c",
        "explore/explore -n destroy-against-destructors",
        [("slab_destruct(cache, slab); unsigned",
          "cache_drop_user(cache, slab_port_enter()); slab_port_leave(); "
          "slab_destruct(cache, slab); unsigned"),
         ("cache_drop_user(cache, hart);", "")]),
    Bug("reap-never-ends", SLAB + "reclaim.c",
        "asan/directed a_reap_ends_though_slabs_are_made_as_fast_as_it_destructs_them",
        [("left >= left_before ||", "")]),
    Bug("destructor-under-a-lock", SLAB + "reclaim.c",
        "asan/directed under_a_lock_other_caches_destructors_wait_for_a_trim",
        [("reap_and_pause(cache, !slab_port_holds_lock(),", "reap_and_pause(cache, true,")]),

    # The Linux port's short way to a share.
    Bug("freed-page-keeps-its-class", "ports/linux/pages.c", "host-asan/sequences 1 0 6",
        [("if (span.classes[first])", "if (false)")]),
    Bug("shares-outlast-a-pause", "ports/linux/guard.c", "host-tsan/sequences 3 0 8",
        [("guard_close_gate(thread);", "slab_poke(thread->gate, HOST_GATE_CLOSED);")]),

    # In headers, and so last: each rebuilds everything.
    Bug("run-crosses-into-next-slab", SLAB + "state.h", SEQUENCES,
        [("(uintptr_t)b) < SLAB_PAGE_SIZE", "(uintptr_t)b) < 2 * SLAB_PAGE_SIZE")]),
    Bug("alloc-leaves-guard-early", "kernel/slab.h", "explore/explore -n interrupt-allocates",
        [("local->top = top - 1;", "slab_port_leave(); local->top = top - 1; slab_port_enter();")]),
    Bug("free-leaves-guard-early", "kernel/slab.h", "explore/explore -n interrupt-frees",
        [("local->top = top + 1;", "slab_port_leave(); local->top = top + 1; slab_port_enter();")]),
    Bug("unlock-without-release", "ports/linux/slab_port.h", "host-tsan/sequences 3 0 8",
        [("(&lock->held, 0, __ATOMIC_RELEASE)", "(&lock->held, 0, __ATOMIC_RELAXED)")]),
]
