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
DIRECTED = "asan/directed "
EXPLORE = "explore/explore "

SLAB = "kernel/slab/"

BUGS = [
    # Locks and pauses.
    Bug("unlocked-refill", SLAB + "active.c", EXPLORE + "-n a-hart-only-frees",
        [("slab_lock_counted(&node->lock, local);", ""), ("slab_port_unlock(&node->lock);", "")]),
    Bug("unlocked-spares", SLAB + "spare.c", EXPLORE + "-n spares-out-of-memory",
        [("slab_lock_counted(lock, local); size_t taken", "size_t taken"),
         ("taken); slab_port_unlock(lock);", "taken);")]),
    Bug("unlocked-ageing", SLAB + "spare.c", EXPLORE + "spares-against-trim",
        [("(void)slab_port_lock(&node->hart->lock); if (node->seen_by", "if (node->seen_by"),
         ("|= trimmers; slab_port_unlock(&node->hart->lock);", "|= trimmers;")]),
    Bug("retuning-without-a-pause", SLAB + "tune.c", EXPLORE + "resize-magazine",
        [("change_layers(cache, pauser, setting, value);",
          "slab_resume(); slab_port_enter(); change_layers(cache, pauser, setting, value); "
          "slab_port_leave(); slab_pause();")]),
    Bug("log-not-held", SLAB + "watch/log.c", "tsan/sequences 4 2 4",
        [("slab_port_log_begin(); operation.kind = kind;",
          "operation.kind = kind; slab_port_log_begin();")]),
    Bug("unlocked-list-of-caches", SLAB + "cache.c", EXPLORE + "two-creations",
        [("(void)slab_port_lock(&caches_lock); cache->serial", "cache->serial"),
         ("&slab_caches); slab_port_unlock(&caches_lock);", "&slab_caches);")]),

    # Adoption.
    Bug("adoption-without-release", SLAB + "active.c", EXPLORE + "adoption-against-drain",
        [("slab_release_short(&slab->place,", "slab_poke(slab->place,")]),
    Bug("drain-without-acquire", SLAB + "runs.c", EXPLORE + "adoption-against-drain",
        [("slab_acquire_short(", "slab_peek_short(")]),
    Bug("drain-trusts-the-hint", SLAB + "runs.c", EXPLORE + "-n adoption-against-drain",
        [("(place & ~1L) != visit.partial_place", "false")]),
    Bug("borrowing-without-adopting", SLAB + "active.c",
        DIRECTED + "a_load_that_moves_reuses_the_partial_slabs_and_then_takes_only_its_own_locks",
        [("node != local->node && cache->has_hart_nodes;", "false;")]),
    Bug("spares-are-left-behind", SLAB + "adopt.c",
        DIRECTED + "a_load_that_moves_reuses_the_spare_slabs",
        [("slab_peek(node->spare_count) > NODE_FEW_SLABS", "false")]),
    Bug("adopted-slabs-are-miscounted", SLAB + "active.c", SEQUENCES,
        [("adopted += slab != cache->in_cache;", "adopted++;")]),

    # Magazines and slabs.
    Bug("drain-off-by-one", SLAB + "magazine.c", SEQUENCES,
        [("stack->top = kept;", "stack->top = kept + 1;")]),
    Bug("magazine-thrashes", SLAB + "magazine.c",
        DIRECTED + "no_fill_of_the_magazine_makes_it_thrash",
        [("(cache->magazine_size - 1) / 2;", "0;"), (": (size + 1) / 2;", ": size;")]),
    Bug("thin-slabs-are-refilled-for-ever", SLAB + "magazine.c",
        DIRECTED + "a_thin_live_set_draws_together_as_it_is_replaced",
        [("|| !node_is_crowded(local->node);", "|| true;")]),
    Bug("flush-forgets-the-active-slab", SLAB + "magazine.c", SEQUENCES,
        [("active_flush(cache, local);", "")]),
    Bug("reclaim-leaves-hart-pages", SLAB + "reclaim.c",
        DIRECTED + "allocation_fails_only_after_everything_is_reclaimed",
        [("slab_port_flush_pages();", ";")]),
    Bug("failed-creation-leaks", SLAB + "share.c",
        DIRECTED + "creation_leaks_nothing_when_memory_runs_out",
        [("cache_free_pages(cache, hart); return NULL;", "return NULL;")]),
    Bug("link-over-constructed-state", SLAB + "layout.c",
        DIRECTED + "a_constructed_object_keeps_its_state",
        [("|| cache_keeps_state(cache)", "")]),
    Bug("later-pages-lose-their-slab", SLAB + "page.c", SEQUENCES,
        [("page_index = (uint8_t)i;", "page_index = 1;")]),
    Bug("no-short-slabs", SLAB + "page.c",
        DIRECTED + "single_free_pages_serve_a_cache_of_longer_slabs",
        [("count < cache->pages_per_slab", "false")]),
    Bug("bulk-free-keeps-a-null", SLAB + "bulk.c",
        DIRECTED + "bulk_calls_cross_magazines_and_skip_nulls",
        [("(object = *objects++)) *top++", "(object = *objects++, true)) *top++")]),
    Bug("small-refills-are-in-order", SLAB + "active.c",
        DIRECTED + "random_order_scatters_a_new_slab",
        [("< FEWEST_SHUFFLED", "< 1")]),

    # Bad frees.
    Bug("own-node-takes-a-second-free", SLAB + "drain.c",
        DIRECTED + "a_second_free_is_reported_when_the_first_has_been_drained",
        [("!(taken & bit)", "false")]),
    Bug("run-hides-a-second-free", SLAB + "runs.c",
        DIRECTED + "a_second_free_is_reported_when_both_copies_are_drained_together",
        [("slab_unlikely(bits & bit_for(index))", "false")]),
    Bug("active-slab-takes-a-second-free", SLAB + "direct.c",
        DIRECTED + "a_second_free_is_reported_when_two_harts_make_one_each",
        [("!place_is_full(slab_place(spot.slab))", "false")]),
    Bug("debug-cache-takes-a-second-free", SLAB + "watch/debug.c",
        DIRECTED + "a_double_free_is_reported_wherever_the_object_is",
        [("debug_report_bad_free(cache, object, caller); return false;",
          "debug_report_bad_free(cache, object, caller);")]),

    # Spare slabs and trims.
    Bug("no-bound-on-a-hart", SLAB + "spare.c",
        DIRECTED + "one_bound_covers_all_of_a_harts_caches_whoever_frees",
        [("<= MOST_SPARE_PAGES", "> 0")]),
    Bug("spares-never-make-way", SLAB + "spare.c", DIRECTED + "one_sizes_memory_serves_the_next",
        [("> KEPT_WHILE_GROWING", "> MOST_SPARE_PAGES")]),
    Bug("trim-takes-what-is-in-use", SLAB + "spare.c",
        DIRECTED + "a_trim_leaves_what_is_in_use_and_takes_the_rest",
        [("slab_poke(node->surplus, node->unneeded);",
          "slab_poke(node->surplus, node->spare_count);"),
         ("if (left == 0) node->seen_by = 0;", "")]),
    Bug("trim-in-one-step", SLAB + "trim.c", DIRECTED + "each_step_of_a_trim_is_short",
        [("hart, SLABS_IN_A_STEP)", "hart, 100000)")]),
    Bug("trim-prints", SLAB + "trim.c",
        DIRECTED + "a_trim_prints_nothing_and_catches_up_when_the_log_is_off",
        [("&& !cache_is_logged(cache)", "")]),

    # Nodes of memory, sources and destructors.
    Bug("far-object-stays", SLAB + "tune.c",
        DIRECTED + "a_hart_gets_its_own_nodes_objects_whoever_frees_them",
        [("slab_port_node_count() > 1", "false")]),
    Bug("slab-in-hand-is-unseen", "kernel/slab.c", EXPLORE + "-n last-page-of-a-source",
        [("local && cache->source", "false")]),
    Bug("slab-on-its-way-is-unseen", SLAB + "reclaim.c", EXPLORE + "-n last-page-on-its-way-back",
        [("slab_peek(other->tally.users) > 1 || ", "")]),
    Bug("empty-source-reaps", "kernel/slab.c",
        DIRECTED + "an_empty_source_disturbs_no_other_cache_and_pauses_nobody",
        [("!cache->source || source_needs_reclaim(call, local)", "true")]),
    Bug("cache-freed-under-its-destructors", SLAB + "reclaim.c", EXPLORE + "destroy-against-trim",
        [("cache_add_user(cache); // another task", "// another task"),
         ("cache_drop_user(cache, hart_now);", "")]),
    Bug("reap-never-ends", SLAB + "reclaim.c",
        DIRECTED + "a_reap_ends_though_slabs_are_made_as_fast_as_it_destructs_them",
        [("|| left >= left_before", "")]),
    Bug("destructors-nest-without-end", SLAB + "reclaim.c",
        DIRECTED + "a_destructor_that_allocates_in_a_shortage_does_not_nest_deeply",
        [(">= MOST_NESTED_DESTRUCTORS", ">= 1000")]),
    Bug("destructor-under-a-lock", SLAB + "reclaim.c",
        DIRECTED + "under_a_lock_other_caches_destructors_wait_for_a_trim",
        [("!slab_port_holds_lock();", "true;")]),

    # The Linux port's short way to a share.
    Bug("freed-page-keeps-its-class", "ports/linux/pages.c", "host-asan/sequences 1 0 6",
        [("if (span.classes[first])", "if (false)")]),
    Bug("shares-outlast-a-pause", "ports/linux/guard.c", "host-tsan/sequences 3 0 8",
        [("guard_close_gate(thread);", "slab_poke(thread->gate, HOST_GATE_CLOSED);")]),

    # In headers, and so last: each rebuilds everything.
    Bug("release-rule-off-by-one", SLAB + "node.h",
        DIRECTED + "the_locked_policy_places_and_releases_as_the_course_says",
        [(">= MP2_MIN_AVAIL_SLAB", "> MP2_MIN_AVAIL_SLAB")]),
    Bug("a-free-without-a-share-is-lost", "kernel/slab.c", "host-asan/sequences 5 1 6",
        [("give_watched(cache, share_or_first(cache, slab_pause()), object, caller);",
          "slab_pause();")]),
    Bug("other-nodes-go-unused", SLAB + "active.c",
        DIRECTED + "with_no_page_left_another_nodes_objects_cost_no_reclaim",
        [("if (reach == REACH_ANYWHERE)", "if (false)")]),
    Bug("shrink-miscounts", SLAB + "reclaim.c", SEQUENCES,
        [("return held - kmem_cache_pages(cache)", "return held")]),
    Bug("inner-pointer-passes", SLAB + "spot.h",
        DIRECTED + "a_pointer_that_is_no_object_is_reported_when_it_is_drained",
        [("index * ruler->stride != offset", "false")]),
    Bug("alloc-leaves-guard-early", "kernel/slab.h", EXPLORE + "-n interrupt-allocates",
        [("local->magazine.top = top - 1;",
          "slab_port_leave(); local->magazine.top = top - 1; slab_port_enter();")]),
    Bug("free-leaves-guard-early", "kernel/slab.h", EXPLORE + "-n interrupt-frees",
        [("local->magazine.top = top + 1;",
          "slab_port_leave(); local->magazine.top = top + 1; slab_port_enter();")]),
    Bug("unlock-without-release", "ports/linux/slab_port.h", "host-tsan/sequences 3 0 8",
        [("(&lock->held, 0, __ATOMIC_RELEASE)", "(&lock->held, 0, __ATOMIC_RELAXED)")]),
]
