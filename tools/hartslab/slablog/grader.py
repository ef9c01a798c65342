"""What the course's grader demands beyond a sound allocator, and --strict adds.

The grader reads no [slab] line. To it an object is free once it is freed, wherever it then lies.
"""

from __future__ import annotations

import functools
import re
from typing import Callable

from . import events as ev
from .cache import IN_USE, Cache, Slab, blame_reopening
from .parser import FORMS, parse_line
from .rules import Rule, Violation, counted, hex16

MIN_AVAILABLE_SLABS = 2

_POINTER = "(?:0x[0-9a-fA-F]+|0)"
_MORE_KEYS = r"(?:\w+: [^,]*, )*"
_SPELLINGS = {
    "ADDR": "(?:0x)?[0-9a-fA-F]+", "NAME": ".*", "N": "[0-9]+",
    "name: NAME, ...": r"name: .*, object_size: \d+, at: \w+, in_cache_obj: \d+",
    "] { ...": rf"\] \{{ (?:{_MORE_KEYS}freelist: {_POINTER}, {_MORE_KEYS}nxt: {_POINTER}"
               rf"(?:, .*)?|addr: {_POINTER}, as_ptr: {_POINTER}, as_obj: \{{.*\}})",
}


def _spelling(form: str) -> str:
    def part(match: re.Match[str]) -> str:
        text = match[0]
        return _SPELLINGS.get(text) or (f"(?:{text})" if "|" in text else re.escape(text))

    return re.sub(r"(?:name: NAME,|\] \{) \.\.\.|[\w|]+|.", part, form)


_WELL_SPELT = re.compile("|".join(map(_spelling, FORMS["SLAB"])), re.IGNORECASE)


@functools.lru_cache(maxsize=1 << 15)
def check_spelling(line: str) -> None:
    """The grader forgives more spaces, but not fewer, and wants the keys in their order."""
    body = " ".join(line.partition("[SLAB]")[2].split())
    if (body and not _WELL_SPELT.fullmatch(body)
            and not isinstance(parse_line(line), (ev.Unknown, ev.Preceded))):
        raise Violation(Rule.FORMAT, "the course's grader cannot read this line: compare its "
                        "spaces, its keys and the `0x` of its addresses with the manual's")


def _misplaced(cache: Cache, rule: Rule, explanation: str, line: int = 0) -> Violation:
    if cache.policy == "percpu":
        explanation += " (the percpu policy does not promise this: boot with SLAB=locked)"
    return Violation(rule, explanation, line)


def _free_objects(slab: Slab) -> str:
    text = counted(slab.capacity - slab.live, "free object")
    if slab.free:
        return text
    address = next(address for address, place in slab.places.items() if place != IN_USE)
    return f"{text}: {hex16(address)} is {slab.whereabouts(address)}"


def check_new_slab(cache: Cache) -> None:
    if cache.not_all_live:
        other = max(cache.not_all_live.values(), key=lambda slab: bool(slab.reopened_at))
        raise blame_reopening(_misplaced(
            cache, Rule.NEEDLESS_SLAB, f"a new slab is made while slab {hex16(other.address)} has "
            + _free_objects(other)), other)


def check_allocated(cache: Cache, slab: Slab, address: int) -> None:
    own = cache.not_all_live.get(cache.address)
    if own and not slab.in_cache:
        raise _misplaced(cache, Rule.IN_CACHE_FIRST, f"object {hex16(address)} comes from an "
                         f"ordinary slab while the cache's own page has {_free_objects(own)}")


def check_listed_as_full(cache: Cache, slab: Slab, line: int) -> None:
    if slab.live < slab.capacity:
        raise _misplaced(cache, Rule.DUMP_SHAPE, f"slab {hex16(slab.address)} is listed as full, "
                         f"but has {_free_objects(slab)}", line)


def check_release(cache: Cache, slab: Slab, released: int) -> None:
    """At the end of a free into `slab` that may have stopped at a magazine or an active slab."""
    available = len(cache.not_all_live) - (cache.address in cache.not_all_live) + released
    is_due = not slab.live and not slab.in_cache and available > MIN_AVAILABLE_SLABS
    if is_due and not released:
        raise _misplaced(cache, Rule.RELEASE_MISSED, f"slab {hex16(slab.address)} now has no "
                         f"object in use, and {available} slabs have a free one (more than "
                         f"{MIN_AVAILABLE_SLABS}), so it had to be released in this free")
    if released > is_due:
        raise _misplaced(cache, Rule.RELEASE_EARLY, "a slab is released later than in the free "
                         "that ended the use of its last object")


class Console:
    """The faults of a run as a whole. Each is a broken rule if `strict`, and a note if not."""

    def __init__(self, strict: bool, note: Callable[[int, str], None]) -> None:
        self._strict = strict
        self._note = note
        self._saw_output_before_tag = False
        self._has_booted = False
        self._start_run()

    def _start_run(self) -> None:
        self._waiting: list[int] = []  # the line of each typed command that has had no dump
        self._unasked_dumps = 0
        self._awaits_free_since = 0  # the line that created the `file` cache

    def _fault(self, rule: Rule | None, text: str, line: int) -> None:
        if rule and self._strict:
            raise Violation(rule, text, line)
        self._note(line, text)

    def alarm(self, event: ev.Alarm, line: int) -> None:
        self._fault(event.rule, event.what, line)

    def output_before_tag(self, line: int) -> None:
        if not self._saw_output_before_tag:
            self._saw_output_before_tag = True
            self._fault(Rule.OUTPUT_BEFORE_TAG, "other output stands before the [SLAB] tag, so the "
                        "course's grader would not see this line", line)

    def booted(self) -> None:
        self._has_booted = True

    def created(self, cache: str, line: int) -> None:
        if cache == "file":
            self._awaits_free_since = line

    def freed(self, cache: str) -> None:
        if cache == "file":
            self._awaits_free_since = 0

    def never_created(self, cache: str) -> None:
        if self._strict and self._has_booted:
            raise Violation(Rule.SEQUENCE, f"no `New kmem_cache` line since the boot names {cache}")

    def unfinished(self, text: str, line: int) -> None:
        self._fault(Rule.SEQUENCE, text, line)

    def typed(self, event: ev.Typed, line: int) -> None:
        self._waiting += [line] * event.dumps

    def dumped(self) -> None:
        if self._waiting:
            self._waiting.pop()
        else:
            self._unasked_dumps += 1

    def end(self) -> None:
        """Of a boot. As for the grader, only the totals count."""
        missing = len(self._waiting) - self._unasked_dumps
        if missing > 0:
            self._fault(Rule.DUMP_MISSING, "each `mp2` and `oap` must print a whole dump, and this "
                        f"run is {counted(missing, 'dump')} short", self._waiting[0])
        if self._strict and self._awaits_free_since:
            raise Violation(Rule.NO_FREE, "no object of this cache is ever freed, and the course's "
                            "grader fails such a run", self._awaits_free_since)
        self._start_run()
