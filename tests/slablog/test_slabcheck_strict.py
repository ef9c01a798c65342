"""slabcheck lets pass what the course's grader does, and with --strict fails what that fails."""
import random
import re

import pytest

from hartslab.slablog.rules import Rule
from slablog.checking import (SLAB, good_log, judged, labels, line_of, passes, piped, replaced,
                              verdict)
from slablog.percpu import FORMAT_1, FORMAT_2, expand
from slablog.textbook import CACHE, Textbook, at, release_line

PAGE = at(SLAB)

OWN_MESSAGES = [
    "[SLAB] my own remark", "[SLAB]", f"[SLAB] Slab {PAGE} (file) has room again",
    f"[SLAB] slab {PAGE} (file) is moved from full to partial", "[SLAB] Free list has 3 objects",
    f"[SLAB] Object {PAGE} is in the cache's page", "[SLAB] Alloc from the partial list",
    "[SLAB] A slab became full", "[SLAB] End of alloc", "[SLAB] End of free list",
    "[SLAB] New slab needed", "[SLAB] print_kmem_cache begin", "[SLAB] kmem_cache_free: start",
    "[SLAB] [DEBUG] count: 3", "[SLAB] cache (file) is destroyed", "[SLAB] hart 1 has the lock",
    "[slab] free count is now 1", "[slab] End of free", "[slab] hart 0 alloc (file)",
    "[slab] cache (file) { size: 504 }", "[slab] [ full slabs ]", f"[slab] slab {PAGE} (file) ok",
    f"[slab] Free {PAGE} in slab {PAGE} (file)",
]


@pytest.mark.parametrize("message", OWN_MESSAGES)
def test_a_students_own_message_may_stand_anywhere(message):
    lines = [each for line in good_log() for each in (message, line)]
    said = judged([*lines, message, "$ "], strict=True)
    assert (said.totals, said.findings) == (passes(good_log()).totals, [])
    broken = [line for line in lines if "is freed" not in line]
    assert verdict(broken)[0] == Rule.RELEASE_MISSED


def slips(line):
    """The line with each of its fixed words misspelt, and with other output inside that word."""
    for word in re.finditer(r"(?<= )[A-Za-z_]{2,}(?= |$)", line.partition("{")[0]):
        if word[0] != "file":
            for wrong in "q", f"1234567 Ok{word[0][-1]}":
                yield line[:word.end() - 1] + wrong + line[word.end():]
    if not line.endswith(("}", "file")):
        yield from (line + ".", line[:-2])


@pytest.mark.parametrize("start", [
    "New kmem_cache", "Alloc request", "A new slab", "Object", "Free", "slab", "End of free",
    "kmem_cache {", "   [ partial", "       [ slab", "          [ idx 7", "print_kmem_cache"])
def test_a_near_miss_of_a_real_line_is_an_error_there(start):
    lines = good_log()
    index = line_of(lines, f"[SLAB] {start}") - 1
    for line in slips(lines[index]):
        damaged = lines[:index] + [line] + lines[index + 1:]
        assert verdict(damaged) == (Rule.FORMAT, index + 1), line


@pytest.mark.parametrize("last", ["End of fere", "End free", f"Free {PAGE} in slab {PAGE} file"])
def test_a_near_miss_in_the_last_line_is_not_taken_for_a_cut(last):
    lines = good_log()
    lines = lines[:lines.index("[SLAB] End of free")] + [f"[SLAB] {last}"]
    assert verdict(lines) == (Rule.FORMAT, len(lines))


@pytest.mark.parametrize("style", [{"omit_empty": True}, {"release_oldest": True},
                                   {"omit_empty": True, "omit_full": True, "raw_links": True}])
def test_empty_slabs_may_be_left_out_or_released_for_one_another(style):
    assert good_log(**style) != good_log()
    passes(good_log(**style), strict=True)
    lines = Textbook(**style).churn(5000, peak=60, dump_every=25).lines
    dumps = [index for index, line in enumerate(lines) if "kmem_cache {" in line]
    assert passes(lines, strict=True).totals["compared"] == len(dumps)
    for start in dumps[:20]:  # with no way to know what that dump left out
        assert passes(lines[start:], strict=True).totals["picked up"]


@pytest.mark.parametrize("offset", [0x60, 0xfff])
def test_any_address_in_the_caches_page_names_the_in_cache_slab(offset):
    lines = [line.replace(f"slab {at(CACHE)}", f"slab {at(CACHE + offset)}") for line in good_log()]
    assert passes(lines, strict=True).totals == passes(good_log()).totals
    lines, line = replaced(lines, f"slab {at(CACHE + offset)}", f"slab {at(CACHE + 4096)}")
    assert verdict(lines) == (Rule.UNKNOWN_SLAB, line)


def test_the_2026_edition():
    lines = [line.replace("] slab", "] Slab").replace(
        ", nxt", f", max_objs: {8 if 'in_use' in line else 7}, nxt") for line in good_log()]
    assert passes(lines, strict=True).totals == passes(good_log()).totals


def test_an_early_release_counts_every_slab_with_a_free_object():
    kernel = Textbook(holding=9, in_cache=0)
    kernel.free_all()
    kernel.lines.insert(-1, release_line(SLAB + 4096))
    status, output = piped(kernel.lines)
    assert status == 1 and "release-early" in output and "number 2, it included" in output


@pytest.mark.parametrize("output", ["7", "$ ", "[slab] no newline "])
def test_output_before_a_tag_fails_when_strict_and_is_a_caution_otherwise(output):
    lines, line = replaced(good_log(), "[SLAB] Free", output + "[SLAB] Free")
    assert verdict(lines, strict=True) == (Rule.OUTPUT_BEFORE_TAG, line)
    assert passes(lines).totals == passes(good_log()).totals
    assert labels(lines) == [("output-before-tag", line)]


@pytest.mark.parametrize("harmless", [
    "$ mp2\n$ echo Ok | oap > ok", "$ echo mp2 oap 'a; mp2' > mp2; mp2x; oap2; mp2; oap",
    "mp2\nmp2\n$ mp2\n$ mp2", "$ grep panic: notes", "$ mp2; printfslab",
    "7[SLAB] my own remark", "\t[SLAB] indented", "10:15:00 [SLAB] late"])
def test_what_only_looks_like_such_a_fault_passes(harmless):
    lines, _ = replaced(good_log(), "init: starting sh", harmless)
    assert passes(["me$ make qemu | grep '[SLAB]'", *lines], strict=True).findings == []


@pytest.mark.parametrize("rule, old, new, later", [
    (Rule.FORMAT, "[ partial slabs ]", "[partial slabs]", 0),
    (Rule.FORMAT, "object size: 504", "object size:504", 0),
    (Rule.FORMAT, f"freelist: {at(0)}", "freelist: (nil)", 0),
    (Rule.FORMAT, "freelist: 0x0000000088", "freelist: 88", 0),
    (Rule.FORMAT, "in_cache_obj: 7", "in_cache_obj: 7, slabs: 5", 0),
    (Rule.SEQUENCE, "[SLAB] New kmem_cache", "gone", 2),
    (Rule.SEQUENCE, "{ name: file", "{ name: files", 0),
    (Rule.DUMP_SHAPE, "[SLAB]    [ partial", "[SLAB] [ free slabs ]\n[SLAB]    [ partial", 1),
    (Rule.DUMP_SHAPE, f"nxt: {at(0)}", f"nxt: {at(CACHE + 48)}", 0),
    (Rule.DUMP_FIELDS, "ref: 1, ", "", 0),
])
def test_what_only_the_grader_minds_fails_only_when_strict(rule, old, new, later):
    lines, line = replaced(good_log(), old, new)
    assert passes(lines).word == "caution"
    assert verdict(lines, strict=True) == (rule, line + later)


@pytest.mark.parametrize("name", ["file", "file_cache"])
def test_the_grader_wants_a_free_the_fields_and_the_in_cache_slab(name):
    kernel = Textbook(holding=8)
    unfreed = list(kernel.lines)
    kernel.free()
    start = len(kernel.lines)
    kernel.dump()
    passes(kernel.lines, strict=True)
    for lines, fault in [(unfreed, (Rule.NO_FREE, 4)),
                         (replaced(kernel.lines, "ref: 1, ", "")[0], (Rule.DUMP_FIELDS, start + 4)),
                         (kernel.lines[:start + 1] + kernel.lines[start + 10:],
                          (Rule.DUMP_SHAPE, start + 1))]:
        lines = [re.sub(r"\bfile\b", name, line) for line in lines]
        assert passes(lines).word == "caution"
        assert verdict(lines, strict=True) == fault


def test_a_missing_dump_is_blamed_on_the_command_that_had_none():
    kernel = Textbook()
    kernel.lines += ["$ mp2", "$ mp2"]
    kernel.dump()
    assert verdict(kernel.lines + good_log()) == (Rule.DUMP_MISSING, 6)


def test_placement_with_one_lock_is_judged_with_no_option():
    kernel = Textbook(holding=8)
    kernel.free(0)
    kernel.alloc(skip_own=True)
    assert verdict(kernel.lines) == (Rule.IN_CACHE_FIRST, len(kernel.lines))

    kernel = Textbook(holding=1, in_cache=0)
    kernel.alloc(force_new=True)
    assert verdict(kernel.lines) == (Rule.NEEDLESS_SLAB, len(kernel.lines) - 1)


def test_an_object_in_a_magazine_is_free_to_the_grader():
    script = "".join(FORMAT_1.splitlines(keepends=True)[:12])  # A0 is left in hart 0's magazine
    passes(expand(script), strict=True)
    in_magazine = ("[SLAB] Free K1 in slab K (big)\n[slab] hart 1 free (big) served by magazine\n"
                   "[SLAB] End of free\n")
    for rule, more in [
            (Rule.NEEDLESS_SLAB, "[SLAB] Alloc request on cache big\n"
                                 "[SLAB] A new slab B (big) is allocated"),
            (Rule.IN_CACHE_FIRST, in_magazine + "[SLAB] Alloc request on cache big\n"
             "[slab] hart 0 alloc (big) served by magazine\n"
             "[SLAB] Object A0 in slab A (big) is allocated and initialized")]:
        lines = expand(script + more)
        assert not judged(lines).broken
        assert judged(lines, strict=True).broken[:2] == (len(lines), rule)


@pytest.mark.parametrize("script, old, new, rule, blamed", [
    (FORMAT_2, "", "", Rule.DUMP_SHAPE, "[ slab A ]"),  # full, but for the magazines
    (FORMAT_1, "B0, as_ptr: NULL, as_obj: {", "B0, as_ptr: NULL, as_obj: { tp: -7",
     Rule.DUMP_FIELDS, "tp: -7")], ids=["full", "tp"])
def test_the_grader_reads_no_magazine_in_a_dump(script, old, new, rule, blamed):
    dump = script[script.index("[SLAB] kmem_cache {"):].replace(old, new)
    dump = dump[:dump.index("cache end")] + "cache end"
    passes(expand(dump))
    assert verdict(expand(dump), strict=True) == (
        rule, dump[:dump.index(blamed)].count("\n") + 1)


def test_a_slab_that_only_a_magazine_keeps_had_to_be_released():
    kernel = Textbook(in_cache=0)
    kernel.lines.append("[slab] cache (file) { policy: percpu, magazine: 64, slab_pages: 1, "
                        "stride: 504, first_offset: 24 }")
    for _ in range(17):
        address = kernel.alloc()
        kernel.lines[-1:-1] = [f"[slab] hart 0 refill (file) {{ slab: {at(address & ~0xfff)}, "
                               f"from: node, count: 1, objects: [{at(address)}] }}",
                               "[slab] hart 0 alloc (file) served by "
                               + ("page" if "new slab" in kernel.lines[-2] else "node")]
    for address in kernel.live[0], kernel.live[8], kernel.live[16]:
        kernel.lines += [f"[SLAB] Free {at(address)} in slab {at(address & ~0xfff)} (file)",
                         "[slab] hart 0 free (file) served by magazine", "[SLAB] End of free"]
    passes(kernel.lines)
    assert verdict(kernel.lines, strict=True) == (Rule.RELEASE_MISSED, len(kernel.lines))


@pytest.mark.parametrize("rule, style, symptom", [
    (Rule.NEEDLESS_SLAB, {}, Textbook.alloc),
    (Rule.DUMP_MISMATCH, {"omit_full": True}, Textbook.dump),
    (Rule.DUMP_SHAPE, {}, Textbook.dump),
    (Rule.RELEASE_MISSED, {}, lambda kernel: [kernel.free() for _ in range(16)]),
])
def test_a_slab_left_on_the_full_list_is_traced_to_its_free(rule, style, symptom):
    kernel = Textbook(holding=32, in_cache=0, **style)
    kernel.live.append(kernel.live.pop(0))
    kernel.free(stay_full=True)
    free = len(kernel.lines) - 1
    symptom(kernel)
    status, output = piped(kernel.lines, "--strict")
    assert status == 1 and f": {rule.label}: " in output
    assert f"line {free}: a possible cause\n    {kernel.lines[free - 1]}\n" in output


@pytest.mark.parametrize("seed", range(8))
def test_a_forgotten_release_is_blamed_on_no_other_line(seed):
    kernel, chance = Textbook(holding=40, ), random.Random(seed)
    while kernel.live:
        kernel.free(chance.randrange(len(kernel.live)) if seed else -1)
    if seed:  # in order, no later line is needed to clear the other slabs
        kernel.dump()
    kernel.lines.remove(next(line for line in kernel.lines if "is freed" in line))
    broken = judged(kernel.lines).broken
    assert "had to be released" in broken.text and broken.suspicion is None


def test_a_slab_that_served_again_is_not_blamed():
    kernel = Textbook(holding=8, in_cache=0)
    kernel.free()
    kernel.free()
    kernel.alloc()
    kernel.alloc(force_new=True)
    status, output = piped(kernel.lines, "--strict")
    assert status == 1 and "needless-slab" in output and "cause" not in output
