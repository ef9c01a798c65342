"""What the course's grader demands beyond a sound allocator.

The grader reads no [slab] line. To it an object is free once it is freed, wherever it then lies.
"""

from __future__ import annotations

import functools
import re

from . import events as ev
from .cache import IN_USE, Cache, Slab, blame_reopening, describe_place
from .parser import FORMS, parse_line
from .rules import Rule, Violation, counted, hex16

MIN_AVAILABLE_SLABS = 2
FILE_SIZE = 504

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
def can_read(line: str) -> bool:
    """The grader forgives more spaces, but not fewer, and wants the keys in their order."""
    body = " ".join(line.partition("[SLAB]")[2].split())
    return bool(not body or _WELL_SPELT.fullmatch(body)
                or isinstance(parse_line(line), (ev.Unknown, ev.Preceded, ev.Alarm)))


def _misplaced(cache: Cache, rule: Rule, explanation: str, line: int = 0) -> Violation:
    if not cache.is_one_lock:
        explanation += " (the percpu policy does not promise this: boot with SLAB=locked)"
    return Violation(rule, explanation, line)


def _free_objects(slab: Slab) -> str:
    text = counted(slab.capacity - slab.live, "free object")
    if slab.free:
        return text
    address = next((address for address, place in slab.places.items() if place != IN_USE), None)
    if address is None:
        return f"{text} {describe_place(slab.unseen)}"
    return f"{text}: object {hex16(address)} is {slab.whereabouts(address)}"


def _are_neighbours(cache: Cache, slab: Slab, other: Slab) -> bool:
    """Each node of memory places its own objects. The grader knows of no node for each hart."""
    return slab.node == other.node or cache.nodes <= 1 or not cache.is_one_lock


def check_new_slab(cache: Cache, slab: Slab, line: int) -> None:
    others = [other for other in cache.not_all_live.values()
              if other is not slab and _are_neighbours(cache, slab, other)]
    if others:
        other = max(others, key=lambda other: bool(other.reopened_at))
        raise blame_reopening(_misplaced(
            cache, Rule.NEEDLESS_SLAB, f"a new slab is made while slab {hex16(other.address)} has "
            + _free_objects(other), line), other)


def check_allocated(cache: Cache, slab: Slab, address: int) -> None:
    own = cache.not_all_live.get(cache.address)
    if own and not slab.in_cache and _are_neighbours(cache, slab, own):
        raise _misplaced(cache, Rule.IN_CACHE_FIRST, f"object {hex16(address)} comes from an "
                         f"ordinary slab while the cache's own page has {_free_objects(own)}")


def listed_as_full(cache: Cache, slab: Slab, line: int) -> Violation:
    return _misplaced(cache, Rule.DUMP_SHAPE, f"slab {hex16(slab.address)} is listed as full, "
                      f"but has {_free_objects(slab)}", line)


def check_release(cache: Cache, slab: Slab, released: int) -> None:
    """At the end of a free into `slab` that may have stopped at a magazine or an active slab."""
    available = len(cache.not_all_live) + released
    if cache.address in cache.not_all_live:
        available -= 1
    is_due = not slab.live and not slab.in_cache and available > MIN_AVAILABLE_SLABS
    if is_due and not released:
        raise _misplaced(cache, Rule.RELEASE_MISSED, f"slab {hex16(slab.address)} now has no "
                         f"object in use, and {available} slabs have a free one (more than "
                         f"{MIN_AVAILABLE_SLABS}), so it had to be released in this free")
    if released > (1 if is_due else 0):
        raise _misplaced(cache, Rule.RELEASE_EARLY, "a slab is released later than in the free "
                         "that ended the use of its last object")
