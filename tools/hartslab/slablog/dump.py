"""Collects the lines of a dump, checks them against each other, and then against the log."""

from __future__ import annotations

import copy
import re
from typing import NamedTuple

from . import events as ev
from .cache import (DEPOT, FREE, IN_USE, PAGE_SIZE, Cache, Slab, blame_reopening, describe_place,
                    outbox_of, shelf_of)
from .grader import check_listed_as_full
from .rules import Rule, Violation, counted, hex16

_FILE_FIELD = re.compile(r"\b(tp|ref|readable|writable) ?: ?(-?[0-9]{1,20})")
_FILE_FIELD_MAXIMUM = {"tp": 3, "ref": 2**31 - 1, "readable": 1, "writable": 1}


class _Listed(NamedTuple):
    """A slab as the dump prints it."""

    line: int
    list_name: str
    header: ev.DumpSlab
    objects: list[tuple[int, ev.DumpObject]]


class Dump:
    noun = "dump"

    def __init__(self, cache: Cache, header: ev.DumpStart, line: int, strict: bool) -> None:
        self.cache = cache
        self.strict = strict
        self.header = header
        self.line = line
        self.list_name = ""
        self.slabs: list[_Listed] = []
        self.current: _Listed | None = None
        self.magazines: dict[int, tuple[int, tuple[int, ...]]] = {}
        self.outboxes: list[tuple[int, int, tuple[int, ...]]] = []  # line, place, objects
        self.spares: list[tuple[int, int, tuple[int, ...]]] = []

    def add_list(self, event: ev.DumpList, line: int) -> None:
        self._check_list_was_not_empty()
        self.list_name, self.current = event.name, None

    def _check_list_was_not_empty(self) -> None:
        if self.strict and self.list_name and not self.current:
            raise Violation(Rule.DUMP_SHAPE, f"the {self.list_name} list has a header but no slab, "
                            "which the course's grader cannot read")

    def add_slab(self, event: ev.DumpSlab, line: int) -> None:
        if not self.list_name:
            raise Violation(Rule.DUMP_SHAPE, "no line such as `[ partial slabs ]` comes before "
                            "this slab")
        self.current = _Listed(line, self.list_name, event, [])
        self.slabs.append(self.current)

    def add_object(self, event: ev.DumpObject, line: int) -> None:
        if not self.current:
            raise Violation(Rule.DUMP_SHAPE, "no `[ slab ADDR ]` line comes before this object")
        objects = self.current.objects
        if event.position != len(objects):
            raise Violation(Rule.DUMP_SHAPE, f"idx {event.position} stands where idx "
                            f"{len(objects)} should")
        if objects and event.address <= objects[-1][1].address:
            raise Violation(Rule.DUMP_SHAPE, "objects must be printed by rising address")
        objects.append((line, event))

    def add_magazine(self, event: ev.DumpMagazine, line: int) -> None:
        if event.hart in self.magazines:
            raise Violation(Rule.DUMP_SHAPE, f"hart {event.hart}'s magazine is printed twice")
        self.magazines[event.hart] = (line, event.objects)

    def add_outbox(self, event: ev.DumpOutbox, line: int) -> None:
        self.outboxes.append((line, outbox_of(event.hart), event.objects))

    def add_spare(self, event: ev.DumpSpare, line: int) -> None:
        place = DEPOT if event.hart is None else shelf_of(event.hart)
        self.spares.append((line, place, event.objects))

    def finish(self, line: int) -> bool:
        """Check the dump. True if it was held against the log, False if the model now starts
        from it."""
        cache = self.cache
        self._check_list_was_not_empty()
        self._learn_geometry()
        if not (cache.known and cache.tracing):
            self._load(cache)
            cache.may_hide_full_slabs = not cache.policy and all(
                listed.list_name != "full" for listed in self.slabs)
            cache.may_hide_empty_slabs = not cache.policy and all(
                slab.live or slab.in_cache for slab in cache.slabs.values())
            return False
        picture = copy.copy(cache)
        picture.watcher = None
        self._load(picture)
        for listed in self.slabs:
            self._compare_slab(listed, picture.slab(listed.header.address))
        self._compare_the_rest(picture, line)
        return True

    def _learn_geometry(self) -> None:
        cache, header = self.cache, self.header
        printed = (header.size, header.address, header.in_cache)
        differs = printed != (cache.size, cache.address, cache.in_cache_capacity)
        if not (cache.known and cache.tracing):
            # Unlogged, the cache may have been destroyed, and another made with its name.
            if not cache.tracing:
                cache.slab_pages = cache.stride = cache.first_offset = 0
            if differs and cache.size or cache.tracing is None:
                cache.capacity = 0
        elif differs:
            raise Violation(Rule.DUMP_MISMATCH, f"earlier lines gave {cache.name} object_size "
                            f"{cache.size}, at {hex16(cache.address)} and in_cache_obj "
                            f"{cache.in_cache_capacity}", self.line)
        cache.size, cache.address, cache.in_cache_capacity = printed
        if not cache.capacity:
            cache.capacity = max((len(listed.objects) for listed in self.slabs
                                  if listed.list_name != "cache"), default=0)

    def _load(self, cache: Cache) -> None:
        """Make `cache` hold what the dump shows."""
        logged = None if cache is self.cache else self.cache
        cache.clear(known=True)
        homes: dict[int, Slab] = {}
        printed = {listed.header.address // PAGE_SIZE for listed in self.slabs}
        for listed, following in zip(self.slabs, [*self.slabs[1:], None]):
            slab = _load_slab(cache, listed, logged)
            page = listed.header.next_slab // PAGE_SIZE
            if page in printed or not (cache.has_students_leeway
                                       and _may_be_left_out(page, logged)):
                _check_next(cache, listed, following)
            homes.update(dict.fromkeys(slab.addresses, slab))
        magazines = [(line, hart, objects) for hart, (line, objects) in self.magazines.items()]
        for line, place, objects in magazines + self.outboxes + self.spares:
            for address in objects:
                home = homes.get(address)
                if not home or home.places[address] != IN_USE:
                    where = f"also {home.whereabouts(address)}" if home else "in no printed slab"
                    raise Violation(Rule.MAGAZINE, f"{hex16(address)} is {describe_place(place)}, "
                                    f"and {where}", line)
                cache.move(home, address, place, line)
        for line, place, objects in self.spares:
            cache.add_spare(objects, place, line)
        for listed in self.slabs:
            for line, item in listed.objects:
                place = homes[item.address].places[item.address]
                # The grader reads no magazine, so to it all that is off the free list is in use.
                if place == IN_USE or self.strict and place != FREE:
                    _check_file_fields(item, line, self.strict and cache.name == "file")
        if self.strict:
            self._check_lists_for_grader(cache)

    def _check_lists_for_grader(self, cache: Cache) -> None:
        for listed in self.slabs:
            if listed.list_name == "full":
                check_listed_as_full(cache, cache.slab(listed.header.address), listed.line)
        own = next((listed for listed in self.slabs if listed.list_name == "cache"), None)
        if self.header.in_cache and not own:
            raise Violation(Rule.DUMP_SHAPE, "the course's grader wants the in-cache slab in every "
                            "dump", self.line)
        if own and own.header.next_slab:
            raise Violation(Rule.DUMP_SHAPE, "the course's grader wants the in-cache slab's nxt to "
                            "be 0", own.line)

    def _compare_slab(self, listed: _Listed, shown: Slab) -> None:
        cache, name = self.cache, f"slab {hex16(shown.address)}"
        unseen = FREE if shown.free else IN_USE
        if shown.free in (0, shown.capacity) and cache.could_be_hidden(shown.address, unseen):
            cache.add_slab(shown.address, unseen)
        try:
            slab = cache.slab(shown.address)
        except Violation as unknown:
            raise Violation(Rule.DUMP_MISMATCH, "the dump lists it, but "
                            + unknown.explanation, listed.line) from None
        if slab.owner != shown.owner:
            owner = "no hart" if slab.owner is None else f"hart {slab.owner}"
            raise Violation(Rule.DUMP_MISMATCH, f"by the log, {name} is {owner}'s active slab",
                            listed.line)
        for line, item in listed.objects:
            place = shown.places[item.address]
            if _place(cache, slab, item.address, line) != place:
                raise Violation(Rule.DUMP_MISMATCH, f"the dump shows {hex16(item.address)} "
                                f"{describe_place(place)}, but by the log it is "
                                f"{slab.whereabouts(item.address)}", line)
        slab.reopened_at = 0

    def _compare_the_rest(self, picture: Cache, end: int) -> None:
        """Full and empty slabs may be left out, so this must not take time for each full one."""
        cache = self.cache
        active = (slab for owned in cache.active.values() for slab in owned.values())
        for slab in (*cache.with_free.values(), *active):
            if slab.address not in picture.slabs and not _may_go_unprinted(cache, slab):
                raise blame_reopening(Violation(
                    Rule.DUMP_MISMATCH, f"the dump leaves out slab {hex16(slab.address)}, which by "
                    f"the log has {counted(slab.free, 'free object')}", end), slab)
        for hart, magazine in cache.magazines.items():
            line, objects = self.magazines.get(hart, (end, ()))
            if tuple(magazine) != objects:
                raise Violation(Rule.DUMP_MISMATCH, f"by the log, hart {hart}'s magazine holds "
                                f"[{', '.join(map(hex16, magazine))}]", line)
        for line, place, objects in self.spares:
            if objects not in cache.spares.get(place, ()):
                raise Violation(Rule.DUMP_MISMATCH, f"by the log, no magazine "
                                f"{describe_place(place)} holds just these objects, in this order",
                                line)


def _may_go_unprinted(cache: Cache, slab: Slab) -> bool:
    return slab.free == slab.capacity and cache.has_students_leeway


def _may_be_left_out(page: int, logged: Cache | None) -> bool:
    """Whether a page that the dump does not print can be an empty slab on its lists."""
    if not logged or logged.may_hide_empty_slabs:
        return True
    slab = logged.slabs.get(page * PAGE_SIZE)
    return slab is not None and _may_go_unprinted(logged, slab)


def _place(cache: Cache, slab: Slab, address: int, line: int) -> int:
    try:
        return cache.place(slab, address)
    except Violation as violation:
        violation.line = line
        raise


def _load_slab(cache: Cache, listed: _Listed, logged: Cache | None) -> Slab:
    header = listed.header

    def misshapen(explanation: str) -> Violation:
        return Violation(Rule.DUMP_SHAPE, f"slab {hex16(header.address)} {explanation}",
                         listed.line)

    if cache.slab_address(header.address) in cache.slabs:
        raise misshapen("is printed twice")
    slab = cache.add_slab(header.address)
    if slab.in_cache != (listed.list_name == "cache"):
        raise misshapen(f"is in the {listed.list_name} list; the cache list is for the slab "
                        f"in the cache's own page, {hex16(cache.address)}")
    if len(listed.objects) != slab.capacity:
        raise misshapen(f"has {counted(slab.capacity, 'object')}, but the dump prints "
                        f"{len(listed.objects)}")
    if header.capacity not in (None, slab.capacity):
        raise misshapen(f"has {counted(slab.capacity, 'object')}, but its max_objs says "
                        f"{header.capacity}")
    free = _follow_free_list(listed)
    for line, item in listed.objects:
        _place(cache, slab, item.address, line)
        if item.address in free:
            slab.moved_at[item.address] = line
        else:
            cache.move(slab, item.address, IN_USE, line)
    used = slab.capacity - slab.free
    if header.in_use not in (None, used):
        raise Violation(Rule.FREE_LIST, f"in_use is {header.in_use}, but the free list reaches "
                        f"{slab.free} of {slab.capacity} objects, which leaves {used}", listed.line)
    fits = {"cache": True, "partial": bool(free), "full": not free}.get(listed.list_name, not used)
    if not fits:
        misfiled = misshapen(f"is in the {listed.list_name} list with "
                             f"{counted(slab.free, 'free object')} of {slab.capacity}")
        if logged and listed.list_name == "full":
            blame_reopening(misfiled, logged.slabs.get(slab.address))
        raise misfiled
    if header.hart is not None:
        # Without a trace, no line has said which format the cache has.
        has_one = cache.tracing and cache.policy and not cache.is_format_3
        if has_one and (slab.in_cache or cache.active[header.hart]):
            raise Violation(Rule.ACTIVE_SLAB, "a hart has one active slab, and never the in-cache "
                            f"one, so this cannot be hart {header.hart}'s", listed.line)
        cache.set_owner(slab, header.hart)
    return slab


def _follow_free_list(listed: _Listed) -> set[int]:
    links = {item.address: (line, item.first_word) for line, item in listed.objects}
    reached: set[int] = set()
    line, address = listed.line, listed.header.freelist
    while address:
        if address in reached or address not in links:
            fault = "loops back to" if address in reached else "leaves the slab's objects for"
            raise Violation(Rule.FREE_LIST, f"the free list of slab "
                            f"{hex16(listed.header.address)} {fault} {hex16(address)}", line)
        reached.add(address)
        line, address = links[address]
    return reached


def _check_next(cache: Cache, listed: _Listed, following: _Listed | None) -> None:
    """A kernel may print its list_head pointer as it is: into a slab's page, or the cache's."""
    page = listed.header.next_slab // PAGE_SIZE
    if following and following.list_name == listed.list_name:
        if page == following.header.address // PAGE_SIZE:
            return
        expected = f"the next slab printed is {hex16(following.header.address)}"
    elif not listed.header.next_slab or page == cache.address // PAGE_SIZE:
        return
    else:
        expected = "this is the last slab of its list"
    raise Violation(Rule.DUMP_SHAPE, f"nxt is {hex16(listed.header.next_slab)}, but {expected}",
                    listed.line)


def _check_file_fields(item: ev.DumpObject, line: int, needs_all: bool) -> None:
    values = dict(_FILE_FIELD.findall(item.contents))
    for key, maximum in _FILE_FIELD_MAXIMUM.items():
        value = values.get(key)
        if needs_all if value is None else not 0 <= int(value) <= maximum:
            raise Violation(Rule.DUMP_FIELDS, f"file {hex16(item.address)} is on no free list, "
                            f"but its `{key}` is {value or 'missing'}", line)
