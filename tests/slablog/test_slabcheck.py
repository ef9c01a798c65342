"""slabcheck passes good logs however they were saved, and catches each way of breaking one."""
import codecs
import os
import random
import re
import resource
import sys
import textwrap
import tracemalloc

import pytest

from hartslab import paths
from hartslab import text as log_text
from hartslab.slablog import view
from hartslab.slablog.recorder import Recorder
from hartslab.slablog.replay import Replay
from hartslab.slablog.rules import Rule
from hartslab.text import LogError, split_lines
from host_commands import hartslab, run
from slablog.checking import (LAST, SLAB, good_log, handed_out_twice, judged, labels, line_of,
                              object_at, passes, piped, replaced, slabcheck, verdict)
from slablog.percpu import FORMAT_1, LOGS, SCRIPTS, expand
from slablog.textbook import CACHE, Textbook, at, release_line

HERE = paths.ROOT / "tests/slablog"
FIRST, SECOND = object_at(SLAB, 0), object_at(SLAB, 1)


def free_lines(address, slab=SLAB):
    return f"[SLAB] Free {address} in slab {at(slab)} (file)\n[SLAB] End of free\n"


RELEASE = release_line(SLAB + 2 * 4096) + "\n"

# The rule, the text to change, what it becomes, and how many lines on the fault shows.
TEXTBOOK_FAULTS = [
    (Rule.FORMAT, "is allocated and", "is allo[FILE] filealloccated and", 0),
    (Rule.SEQUENCE, "[SLAB] End of free", "[SLAB] my own remark", 1),
    (Rule.FORMAT, "freelist: 0x", "freelist: 0y", 0),
    (Rule.FORMAT, ", nxt: ", ", next: ", 0),
    (Rule.FORMAT, "object size: 504", "object size: 0", 0),
    (Rule.SEQUENCE, "[SLAB] End of free\n", "", 0),
    (Rule.SEQUENCE, "[SLAB] Alloc request on cache file\n", "", 0),
    (Rule.SEQUENCE, "[SLAB] A new slab", free_lines(FIRST) + "[SLAB] A new slab", 0),
    (Rule.SEQUENCE, "[SLAB] print_kmem_cache end\n", "", 0),
    (Rule.SEQUENCE, "(file) is allocated and", "(pipe) is allocated and", 0),
    (Rule.DOUBLE_FREE, free_lines(SECOND), free_lines(SECOND) * 2, 2),
    (Rule.INVALID_FREE, "[SLAB] kmem_cache {",
     free_lines(object_at(LAST, 7), LAST) + "[SLAB] kmem_cache {", 0),
    (Rule.OUTSIDE_SLAB, f"Object {SECOND}", f"Object {at(SLAB + 4096 + 24)}", 0),
    (Rule.OUTSIDE_SLAB, f"Object {SECOND}", f"Object {at(SLAB + 4096 - 503)}", 0),
    (Rule.OUTSIDE_SLAB, f"Free {SECOND}", f"Free {at(SLAB - 504)}", 0),
    (Rule.OUTSIDE_SLAB, f"Object {at(CACHE + 96)}", f"Object {at(CACHE)}", 0),
    (Rule.OUTSIDE_SLAB, "cache obj: 7", "cache obj: 6", 15),
    (Rule.OVERLAP, f"Object {SECOND}", f"Object {at(SLAB + 24 + 496)}", 0),
    (Rule.OVERLAP, f"Free {SECOND}", f"Free {at(SLAB + 32)}", 0),
    (Rule.UNKNOWN_SLAB, f"[SLAB] A new slab {at(SLAB)} (file) is allocated\n", "", 0),
    (Rule.UNKNOWN_SLAB, RELEASE + "[SLAB] End of free\n",
     RELEASE + "[SLAB] End of free\n" + free_lines(at(SLAB + 8192 + 24), SLAB + 8192), 2),
    (Rule.DOUBLE_SLAB, f"A new slab {at(SLAB + 4096)}", f"A new slab {at(SLAB)}", 0),
    (Rule.FREE_LIST, "in_use: 3", "in_use: 4", 0),
    (Rule.DUMP_SHAPE, "[ idx 3 ]", "[ idx 4 ]", 0),
    (Rule.DUMP_SHAPE, f"addr: {SECOND}", f"addr: {FIRST}", 0),
    (Rule.DUMP_SHAPE, "[SLAB]           [ idx 7 ]", "gone", -8),
    (Rule.DUMP_SHAPE, "[SLAB]    [ cache   slabs ]\n", "", 0),
    (Rule.DUMP_SHAPE, f"[SLAB]        [ slab {at(CACHE)} ]", "gone", 1),
    (Rule.DUMP_SHAPE, "[ cache   slabs ]", "[ free slabs ]", 1),
    (Rule.DUMP_SHAPE, "[ partial slabs ]", "[ free slabs ]", 1),
    (Rule.DUMP_SHAPE, "[ full    slabs ]", "[ free slabs ]", 1),
    (Rule.DUMP_SHAPE, f"in_use: 3, nxt: {at(0)}", f"in_use: 3, nxt: {at(SLAB)}", 0),
    (Rule.DUMP_SHAPE, "in_use: 3", "in_use: 3, max_objs: 7", 0),
    (Rule.DUMP_FIELDS, "tp: 2", "tp: 16843009", 0),
    (Rule.DUMP_FIELDS, "ref: 1", "ref: -1", 0),
    (Rule.DUMP_FIELDS, "writable: 0", "writable: 5", 0),
    (Rule.DUMP_MISMATCH, "object_size: 504", "object_size: 512", 0),
    (Rule.FREE_LIST, "[SLAB] kmem_cache {",
     free_lines(at(CACHE + 96), CACHE) + "[SLAB] kmem_cache {", 4),
]

FORMAT_1_FAULTS = [
    (Rule.FORMAT, "count: 2, objects: [A0, A1]", "count: 3, objects: [A0, A1]", 0),
    (Rule.FORMAT, "hart 0 activates", "hart 0 activ$ ates", 0),
    (Rule.SEQUENCE, "hart 0 alloc (big) served by node", "hart 1 alloc (big) served by node", 0),
    (Rule.SEQUENCE, "[slab] hart 1 free (big) served by magazine\n", "", 0),
    (Rule.SEQUENCE, "hart 1 free (big) served", "hart 1 alloc (big) served", 0),
    (Rule.SEQUENCE, "[SLAB] slab A (big) is freed due to save memory",
     "[slab] slab A (big) is released by a flush", 0),
    (Rule.SEQUENCE, "[slab] flush (big)\n", "", 0),
    (Rule.DOUBLE_ALLOCATION, "Object A0", "Object A1", 0),
    (Rule.DOUBLE_ALLOCATION, "slab: C, from: node, count: 1, objects: [C0]",
     "slab: A, from: node, count: 1, objects: [A0]", 0),
    (Rule.DOUBLE_FREE, "Free A1", "Free A0", 0),  # it sits in a magazine
    (Rule.OVERLAP, "objects: [B0] }", "objects: [0x80102008] }", 0),
    (Rule.MAGAZINE, "Object A1", "Object A0", 0),
    (Rule.MAGAZINE, "Object B0", "Object B1", 0),
    (Rule.MAGAZINE, "hart 0 alloc (big) served by maga", "hart 1 alloc (big) served by maga", 1),
    (Rule.MAGAZINE, "hart 1 drain (big) { slab: A", "hart 0 drain (big) { slab: A", 0),
    (Rule.MAGAZINE, "magazine: 2", "magazine: 1", 8),
    (Rule.DUMP_MISMATCH, "objects: [B0, C0]", "objects: [B0, C1]", 0),
    (Rule.DUMP_MISMATCH, "objects: [B0, C0]", "objects: [B0, A0]", 0),
    (Rule.ACTIVE_SLAB, "[slab] hart 0 retires slab A (big)\n", "", 1),
    (Rule.ACTIVE_SLAB, "hart 0 retires slab A", "hart 1 retires slab A", 0),
    (Rule.ACTIVE_SLAB, "activates slab A", "activates slab K", 0),
    (Rule.ACTIVE_SLAB, "[SLAB] A new slab C (big) is allocated",
     "[slab] hart 1 activates slab B (big)", 0),
    (Rule.ACTIVE_SLAB, "[SLAB] A new slab C (big) is allocated",
     "[slab] hart 0 retires slab B (big)", 0),
    (Rule.ACTIVE_SLAB, "slab: C, from: node, count: 1, objects: [C0]",
     "slab: B, from: shared, count: 1, objects: [B1]", 0),
    (Rule.DUMP_MISMATCH, "in_use: 1, nxt", "in_use: 1, hart: 0, nxt", 0),
    (Rule.LAYER, "served by page", "served by magazine", 0),
    (Rule.LAYER, "from: active", "from: node", 0),
    (Rule.LAYER, "to: shared", "to: active", 0),
    (Rule.RELEASE_MISSED, "[SLAB] slab A (big) is freed due to save memory\n", "", 0),
    (Rule.RELEASE_EARLY, "slab D (big) is released", "slab C (big) is released", 0),
    (Rule.RELEASE_EARLY, "[slab] hart 0 retires slab B (big)\n", "", 0),
    (Rule.DUMP_SHAPE, "hart 1 magazine", "hart 0 magazine", 0),
    (Rule.DUMP_SHAPE, "[ slab C ]", "[ slab B ]", -3),
    (Rule.DUMP_MISMATCH, "objects: [B0, C0]", "objects: [C0, B0]", 0),
    (Rule.DUMP_MISMATCH, "count: 2, objects: [B0, C0]", "count: 1, objects: [B0]", 0),
    (Rule.DUMP_MISMATCH, "hart: 0, ", "", 0),
    (Rule.DUMP_MISMATCH, "[slab] slab E (big) is released by a flush\n", "", 13),
]

FORMAT_2_FAULTS = [
    (Rule.FORMAT, "to: shelf", "to: node", 0),
    (Rule.SEQUENCE, "hart 0 free (big) served by shelf", "hart 1 free (big) served by shelf", 0),
    (Rule.DEPOT, "to: shelf, count: 1, objects: [A0]", "to: shelf, count: 1, objects: [A1]", 0),
    (Rule.DEPOT, "to: depot, count: 2, objects: [A1, B0]", "to: depot, count: 1, objects: [A1]", 0),
    (Rule.DEPOT, "to: depot, count: 2", "to: shelf, count: 2", 0),  # one more than it may keep
    (Rule.DEPOT, "[slab] hart 0 free (big) served by magazine\n[SLAB] End of free\n[SLAB] Free A1",
     "[slab] hart 0 stow (big) { to: shelf, count: 0, objects: [] }\n[SLAB] Free A1", 0),
    (Rule.DEPOT, "from: depot, count: 2, objects: [A1, B0]",
     "from: depot, count: 2, objects: [B0, A1]", 0),
    (Rule.DEPOT, "from: depot, count: 2", "from: shelf, count: 2", 0),
    (Rule.DEPOT, "hart 1 load (big) { from: depot, count: 2, objects: [A1, B0]",
     "hart 1 load (big) { from: shelf, count: 1, objects: [A0]", 0),  # another hart's
    (Rule.DEPOT, "hart 1 load", "hart 0 load", 0),  # its magazine is not empty
    (Rule.DOUBLE_FREE, "Free B0 in slab B", "Free A0 in slab A", 0),  # it lies on the shelf
    (Rule.MAGAZINE, "Object B0 in slab B (big) is allocated and initialized\n[slab] flush",
     "Object A1 in slab A (big) is allocated and initialized\n[slab] flush", 0),
    (Rule.MAGAZINE, "[slab] hart 0 load (big) { from: shelf, count: 1, objects: [A0] }\n", "", 0),
    (Rule.LAYER, "free (big) served by depot", "free (big) served by shelf", 0),
    (Rule.LAYER, "alloc (big) served by depot", "alloc (big) served by magazine", 0),
    (Rule.DUMP_MISMATCH, "hart 0 shelf magazine", "hart 1 shelf magazine", 0),
    (Rule.DUMP_MISMATCH, "depot magazine { count: 2, objects: [A1, B0]",
     "depot magazine { count: 2, objects: [B0, A1]", 0),
    (Rule.DUMP_MISMATCH, "[slab] depot magazine { count: 2, objects: [A1, B0] }\n", "", 0),
]

FORMAT_3_FAULTS = [
    (Rule.FORMAT, "sets aside A0", "sets asdie A0", 0),
    (Rule.OUTBOX, "sets aside A0", "sets aside A1", 0),
    (Rule.OUTBOX, "hart 1 sets aside A0", "hart 0 sets aside A0", 0),  # of its own slab
    (Rule.OUTBOX, "outbox: 2", "outbox: 1", 29),
    (Rule.ACTIVE_SLAB, ", outbox: 2", "", 2),
    (Rule.ACTIVE_SLAB, "[SLAB] A new slab B", "[slab] hart 0 retires slab A (big)\n", 0),
    (Rule.DOUBLE_FREE, "Free B0 in slab B", "Free A0 in slab A", 0),  # it lies in the outbox
    (Rule.MAGAZINE, "hart 1 drain (big) { slab: A, to: shared, count: 1, objects: [A1]",
     "hart 0 drain (big) { slab: A, to: active, count: 1, objects: [A1]", 0),
    (Rule.LAYER, "served by outbox", "served by magazine", 0),
    (Rule.LAYER, "free (big) served by node", "free (big) served by outbox", 0),
    (Rule.LAYER, "[slab] hart 1 sets aside A0 (big)\n", "", 0),
    (Rule.RELEASE_EARLY, "[slab] hart 0 retires slab A (big)\n", "", 0),
    (Rule.DUMP_MISMATCH, "hart 1 outbox", "hart 0 outbox", 0),
    (Rule.DUMP_MISMATCH, "NULL, hart: 0, ", "NULL, ", 0),
]

FORMAT_4_FAULTS = [
    (Rule.NODE, "[slab] hart 1 adopts slab B (big) from node 0\n", "", 0),
    (Rule.NODE, "from node 0", "from node 1", 0),
    (Rule.NODE, "[slab] slab A (big) is on node 0\n", "", 3),
    (Rule.NODE, "in_use: 1, node: 0", "in_use: 1, node: 1", 0),
    (Rule.ACTIVE_SLAB, "[slab] hart 0 refill (big) { slab: A, from: active, count: 1, objects: [A1",
     "[slab] hart 0 activates slab A (big)\n[", 0),
    (Rule.ACTIVE_SLAB, "hart 1 retires", "hart 0 retires", 0),
    (Rule.ACTIVE_SLAB, "hart 0 free (big) served by active", "hart 1 free (big) served by active",
     1),
    (Rule.MAGAZINE, "[slab] hart 1 activates slab B (big)\n", "", 0),
    (Rule.MAGAZINE, "[slab] hart 0 activates slab D (big)\n", "", 1),
    (Rule.LAYER, "from: active", "from: node", 0),
    (Rule.LAYER, "to: node", "to: shared", 0),
    (Rule.OUTBOX, "outbox: 2", "outbox: 1", 28),
    (Rule.SEQUENCE, "returns C0", "returns B0", 0),
    (Rule.RELEASE_MISSED, "[SLAB] slab C (big) is freed due to save memory\n", "", 0),
    (Rule.RELEASE_EARLY, "[slab] hart 1 retires slab C (big)\n", "", 3),
    (Rule.OUTSIDE_SLAB, "Free D0", "Free D1", 0),
    (Rule.FREE_LIST, "freelist: C1, in_use: 1", "freelist: NULL, in_use: 2", 0),
    (Rule.DUMP_MISMATCH, "hart: 1, ", "", 0),
    (Rule.DUMP_MISMATCH, "hart: 1, ", "hart: 0, ", 0),
    (Rule.DUMP_MISMATCH, "[slab] hart 1 active { count: 1, objects: [C1] }\n", "", 0),
]


@pytest.mark.parametrize("rule, old, new, later", TEXTBOOK_FAULTS)
def test_a_broken_textbook_log_is_caught_at_the_line(rule, old, new, later):
    lines, line = replaced(good_log(), old, new)
    assert verdict(lines) == (rule, line + later)


@pytest.mark.parametrize("slab, index, released", [
    (LAST, 0, LAST),  # empty, but the only one with a free object
    (LAST - 4096, 0, LAST - 4096),  # one of just two
    (SLAB, 1, SLAB),  # an object is still in use
    (SLAB, 1, LAST),  # empty, but not by this free
    (CACHE, 0, CACHE)])
def test_an_early_release_is_caught_at_the_line(slab, index, released):
    lines = good_log()
    free = line_of(lines, f"Free {object_at(slab, index)}")
    lines.insert(free, release_line(released))
    assert verdict(lines) == (Rule.RELEASE_EARLY, free + 1)


@pytest.mark.parametrize("version, rule, old, new, later", [
    *((1, *fault) for fault in FORMAT_1_FAULTS), *((2, *fault) for fault in FORMAT_2_FAULTS),
    *((3, *fault) for fault in FORMAT_3_FAULTS), *((4, *fault) for fault in FORMAT_4_FAULTS)])
def test_a_broken_percpu_log_is_caught_at_the_line(version, rule, old, new, later):
    lines, line = replaced(SCRIPTS[version].splitlines(), old, new)
    assert verdict(expand("\n".join(lines))) == (rule, line + later)


def test_every_rule_is_broken_by_a_test_and_documented():
    tests = "".join(path.read_text() for path in HERE.glob("test_*.py"))
    assert set(re.findall(r"Rule\.(\w+)", tests)) == {rule.name for rule in Rule}
    status, listed = slabcheck("--help")
    assert status == 0 and [rule for rule in Rule if f"\n  {rule.label}  " not in listed] == []


@pytest.mark.parametrize("version, allocations, frees",
                         [(1, 5, 4), (2, 5, 4), (3, 5, 4), (4, 7, 5)])
def test_each_format_passes_whole_and_from_its_dump(version, allocations, frees):
    lines = LOGS[version]
    assert judged(lines).summary() == (
        f"ok: {allocations} allocations, {frees} frees and 1 dump checked")
    rest = lines[line_of(lines, "kmem_cache {") - 1:]
    assert passes(lines[1:2] + rest).totals["skipped"] == 0
    assert passes(rest).totals["picked up"] == 1


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_log_that_an_earlier_release_printed_is_ok(version):
    lines = log_text.read_lines(str(HERE / f"samples/format{version}.log"))
    replay = Replay(lines)
    said = replay.play()
    assert (said.word, replay.caches["file"].format) == ("ok", version)
    assert said.totals["free"] == lines.count("[SLAB] End of free") >= 10


@pytest.mark.parametrize("nodes, room", [(0, 2), (2, 4)])
def test_each_node_has_a_depot_of_its_own(nodes, room):
    settings = LOGS[2][1].replace("depot: 1", f"depot: 2, nodes: {nodes}")
    lines = ["[slab] trace on (big)", settings, LOGS[2][line_of(LOGS[2], "kmem_cache {") - 1]]
    lines += [f"[slab] depot magazine {{ count: 1, objects: [{n}] }}" for n in range(room + 1)]
    broken = judged(lines).broken
    assert (broken.rule, broken.line) == (Rule.DEPOT, len(lines))
    assert f"may keep {room} there" in broken.text


def cache_on_two_nodes(script, node_of_b=0):
    script = re.sub(r"(A new slab (\w) .*)", r"\1\n[slab] slab \2 (big) is on node 0", script)
    script = script.replace("B (big) is on node 0", f"B (big) is on node {node_of_b}")
    replay = Replay(expand(script.replace("offset: 0", "offset: 0, nodes: 2")))
    assert replay.play().word == "ok"
    return replay.caches["big"]


def test_only_with_several_nodes_may_a_free_skip_the_magazine():
    script = FORMAT_1.partition("[SLAB] Free A1")[0].replace(
        "free (big) served by magazine", "free (big) served by node")
    assert verdict(expand(script))[0] == Rule.LAYER
    cache = cache_on_two_nodes(script)
    assert not cache.held[1] and cache.slabs[0x80101000].free == 1


@pytest.mark.parametrize("node, held", [(0, 1), (1, 0)])
def test_a_drain_shows_whether_the_freed_object_is_of_another_node(node, held):
    assert len(cache_on_two_nodes(FORMAT_1.partition("[SLAB] Free C0")[0], node).held[1]) == held


def test_a_drain_that_empties_two_slabs_counts_without_the_first():
    script = FORMAT_1.splitlines()[:2] + """\
[SLAB] Alloc request on cache big
[SLAB] A new slab A (big) is allocated
[SLAB] A new slab B (big) is allocated
[SLAB] A new slab C (big) is allocated
[slab] hart 0 refill (big) { slab: A, from: node, count: 1, objects: [A0] }
[slab] hart 0 refill (big) { slab: B, from: node, count: 1, objects: [B0] }
[slab] hart 0 alloc (big) served by page
[SLAB] Object B0 in slab B (big) is allocated and initialized
[SLAB] Alloc request on cache big
[slab] hart 1 refill (big) { slab: C, from: node, count: 1, objects: [C0] }
[slab] hart 1 alloc (big) served by node
[SLAB] Object C0 in slab C (big) is allocated and initialized
[SLAB] Free B0 in slab B (big)
[slab] hart 0 free (big) served by magazine
[SLAB] End of free
[SLAB] Free C0 in slab C (big)
[slab] hart 0 drain (big) { slab: A, to: node, count: 1, objects: [A0] }
[slab] hart 0 drain (big) { slab: B, to: node, count: 1, objects: [B0] }
[SLAB] slab A (big) is freed due to save memory
[slab] hart 0 free (big) served by node
[SLAB] End of free""".splitlines()
    passes(expand("\n".join(script)))
    script.insert(-3, "[SLAB] slab B (big) is freed due to save memory")
    assert verdict(expand("\n".join(script))) == (Rule.RELEASE_EARLY, len(script) - 3)


@pytest.mark.parametrize("style", [{}, {"in_cache": 0}, {"omit_full": True}, {"raw_links": True}])
def test_a_textbook_log_passes_strictly(style):
    lines = Textbook(**style).churn(6000, peak=90).lines
    totals = passes(lines, strict=True).totals
    assert totals["free"] == lines.count("[SLAB] End of free") > 100
    assert totals["compared"] == lines.count("[SLAB] print_kmem_cache end") > 5


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines()).encode()


SAVED_AS = {
    "crlf": each_line(lambda line: line + "\r"),
    "cr cr lf": each_line(lambda line: line + "\r\r"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-16 cut in a character": lambda text: text.encode("utf-16")[:-1],
    "zeros from a serial line": lambda text: b"\0\0\0" + text.encode(),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.replace("starting", "d\xe9marrage").encode("cp1252"),
    "colours": each_line(lambda line: "\x1b[32m" + line.replace("]", "]\x1b[0m\x1b(B") + "\x1b[K"),
    "window title": each_line(lambda line: "\x1b]0;qemu\x07" + line),
    "tabs": each_line(lambda line: re.sub(" +", "\t", line)),
    "no-break spaces": each_line(lambda line: line.replace(" ", "\xa0")),
    "tight braces": each_line(lambda line: re.sub(r"(?<=[\[{,:]) | (?=[]}])", "", line)),
    "capital Slab": each_line(lambda line: line.replace("] slab", "] Slab")),
    "capital hex": each_line(lambda line: re.sub("(?<=0x)\\w+", lambda m: m[0].upper(), line)),
    "short hex": each_line(lambda line: re.sub("0x0+(?=.)", "0x", line).replace("0x,", "0,")
                           .replace("0x ", "0 ")),
    "extra keys": each_line(lambda line: line.replace("{ freelist", "{ colour: 3, freelist")
                            .replace("nxt:", "prev: 0x80001008, nxt:")
                            .replace("in_cache_obj", "slabs: 2, in_cache_obj")
                            .replace("as_ptr", "state: used, as_ptr")),
    "after a prompt": each_line(lambda line: "$ " + line),
    "time stamps": each_line(lambda line: "2025-04-01T10:00:00Z " + line + "  "),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_how_a_log_was_saved_changes_nothing(way):
    def saved(lines):
        return split_lines(SAVED_AS[way]("\n".join(lines) + "\n"))

    for good in good_log(), LOGS[1], LOGS[2]:
        assert passes(saved(good)).totals == passes(good).totals
    broken, line = replaced(good_log(), RELEASE, "")
    assert verdict(saved(broken)) == (Rule.RELEASE_MISSED, line)


def test_a_log_that_is_used_as_a_trace_may_also_begin_with_zeros(tmp_path):
    (tmp_path / "log").write_bytes(bytes(20_003) + "\n".join(LOGS[4]).encode())
    assert re.search(r"allocations: +7\n", hartslab("trace", tmp_path / "log").stdout)


WRAPPED = {
    "hard": lambda line, width: re.findall(f".{{1,{width}}}", line),
    "hard, then trimmed": lambda line, width: [
        row.rstrip() for row in re.findall(f".{{1,{width}}}", line)],
    "hard, then padded": lambda line, width: [
        row + "  " for row in re.findall(f".{{1,{width}}}", line)],
    "between words": lambda line, width: textwrap.wrap(line, width, break_on_hyphens=False),
}


@pytest.mark.parametrize("way", WRAPPED)
def test_a_terminal_may_wrap_the_lines(way):
    def wrapped(lines, width):
        return [row for line in lines for row in WRAPPED[way](line, width)]

    for width in range(40, 135, 4):
        for good in good_log(), LOGS[2]:
            assert passes(wrapped(good, width)).totals == passes(good).totals, width
    broken, line = handed_out_twice(good_log())
    assert verdict(wrapped(broken, 80)) == (Rule.DOUBLE_ALLOCATION,
                                            len(wrapped(broken[:line - 1], 80)) + 1)


def test_a_newline_inside_a_line_is_no_wrap():
    lines, line = replaced(good_log(), "is allocated and", "is allo\ncated and")
    assert verdict(lines) == (Rule.FORMAT, line)


@pytest.mark.parametrize("ending", ["", "\n", "QEMU: Terminated\nme@laptop:~$ exit\n"])
def test_a_log_that_is_cut_off_anywhere_breaks_no_rule(ending):
    text = "\n".join(LOGS[1])
    for length in range(text.index("\n") + 1, len(text), 5):
        assert not judged(split_lines((text[:length] + ending).encode())).broken


def test_a_log_may_begin_anywhere_before_a_dump():
    lines = good_log()
    for start in range(4, line_of(lines, "kmem_cache {")):
        totals = passes(lines[start:], strict=True).totals
        assert (totals["picked up"], totals["free"], totals["compared"]) == (1, 42, 1)


@pytest.mark.parametrize("omit_full", [False, True])
def test_it_picks_up_at_a_dump_after_tracing_was_off(omit_full):
    kernel = Textbook(omit_full=omit_full)
    kernel.lines.append("Switch debug mode to 0")
    for _ in range(2):  # dumps that differ, with nothing logged between them
        logged = len(kernel.lines)
        for _ in range(30):
            kernel.alloc()
        del kernel.lines[logged:]
        kernel.dump()
    kernel.lines.append("Switch debug mode to 1")
    kernel.free()
    kernel.dump()
    resumed = len(kernel.lines)
    kernel.churn(resumed + 3000, peak=70, dump_every=40)
    totals = passes(kernel.lines, strict=True).totals
    assert (totals["picked up"], totals["skipped"]) == (3, 1) and totals["compared"] > 5

    free = resumed + line_of(kernel.lines[resumed:], "[SLAB] Free")
    kernel.lines.insert(free + 1, kernel.lines[free - 1])
    assert verdict(kernel.lines) == (Rule.DOUBLE_FREE, free + 2)


def test_it_picks_up_magazines_and_active_slabs_from_a_dump():
    script = re.sub(r"(?s)\[SLAB\] Alloc request.*?(?=\[SLAB\] kmem_cache)",
                    "[slab] trace off (big)\n[slab] trace on (big)\n", FORMAT_1, count=1)
    assert passes(expand(script)).totals["picked up"] == 1
    broken = script.replace("hart 1 drain (big) { slab: C", "hart 0 drain (big) { slab: C")
    assert verdict(expand(broken))[0] == Rule.MAGAZINE
    for wrong in "C1", "A0":  # on a free list too, and in no printed slab
        broken = script.replace("objects: [B0, C0]", f"objects: [B0, {wrong}]")
        assert verdict(expand(broken))[0] == Rule.MAGAZINE


@pytest.mark.parametrize("was_traced", [True, False])
def test_an_untraced_cache_may_be_replaced_by_another_of_its_name(was_traced):
    lines = LOGS[1]
    dump = [line for line in lines if re.search(r"kmem_cache [{e]|\[ |magazine {", line)]
    other = [line.replace("name: file", "name: big") for line in good_log()[-40:]]
    other = other[line_of(other, "kmem_cache {") - 1:]
    log = ([*lines[:2], "[slab] trace off (big)"] if was_traced else []) + dump + other + dump
    assert passes(log).totals["picked up"] == 3


def test_several_boots_and_a_panic():
    first = good_log()[:30] + ["panic: out of ideas"]
    assert labels(first + good_log()) == [("panic", 31)]
    assert judged(first + good_log()).totals["free"] == 42


def test_damage_of_any_kind_gets_a_verdict_and_no_crash():
    chance, caught = random.Random(7), 0
    sources = [*LOGS.values(), Textbook(omit_full=True).churn(200, 20, 1, 25).lines]
    for _ in range(1500):
        lines = list(chance.choice(sources))
        for _ in range(chance.randint(1, 3)):
            index, other = chance.randrange(len(lines)), chance.choice(lines)
            lines[index:index + 1] = chance.choice([
                [], [other], [other, lines[index]], ["Switch debug mode to 1"],
                [re.sub(r"\b\d+\b", lambda m: chance.choice([m[0], "0", "9"]), lines[index])]])
        recorder = Recorder(lines, chance.random() < 0.3, lambda step: None)
        findings = recorder.record()["findings"]
        assert all(1 <= finding["line"] <= len(lines) for finding in findings)
        caught += any(finding["isFailure"] for finding in findings)
    assert caught > 1000


def calls_made(lines):
    """Counts work rather than time, which a busy machine would disturb."""
    calls = 0

    def count(*_):
        nonlocal calls
        calls += 1
        return count

    previous = sys.gettrace()
    sys.settrace(count)
    try:
        passes(lines, strict=True)
    finally:
        sys.settrace(previous)
    return calls


def test_work_for_a_line_does_not_grow_with_the_cache():
    small, large = (calls_made(Textbook(omit_full=True).churn(size, 10**6, 1, 200).lines) / size
                    for size in (4000, 32000))
    assert large < 1.25 * small


def test_the_command(tmp_path):
    log = tmp_path / "my log.txt"
    log.write_text("\n".join(good_log()))
    assert slabcheck("--strict", log) == (
        0, f"{log}: ok (strict): 42 allocations, 42 frees and 2 dumps checked\n")

    lines, line = handed_out_twice(good_log())
    assert piped(lines) == (1, (
        f"<stdin>: line {line}: double-allocation: object {FIRST} is handed out while it is in "
        f"use (since line {line - 2})\n    {lines[line - 1]}\n"
        "<stdin>: failed (double-allocation): 8 allocations, 0 frees and 0 dumps checked before a "
        "rule was broken\n"))

    assert slabcheck(tmp_path / "absent") == (
        2, f"slabcheck: {tmp_path / 'absent'}: cannot be read: No such file or directory\n")


def test_a_quoted_line_is_safe_for_any_terminal(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    status, output = slabcheck(data="[SLAB] Free 0x8 in slab 0x0 (caf\xe9\x08).\n$ ls\n".encode())
    assert (status, output.splitlines()[1]) == (1, "    [SLAB] Free 0x8 in slab 0x0 (caf\\xe9?).")


@pytest.mark.parametrize("data, cause", [
    (b"", "no [SLAB] lines"),
    (b"xv6 kernel is booting\n$ ls\n", "no [SLAB] lines"),
    (random.Random(1).randbytes(5000), "no [SLAB] lines"),
    ("\n".join(good_log()[6:39]).encode(), "nothing can be checked"),
    (b"$ ls\n" + b"x" * 250_001, "line 2 has more than 250,000 characters"),
    (b"\n" * 10_000_001 + b"$", "more than 10,000,000 lines"),
], ids=["empty", "no slab lines", "binary", "no starting point", "long line", "many lines"])
def test_a_log_with_nothing_to_check_or_beyond_a_limit_is_an_error(data, cause):
    status, output = slabcheck(data=data)
    assert status == 2 and cause in output


def test_a_cache_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("hartslab.slablog.cache.MAX_SLABS", 3)
    with pytest.raises(LogError, match="more than 3 slabs"):
        judged(good_log())


def test_a_longer_log_is_not_kept_whole_in_memory():
    def peak(data):
        tracemalloc.start()
        with open(os.devnull, "wb") as page:
            view.render(split_lines(data), "log", False, False, page)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    boot = "\n".join([*good_log(), *["other output" * 5] * 9000, ""]).encode()
    assert peak(boot * 16) - peak(boot * 6) < len(boot) * 10 / 4


def test_an_endless_log_is_refused(monkeypatch):
    monkeypatch.setattr(log_text, "MAX_LOG_MIB", 2)
    with pytest.raises(LogError, match="larger than 2 MiB"):
        log_text.read_lines("/dev/zero")


def test_lines_are_the_same_across_pieces_and_blocks():
    lines = [f"\xe9 {number}" if number % 7 else "" for number in range(300_000)]
    read = split_lines("\r\n".join([*lines, " ", *[""] * 600]).encode("utf-16"))
    assert list(read) == lines[:-1] and read[-1] == lines[-2] and read[250:520] == lines[250:520]


@pytest.mark.parametrize("command", ["tools/slabcheck", "tools/slabview", "bin/hartslab plot"])
def test_a_shortage_of_memory_gets_one_line(command, tmp_path):
    with open(tmp_path / "log", "wb") as log:
        log.truncate(200 << 20)
    program, *arguments = command.split()
    done = run(sys.executable, paths.ROOT / program, *arguments, "log", cwd=tmp_path,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (150 << 20, 150 << 20)))
    assert done.returncode == 2 and re.fullmatch(r"\w+: out of memory: .*\n", done.stderr)
