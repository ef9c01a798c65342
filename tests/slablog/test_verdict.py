"""`ok` means that no rule is broken, that the kernel did not fail, and that all was checked."""
import re

import pytest

from hartslab.slablog.rules import Rule
from slablog.checking import (LAST, SLAB, good_log, handed_out_twice, judged, labels, line_of,
                              object_at, piped, replaced, verdict)
from slablog.percpu import FORMAT_4, LOGS, expand
from slablog.textbook import CACHE, Textbook, at


@pytest.mark.parametrize("rule, old, new", [
    (Rule.PANIC, "[SLAB] Free", "panic: acquire"),
    (Rule.PANIC, "[SLAB] Free", "$ panic: acquire"),
    (Rule.PANIC, "[SLAB] Free", "12panic: acquire"),
    (Rule.PANIC, "[SLAB] Free", "$ lspanic: acquire"),
    (Rule.PANIC, "[SLAB] Free", "panic: [SLAB] no such slab"),
    (Rule.PANIC, "[SLAB] Object", "$ [SLAB] taking the lock... panic: acquire"),
    (Rule.PANIC, "cache file", "cache fipanic: acquire"),
    (Rule.PANIC, "tp: 2", "tp: panic: kerneltrap"),
    (Rule.PANIC, "[SLAB] New", "panic: kerneltrap"),
    (Rule.CHECK_FAILED, "[SLAB] Free", "[MP2] <FAILED> it holds Ko"),
    (Rule.BUG_REPORT, "[SLAB] Free", "[slab] BUG in cache file: double free"),
    (Rule.DUMP_MISSING, "init: starting sh", "$ echo Ok | ./oap > ok\n$ "),
    (Rule.UNFINISHED, "[SLAB] Free", "[FILE] fileclose"),
    (Rule.UNFINISHED, "[SLAB] Free", "[SLAB] Alloc request on cache file\nlooking for a slab"),
    (Rule.UNFINISHED, "in_cache_obj", "in_cache_obj: 7 }\n[SLAB]    [ cache    slabs ]"),
    (Rule.UNFINISHED, "[SLAB] Free", "[SLAB] Free 0x00000000880"),
])
def test_a_kernel_that_fails_gets_a_failed_verdict(rule, old, new):
    before = "\n".join(good_log()).partition(old)[0]
    assert verdict((before + new).split("\n")) == (rule, before.count("\n") + 1)


def test_every_failure_is_named_also_after_a_broken_rule():
    lines, line = handed_out_twice(good_log())
    lines += ["[slab] BUG in cache a: leak"] * 102 + ["panic: enough"]
    first = len(good_log()) + 1
    assert labels(lines) == [("double-allocation", line),
                             *(("bug-report", first + count) for count in range(100)),
                             ("panic", len(lines))]
    status, output = piped(lines)
    assert status == 1
    assert "    panic: enough\n<stdin>: failed (double-allocation, bug-report, panic): " in output
    assert output.endswith("2 more of the kind bug-report are not listed\n")


def test_what_goes_unchecked_is_a_caution():
    lines = good_log()
    dump = line_of(lines, "kmem_cache {")
    assert labels(lines + ["Switch debug mode to 0"]) == [("unchecked", len(lines) + 1)]
    assert labels(lines[dump - 1:]) == [("unchecked", 1)]
    assert labels(lines[6:]) == [("unchecked", 1), ("unchecked", 2)]
    status, output = piped(lines[5:])
    assert status == 0 and output.endswith(
        "caution (unchecked): 0 allocations, 42 frees and 2 dumps checked; 42 operations not "
        "checked\n")


def test_an_object_is_followed_even_where_its_cache_is_not_known():
    lines, line = handed_out_twice(good_log()[5:])
    assert verdict(lines) == (Rule.DOUBLE_ALLOCATION, line)


def test_tracing_that_begins_on_an_unused_cache_misses_nothing():
    script = FORMAT_4.partition("\n")[2].replace("bits }", (
        "bits, at: K, in_cache_obj: 0, object_size: 2048, objects_per_slab: 2, slabs: 0 }"), 1)
    assert judged(expand("[slab] trace on (big)\n" + script)).word == "ok"
    assert judged(expand(script.replace("slabs: 0", "slabs: 1"))).word == "caution"


@pytest.mark.parametrize("rule, field, old, new", [
    (Rule.FREE_LIST, "freelist", object_at(LAST, 3), object_at(LAST, 4)),
    (Rule.FREE_LIST, "freelist", object_at(LAST, 3), object_at(LAST, 0)),
    (Rule.FREE_LIST, "freelist", object_at(LAST, 3), at(0)),
    (Rule.FREE_LIST, "freelist", object_at(LAST, 3), at(LAST)),
    (Rule.FREE_LIST, "freelist", object_at(CACHE, 0), object_at(CACHE, 1)),
    (Rule.FREE_LIST, "as_ptr", object_at(LAST, 5), object_at(LAST, 6)),
    (Rule.FREE_LIST, "as_ptr", object_at(LAST, 5), object_at(LAST, 3)),
    (Rule.FREE_LIST, "as_ptr", object_at(LAST, 5), object_at(SLAB, 0)),
    (Rule.FREE_LIST, "as_ptr", object_at(LAST, 5), at(0)),
    (Rule.DUMP_SHAPE, "nxt", at(SLAB + 4096), at(SLAB + 8192)),
])
def test_the_wrong_field_of_a_dump_is_named(rule, field, old, new):
    lines, line = replaced(good_log(), f"{field}: {old}", f"{field}: {new}")
    [finding] = judged(lines).findings
    assert verdict(lines) == (rule, line) and re.findall(r"`(\w+)`", finding.text) == [field]


def shifted(lines):
    """The same log, of a cache that lies elsewhere."""
    return [line.replace("0x000000008", "0x000000009") for line in lines]


def by_turns(one, other):
    """Both logs' operations and dumps, whole, by turns."""
    runs = [re.split(r"\n(?=\[SLAB\] (?:New|Alloc|Free|kmem_cache))|\n(?=\[slab\] flush)",
                     "\n".join(lines)) for lines in (one, other)]
    return [run for pair in zip(*runs) for run in pair]


def test_two_caches_may_have_one_name():
    lines = LOGS[4]
    runs = [f"[slab] cache (big) at 0x00000000{'89'[index % 2]}0100000\n{run}"
            for index, run in enumerate(by_turns(lines, shifted(lines)))]
    assert judged("\n".join(runs).split("\n")).summary() == (
        "ok: 14 allocations, 10 frees and 2 dumps checked")


def test_namesakes_that_no_line_tells_apart_are_told_by_their_slabs():
    growing, small = Textbook().churn(900, 40), Textbook().churn(900, 4)
    lines = "\n".join(by_turns(growing.lines[3:], shifted(small.lines[3:]))).split("\n")
    assert judged(lines).word == "ok" and any("new slab" in line for line in lines)
    free = line_of(lines, "Free 0x000000009")
    assert verdict(lines[:free + 1] + lines[free - 1:]) == (Rule.DOUBLE_FREE, free + 2)

    both = "\n".join(by_turns(growing.lines[3:], shifted(growing.lines[3:]))).split("\n")
    assert {label for label, _ in labels(both)} == {"unchecked"}


def on_two_nodes():
    """Node 0 has two slabs with room, while node 1 fills four and empties them."""
    first, second = Textbook(holding=9, in_cache=0), Textbook(holding=32, in_cache=0)
    first.free(0)
    second.free_all()
    lines = first.lines[:4] + ["[slab] cache (file) { policy: locked, magazine: 0, slab_pages: 1, "
                               "stride: 504, first_offset: 24, nodes: 2 }"]
    for node, logged in enumerate([first.lines, shifted(second.lines)]):
        lines += re.sub(r"(A new slab (\w+) .*)", rf"\1\n[slab] slab \2 (file) is on node {node}",
                        "\n".join(logged[4:])).split("\n")
    return lines


def test_each_node_places_and_releases_by_itself():
    lines = on_two_nodes()
    assert judged(lines, strict=True).word == "ok"
    release = line_of(lines, "is freed")
    assert verdict(lines[:release - 1] + lines[release:]) == (Rule.RELEASE_MISSED, release)
    lines, line = replaced(lines, "on node 1", "on node 0")
    assert verdict(lines) == (Rule.NEEDLESS_SLAB, line - 1)


def test_debug_output_may_be_switched_during_a_dump():
    lines, line = replaced(good_log(), "[SLAB]    [ full", "Switch debug mode to 0\n[SLAB] [ full")
    assert labels(lines) == [("unchecked", line)]
