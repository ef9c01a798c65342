"""Checks the lines of a dump against each other, and against the log.

Where the log has not said what the cache holds, the model starts from the dump instead. A dump can
have millions of lines, so only those of one slab are kept at a time.
"""

from __future__ import annotations

import re

from . import events as ev
from .cache import (DEPOT, FREE, IN_USE, PAGE_SIZE, UNKNOWN, Cache, Slab, active_of,
                    blame_reopening, describe_place, hart_of, is_on_free_list, outbox_of, shelf_of)
from .free_list import HEAD, Link, free_objects
from .grader import listed_as_full
from .rules import Rule, Violation, counted, hex16
from .verdict import Verdict

_FILE_FIELD = re.compile(r"\b(tp|ref|readable|writable) ?: ?(-?[0-9]{1,20})")
_FILE_FIELD_MAXIMUM = {"tp": 3, "ref": 2**31 - 1, "readable": 1, "writable": 1}


class _Listed:
    """A slab as the dump prints it."""

    def __init__(self, slab: Slab, header: ev.DumpSlab, list_name: str, line: int) -> None:
        self.slab = slab
        self.header = header
        self.list_name = list_name
        self.line = line
        self.objects: list[ev.DumpObject] = []
        self.links = {HEAD: Link(line, header.freelist)}

    def fault(self, explanation: str, rule: Rule = Rule.DUMP_SHAPE) -> Violation:
        return Violation(rule, f"slab {hex16(self.header.address)} {explanation}", self.line)


class Dump:
    noun = "dump"
    has_end_line = True
    hart = None

    def __init__(self, cache: Cache, header: ev.DumpStart, line: int, verdict: Verdict) -> None:
        self.cache = cache
        self.line = line
        self.verdict = verdict
        self.report = verdict.breaks
        self.is_compared = bool(cache.known and cache.tracing)
        self.current: _Listed | None = None
        self._list_name = ""
        self._printed: dict[int, int] = {}  # the line of each slab, by its page
        self._full: set[int] = set()
        self._held: dict[int, list[tuple[int, tuple[int, ...]]]] = {}  # by place: line, objects
        self._marked: list[tuple[Slab, int]] = []  # with the key `hart`, and its value
        self._skips: dict[int, Violation] = {}  # for a `nxt` that passes over a page, if printed
        self._odd_files: list[tuple[int, Slab, int, str]] = []  # line, slab, object, what is odd
        self._grader_faults: list[Violation] = []
        self._learn_geometry(header)

    def _learn_geometry(self, header: ev.DumpStart) -> None:
        cache = self.cache
        printed = (header.size, header.address, header.in_cache)
        differs = printed != (cache.size, cache.address, cache.in_cache_capacity)
        if not self.is_compared:
            cache.forget()
            # Unlogged, the cache may have been destroyed, and another made with its name.
            if not cache.tracing:
                cache.slab_pages = cache.stride = cache.first_offset = 0
            if differs and cache.size or cache.tracing is None:
                cache.capacity = 0
            cache.size, cache.address, cache.in_cache_capacity = printed
        elif differs:
            self.report(Violation(Rule.DUMP_MISMATCH, f"earlier lines gave {cache.name} "
                                  f"object_size {cache.size}, at {hex16(cache.address)} and "
                                  f"in_cache_obj {cache.in_cache_capacity}"))

    def add_list(self, event: ev.DumpList, line: int) -> None:
        self._end_list(line)
        self._list_name = event.name

    def _end_list(self, line: int) -> None:
        if self._list_name and not self.current and not self._grader_faults:
            self._grader_faults.append(Violation(
                Rule.DUMP_SHAPE, f"the {self._list_name} list has a header but no slab, which the "
                "course's grader cannot read", line))
        self._end_slab(None)

    def add_slab(self, event: ev.DumpSlab, line: int) -> None:
        self._end_slab(event)
        if not self._list_name:
            raise Violation(Rule.DUMP_SHAPE, "no line such as `[ partial slabs ]` comes before "
                            "this slab")
        if event.address // PAGE_SIZE in self._printed:
            raise Violation(Rule.DUMP_SHAPE, f"slab {hex16(event.address)} is printed twice")
        self._printed[event.address // PAGE_SIZE] = line
        listed = self.current = _Listed(self._slab(event), event, self._list_name, line)
        if listed.slab.in_cache != (self._list_name == "cache"):
            self.report(listed.fault(f"is in the {self._list_name} list; the cache list is for the "
                                     f"slab in the cache's own page, {hex16(self.cache.address)}"))
        self._check_holders(listed)

    def _slab(self, header: ev.DumpSlab) -> Slab:
        cache, unseen = self.cache, FREE if header.freelist else IN_USE
        if not self.is_compared:
            slab = cache.add_slab(header.address, UNKNOWN)
            if header.capacity and not slab.in_cache and cache.format in (0, 4):
                cache.capacity = max(cache.capacity, header.capacity)
                cache.shorten(slab, 0, header.capacity)  # as it may be
            return slab
        if cache.could_be_hidden(header.address, unseen):
            return cache.add_slab(header.address, unseen)
        try:
            return cache.slab(header.address)
        except Violation as unknown:
            raise Violation(Rule.DUMP_MISMATCH,
                            f"the dump lists it, but {unknown.explanation}") from None

    def _check_holders(self, listed: _Listed) -> None:
        cache, slab, header = self.cache, listed.slab, listed.header
        if header.node is not None and slab.node is None:
            cache.set_node(slab, header.node)
        if header.node not in (None, slab.node):
            raise listed.fault(f"is on node {slab.node} by the log", Rule.NODE)
        if not self.is_compared:
            if header.hart is not None:
                self._marked.append((slab, header.hart))
        elif cache.format < 4:
            if slab.owner != header.hart:
                owner = "no hart" if slab.owner is None else f"hart {slab.owner}"
                raise listed.fault(f"is {owner}'s active slab by the log", Rule.DUMP_MISMATCH)
        elif header.hart is None:
            for hart, address in cache.active.items():
                if address == slab.address and cache.count_at(slab, active_of(hart)):
                    raise listed.fault(f"is hart {hart}'s active slab by the log, but has no "
                                       "`hart`", Rule.DUMP_MISMATCH)
        elif cache.active.get(header.hart, slab.address) != slab.address:
            raise listed.fault(f"is not hart {header.hart}'s active slab by the log",
                               Rule.DUMP_MISMATCH)

    def add_object(self, event: ev.DumpObject, line: int) -> None:
        listed = self.current
        if not listed:
            raise Violation(Rule.DUMP_SHAPE, "no `[ slab ADDR ]` line comes before this object")
        if event.position != len(listed.objects):
            raise Violation(Rule.DUMP_SHAPE, f"idx {event.position} stands where idx "
                            f"{len(listed.objects)} should")
        if listed.objects and event.address <= listed.objects[-1].address:
            raise Violation(Rule.DUMP_SHAPE, "objects must be printed by rising address")
        self.cache.place(listed.slab, event.address)
        listed.objects.append(event)
        listed.links[event.address] = Link(line, event.first_word)

    def _end_slab(self, following: ev.DumpSlab | None) -> None:
        listed, self.current = self.current, None
        if listed:
            try:
                self._check_count(listed)
                self._check_contents(listed)
                self._check_next(listed, following)
            except Violation as violation:
                self.report(violation)

    def _check_count(self, listed: _Listed) -> None:
        slab, printed = listed.slab, len(listed.objects)
        if not slab.capacity:
            slab.capacity = self.cache.capacity = printed
        room = f"has {counted(slab.capacity, 'object')}"
        if printed != slab.capacity:
            raise listed.fault(f"{room}, but the dump prints {printed}")
        if listed.header.capacity not in (None, slab.capacity):
            raise listed.fault(f"{room}, but its `max_objs` says {listed.header.capacity}")

    def _check_contents(self, listed: _Listed) -> None:
        slab, header = listed.slab, listed.header
        free = free_objects(slab, listed.links, self.is_compared)
        for item in listed.objects:
            line = listed.links[item.address].line
            if not self.is_compared:
                self.cache.move(slab, item.address, FREE if item.address in free else IN_USE, line)
            if item.address not in free and (oddity := self._oddity(item, line)):
                self._odd_files.append((line, slab, item.address, oddity))
        used = slab.capacity - len(free)
        if header.in_use not in (None, used):
            raise listed.fault(f"has `in_use` {header.in_use}, but its `freelist` leads through "
                               f"{len(free)} of {slab.capacity} objects, which leaves {used}",
                               Rule.FREE_LIST)
        fits = {"cache": True, "partial": bool(free), "full": not free}
        if not fits.get(listed.list_name, not used):
            raise blame_reopening(listed.fault(
                f"is in the {listed.list_name} list with {counted(len(free), 'free object')} of "
                f"{slab.capacity}"), slab if listed.list_name == "full" else None)
        if listed.list_name == "full":
            self._full.add(slab.address)
        slab.reopened_at = 0

    def _oddity(self, item: ev.DumpObject, line: int) -> str:
        values = dict(_FILE_FIELD.findall(item.contents))
        for key, maximum in _FILE_FIELD_MAXIMUM.items():
            if key in values and not 0 <= int(values[key]) <= maximum:
                return f"its `{key}` is {values[key]}"
        missing = [key for key in _FILE_FIELD_MAXIMUM if key not in values]
        if missing and self.cache.holds_files and not self._grader_faults:
            self._grader_faults.append(Violation(
                Rule.DUMP_FIELDS, f"the course's grader wants the `{missing[0]}` of file object "
                f"{hex16(item.address)}", line))
        return ""

    def _check_next(self, listed: _Listed, following: ev.DumpSlab | None) -> None:
        """A kernel may print its list_head pointer as it is: into a slab's page, or the cache's."""
        cache, printed = self.cache, listed.header.next_slab
        page = printed // PAGE_SIZE
        has = f"has `nxt` {hex16(printed)}, but"
        if listed.slab.in_cache and printed:
            self._grader_faults.append(listed.fault(f"{has} the course's grader wants 0 there"))
        if following:
            is_right = page == following.address // PAGE_SIZE
            expected = f"the next one printed is slab {hex16(following.address)}"
        else:
            is_right = not printed or page == cache.address // PAGE_SIZE
            expected = "it is the last of its list"
        if is_right:
            return
        # An empty slab may be on the list, and yet go unprinted.
        skipped = cache.slabs.get(page * PAGE_SIZE)
        if not (cache.is_one_lock and printed and page not in self._printed
                and (not self.is_compared or cache.may_hide_empty_slabs
                     or skipped and skipped.free == skipped.capacity)):
            raise listed.fault(f"{has} {expected}")
        self._skips[page] = listed.fault(f"{has} {expected}")

    def add_magazine(self, event: ev.DumpMagazine, line: int) -> None:
        if event.hart in self._held:
            raise Violation(Rule.DUMP_SHAPE, f"hart {event.hart}'s magazine is printed twice")
        self._held[event.hart] = [(line, event.objects)]

    def add_outbox(self, event: ev.DumpOutbox, line: int) -> None:
        self._held.setdefault(outbox_of(event.hart), []).append((line, event.objects))

    def add_active(self, event: ev.DumpActive, line: int) -> None:
        self._held.setdefault(active_of(event.hart), []).append((line, event.objects))

    def add_spare(self, event: ev.DumpSpare, line: int) -> None:
        place = DEPOT if event.hart is None else shelf_of(event.hart)
        self._held.setdefault(place, []).append((line, event.objects))
        if not self.is_compared:
            self.cache.add_spare(event.objects, place, line)
        elif event.objects not in self.cache.spares.get(place, ()):
            raise Violation(Rule.DUMP_MISMATCH, f"by the log, no magazine {describe_place(place)} "
                            "holds just these objects, in this order")

    def finish(self, event: ev.DumpEnd, line: int) -> None:
        self._end_list(line)
        for page, violation in self._skips.items():
            if page in self._printed:
                self.report(violation)
        if self.is_compared:
            self._compare_slabs()
            self._compare_held(line)
        else:
            self._start_model()
        for at, slab, address, oddity in self._odd_files:
            violation = Violation(Rule.DUMP_FIELDS, f"neither its slab's `freelist` nor an "
                                  f"`as_ptr` leads to file object {hex16(address)}, but {oddity}",
                                  at)
            if slab.places[address] == IN_USE:
                self.report(violation)
            else:  # the grader reads no magazine, so to it all that is off the free list is in use
                self._grader_faults.append(violation)
        if self.verdict.strict or self.cache.is_one_lock and not self._held:
            self._check_for_grader()

    def _compare_slabs(self) -> None:
        """Full and empty slabs may be left out, so this must not take time for each full one."""
        cache = self.cache
        owned = (slab for slabs in cache.owned.values() for slab in slabs.values())
        for slab in (*cache.with_free.values(), *owned):
            may_be_left_out = slab.free == slab.capacity and cache.is_one_lock
            if slab.address // PAGE_SIZE not in self._printed and not may_be_left_out:
                self.report(blame_reopening(Violation(
                    Rule.DUMP_MISMATCH, f"the dump leaves out slab {hex16(slab.address)}, which by "
                    f"the log has {counted(slab.free, 'free object')}"), slab))

    def _compare_held(self, end: int) -> None:
        for place in sorted({*self.cache.held, *self._held}, reverse=True):
            rows, logged = self._held.get(place, [(end, ())]), list(self.cache.held[place])
            printed = [address for _, objects in rows for address in objects]
            is_ordered = place >= 0 and not self.cache.is_shuffled
            if printed != logged and (is_ordered or sorted(printed) != sorted(logged)):
                raise Violation(Rule.DUMP_MISMATCH, f"by the log, the objects "
                                f"{describe_place(place)} are [{', '.join(map(hex16, logged))}]",
                                rows[0][0])

    def _start_model(self) -> None:
        cache = self.cache
        cache.set_known(True)
        cache.may_hide_full_slabs = not cache.policy and not self._full
        cache.may_hide_empty_slabs = not cache.policy and all(
            slab.live or slab.in_cache for slab in cache.slabs.values())
        # Without a trace, only the lines of active slabs tell format 4.
        is_owned = cache.format < 4 and not any(map(is_on_free_list, self._held))
        for slab, hart in self._marked:
            if is_owned:
                cache.set_owner(slab, hart)
            else:
                cache.active[hart] = slab.address
        wanted: set[int] = set()
        for rows in self._held.values():
            wanted.update(address for _, objects in rows for address in objects)
        homes = {address: slab for slab in cache.slabs.values()
                 for address in wanted.intersection(slab.places)}
        for place, rows in self._held.items():
            cache.held.setdefault(place, {})
            for line, objects in rows:
                for address in objects:
                    self._hold(homes.get(address), address, place, line)

    def _hold(self, home: Slab | None, address: int, place: int, line: int) -> None:
        if not home or home.places[address] != (FREE if is_on_free_list(place) else IN_USE):
            where = f"also {home.whereabouts(address)}" if home else "in no printed slab"
            raise Violation(Rule.MAGAZINE, f"object {hex16(address)} is {describe_place(place)}, "
                            f"and {where}", line)
        self.cache.move(home, address, place, line)
        if is_on_free_list(place):
            self.cache.active[hart_of(place)] = home.address

    def _check_for_grader(self) -> None:
        cache, faults = self.cache, self._grader_faults
        faults += [listed_as_full(cache, slab, self._printed[address // PAGE_SIZE])
                   for address, slab in cache.not_all_live.items()
                   if address in self._full and slab.live < slab.capacity]
        if cache.in_cache_capacity and cache.address // PAGE_SIZE not in self._printed:
            faults.append(Violation(Rule.DUMP_SHAPE, "the course's grader wants the in-cache slab "
                                    "in every dump", self.line))
        for fault in sorted(faults, key=lambda fault: fault.line):
            self.verdict.grader_minds(fault.rule, fault.explanation, fault.line)
