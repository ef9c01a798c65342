"""The rules of an allocation, a free and a flush: each is a run of lines on one cache."""

from __future__ import annotations

from . import events as ev
from . import grader
from .cache import (DEPOT, FREE, IN_USE, Cache, Slab, blame_reopening, describe_place, outbox_of,
                    shelf_of)
from .grader import MIN_AVAILABLE_SLABS
from .rules import Rule, Violation, counted, hex16

_LAYERS = ("magazine", "outbox", "shelf", "depot", "active", "node", "page")


def _place_of(event: ev.Stow | ev.Load) -> int:
    return DEPOT if event.layer == "depot" else shelf_of(event.hart)


class Operation:
    """What the three kinds share. A method takes the event that it is named after."""

    noun = ""

    def __init__(self, cache: Cache, line: int, strict: bool) -> None:
        self.cache = cache
        self.line = line
        self.strict = strict
        self.hart: int | None = None
        self.is_served = False
        self.deepest = "magazine"  # of the layers that the lines have shown

    def _reaches(self, layer: str) -> None:
        self.deepest = max(self.deepest, layer, key=_LAYERS.index)

    def _runs_on(self, hart: int) -> None:
        if self.hart not in (None, hart):
            raise Violation(Rule.SEQUENCE, f"this line is hart {hart}'s, but the {self.noun} "
                            f"that began at line {self.line} is hart {self.hart}'s")
        self.hart = hart

    def served(self, event: ev.Served, line: int) -> None:
        self._runs_on(event.hart)
        self.is_served = True
        shown = self.deepest
        # The active slab's shared list is behind the node's lock, and no line shows that trip.
        # Without a magazine, no line shows a layer at all.
        if (self.cache.magazine_size and event.layer != shown
                and (shown, event.layer) != ("active", "node")):
            raise Violation(Rule.LAYER, f"this {self.noun} claims the {event.layer} layer, but "
                            f"the deepest that its lines show is {shown}")

    def _named_hart(self) -> int:
        if self.hart is None or not self.is_served:
            raise Violation(Rule.SEQUENCE, f"{self.cache.name} has magazines, but no `served by` "
                            f"line names the hart of the {self.noun} at line {self.line}")
        return self.hart

    def _push(self, slab: Slab, address: int, hart: int, line: int) -> None:
        self.cache.move(slab, address, hart, line)
        if len(self.cache.magazines[hart]) > self.cache.magazine_room:
            raise Violation(Rule.MAGAZINE, f"hart {hart}'s magazine overflows: it has room for "
                            f"{counted(self.cache.magazine_room, 'object')}")

    def _check_layer(self, event: ev.Refill | ev.Drain, slab: Slab) -> None:
        if slab.owner is None:
            layer, where = "node", "at the node"
        else:
            layer = "active" if slab.owner == event.hart else "shared"
            where = f"hart {slab.owner}'s active slab"
        if layer != event.layer:
            raise Violation(Rule.LAYER, f"this line says `{event.layer}`, but slab "
                            f"{hex16(slab.address)} is {where}")
        self._reaches("active" if layer == "active" else "node")

    def _retire(self, event: ev.Retired) -> Slab:
        slab = self.cache.slab(event.slab)
        if slab.owner != event.hart:
            raise Violation(Rule.ACTIVE_SLAB, f"hart {event.hart} retires slab "
                            f"{hex16(slab.address)}, which is not its active slab")
        self.cache.set_owner(slab, None)
        return slab

    def _drain(self, event: ev.Drain, line: int) -> Slab:
        slab = self.cache.slab(event.slab)
        self._check_layer(event, slab)
        for address in event.objects:
            if self.cache.place(slab, address) not in (event.hart, outbox_of(event.hart)):
                raise Violation(Rule.MAGAZINE, f"hart {event.hart} drains {hex16(address)}, but "
                                f"that object is {slab.whereabouts(address)}")
            self.cache.move(slab, address, FREE, line)
        return slab

    def _load(self, event: ev.Load, line: int) -> None:
        cache, place = self.cache, _place_of(event)
        held = len(cache.magazines.get(event.hart, ()))
        if held:
            raise Violation(Rule.DEPOT, f"hart {event.hart} loads another magazine while its own "
                            f"still holds {counted(held, 'object')}")
        if event.objects not in cache.spares.get(place, ()):
            raise Violation(Rule.DEPOT, f"no magazine {describe_place(place)} holds just these "
                            f"objects, in this order{self._first_stray(event.objects, place)}")
        cache.spares[place].remove(event.objects)
        for address in event.objects:
            self._push(cache.homes[address], address, event.hart, line)

    def _first_stray(self, objects: tuple[int, ...], place: int) -> str:
        for address in objects:
            home = self.cache.homes.get(address)
            if not home or home.places[address] != place:
                where = home.whereabouts(address) if home else "new to any magazine"
                return f": {hex16(address)} is {where}"
        return ""

    def _slab_with_free(self, address: int) -> Slab:
        if self.cache.could_be_hidden(address, FREE):
            self.cache.add_slab(address)
        return self.cache.slab(address)

    def _releasable(self, event: ev.Released) -> Slab:
        slab = self._slab_with_free(event.slab)
        if slab.in_cache:
            why = "it is the page of the cache itself, which is never released"
        elif slab.free < slab.capacity:
            why = f"its free list lacks {counted(slab.capacity - slab.free, 'object')}"
        elif slab.owner is not None:
            why = f"it is hart {slab.owner}'s active slab"
        else:
            return slab
        raise Violation(Rule.RELEASE_EARLY, f"slab {hex16(slab.address)} is released, but {why}")


class Allocation(Operation):
    noun = "allocation"

    def new_slab(self, event: ev.NewSlab, line: int) -> None:
        if self.strict:
            grader.check_new_slab(self.cache)
        if not self.cache.capacity:
            # The creation line is not in the log; the next dump will show a slab's size.
            self.cache.clear(known=False)
            return
        self.cache.add_slab(event.slab)
        self.cache.may_hide_empty_slabs = False  # one of those would have served
        self._reaches("page")

    def activated(self, event: ev.Activated, line: int) -> None:
        self._runs_on(event.hart)
        slab = self.cache.slab(event.slab)
        owned = self.cache.active[event.hart]
        if owned and not self.cache.is_format_3:
            why = f"it has not retired slab {hex16(min(owned))}"
        elif slab.owner is not None:
            why = f"that is hart {slab.owner}'s active slab"
        elif slab.in_cache and not self.cache.is_format_3:
            why = "the in-cache slab is never active"
        else:
            self.cache.set_owner(slab, event.hart)
            self._reaches("node")
            return
        raise Violation(Rule.ACTIVE_SLAB,
                        f"hart {event.hart} activates slab {hex16(slab.address)}, but {why}")

    def retired(self, event: ev.Retired, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._retire(event)
        self._reaches("node")
        if slab.free or self.cache.is_format_3:
            raise Violation(Rule.ACTIVE_SLAB, f"slab {hex16(slab.address)} is retired outside "
                            f"a flush, with {counted(slab.free, 'free object')} left")

    def refill(self, event: ev.Refill, line: int) -> None:
        self._runs_on(event.hart)
        slab = self.cache.slab(event.slab)
        self._check_layer(event, slab)
        self._check_not_anothers(slab)
        for address in event.objects:
            self._check_is_at(slab, address, FREE)
            self._push(slab, address, event.hart, line)

    def load(self, event: ev.Load, line: int) -> None:
        self._runs_on(event.hart)
        self._load(event, line)
        self._reaches(event.layer)

    def _check_not_anothers(self, slab: Slab) -> None:
        if slab.owner is not None and self.hart not in (None, slab.owner):
            raise Violation(Rule.ACTIVE_SLAB, f"hart {self.hart} takes from slab "
                            f"{hex16(slab.address)}, which is hart {slab.owner}'s active slab")

    def _check_is_at(self, slab: Slab, address: int, expected: int) -> None:
        place = self.cache.place(slab, address)
        if place == IN_USE:
            raise Violation(Rule.DOUBLE_ALLOCATION, f"object {hex16(address)} is handed out "
                            f"while it is {slab.whereabouts(address)}")
        if place != expected:
            raise Violation(Rule.MAGAZINE, f"object {hex16(address)} should be "
                            f"{describe_place(expected)} here, but is {slab.whereabouts(address)}")

    def allocated(self, event: ev.Allocated, line: int) -> None:
        cache, address = self.cache, event.address
        if not cache.capacity and cache.could_be_hidden(event.slab, FREE):
            cache.clear(known=False)
            return
        slab = self._slab_with_free(event.slab)
        if cache.magazine_size:
            hart = self._named_hart()
            self._check_is_at(slab, address, hart)
            top = next(reversed(cache.magazines[hart]))
            if top != address:
                raise Violation(Rule.MAGAZINE, f"object {hex16(address)} is handed out, but the "
                                f"top of hart {hart}'s magazine is {hex16(top)}")
        else:
            self._check_is_at(slab, address, FREE)
            self._check_not_anothers(slab)
        if self.strict:
            grader.check_allocated(cache, slab, address)
        slab.reopened_at = 0
        cache.move(slab, address, IN_USE, line)


class Freeing(Operation):
    noun = "free"
    slab: Slab
    address = 0
    due: tuple[Slab, ...] = ()  # the slabs that this free has yet to release, or others as many
    must_release = True
    released_count = 0
    is_pending = True  # the object has yet to move

    def free(self, event: ev.Free, line: int) -> None:
        cache, address = self.cache, event.address
        if cache.could_be_hidden(event.slab, IN_USE):
            if not cache.capacity:
                cache.clear(known=False)
                return
            cache.add_slab(event.slab, unseen=IN_USE)
        slab = self.slab = cache.slab(event.slab)
        self.address = address
        if cache.place(slab, address) != IN_USE:
            if address in slab.moved_at:
                raise Violation(Rule.DOUBLE_FREE, f"object {hex16(address)} is freed, but is "
                                f"already {slab.whereabouts(address)}")
            raise Violation(Rule.INVALID_FREE,
                            f"object {hex16(address)} is freed, but was never allocated")
        if not cache.magazine_size:
            self._return_to_slab(line)

    def _return_to_slab(self, line: int) -> None:
        slab = self.slab
        if not (slab.free or slab.in_cache or self.cache.policy == "percpu"):
            slab.reopened_at = line
        self.is_pending = False
        self.cache.move(slab, self.address, FREE, line)
        self._apply_release_rule(slab)

    def _skip_magazine_if_remote(self, line: int) -> None:
        """With no outbox, an object of another NUMA node goes straight home, without a line."""
        if (self.cache.nodes > 1 and not self.cache.is_format_3 and self.is_pending
                and self.deepest == "magazine"):
            self._return_to_slab(line)
            self._reaches("node")

    def _apply_release_rule(self, slab: Slab) -> None:
        if (slab.free == slab.capacity and slab.owner is None and not slab.in_cache
                and self._available() > MIN_AVAILABLE_SLABS):
            self.due += (slab,)

    def _available(self) -> int:
        return self.cache.node_available - len(self.due)

    def _check_none_due(self) -> None:
        cache = self.cache
        # Each node counts its own slabs, and no line has whose.
        if not (self.due and self.must_release) or cache.nodes > 1:
            return
        missed = Violation(Rule.RELEASE_MISSED, f"slab {hex16(self.due[0].address)} is now empty, "
                           f"and {cache.node_available} slabs have a free object (more than "
                           f"{MIN_AVAILABLE_SLABS}), so it had to be released before this line")
        unproven = [slab for slab in cache.with_free.values()
                    if slab.reopened_at and slab.live]
        explains = unproven and cache.node_available - len(unproven) <= MIN_AVAILABLE_SLABS
        raise blame_reopening(missed, unproven[0] if explains else None)

    def set_aside(self, event: ev.SetAside, line: int) -> None:
        self._runs_on(event.hart)
        self._check_none_due()
        cache, outbox = self.cache, outbox_of(event.hart)
        if event.address != self.address or not self.is_pending:
            why = f"the free at line {self.line} does not have that object in hand"
        elif self.slab.owner == event.hart:
            why = f"slab {hex16(self.slab.address)} is its own"
        elif cache.held[outbox] >= (cache.outbox_size or 0):
            why = f"its outbox has room for {counted(cache.outbox_size or 0, 'object')}"
        else:
            cache.move(self.slab, self.address, outbox, line)
            self.is_pending = False
            self._reaches("outbox")
            return
        raise Violation(Rule.OUTBOX,
                        f"hart {event.hart} sets aside {hex16(event.address)}, but {why}")

    def stow(self, event: ev.Stow, line: int) -> None:
        self._runs_on(event.hart)
        cache = self.cache
        magazine = tuple(cache.magazines.get(event.hart, ()))
        if event.objects != magazine:
            raise Violation(Rule.DEPOT, f"a magazine is stowed whole, and hart {event.hart}'s "
                            f"holds [{', '.join(map(hex16, magazine))}]")
        if len(magazine) not in (cache.magazine_size, cache.spare_size) or not magazine:
            raise Violation(Rule.DEPOT, f"hart {event.hart} stows a magazine that is not full: it "
                            f"holds {counted(len(magazine), 'object')}")
        cache.add_spare(magazine, _place_of(event), line)
        for address in magazine:
            cache.move(cache.homes[address], address, _place_of(event), line)
        self._reaches(event.layer)

    def drain(self, event: ev.Drain, line: int) -> None:
        self._runs_on(event.hart)
        self._apply_release_rule(self._drain(event, line))

    def released(self, event: ev.Released, line: int) -> None:
        self._skip_magazine_if_remote(line)
        slab = self._releasable(event)
        # A student may release any empty slab in place of the one that has just become empty.
        if slab in self.due or self.due and self.cache.has_students_leeway:
            gone = slab if slab in self.due else self.due[0]
            self.due = tuple(other for other in self.due if other is not gone)
        elif not (self.cache.may_hide_empty_slabs and self.slab.free == self.slab.capacity):
            raise Violation(Rule.RELEASE_EARLY,
                            f"slab {hex16(slab.address)} is released, but {self._why_kept()}")
        self.released_count += 1
        self.cache.release_slab(slab, line)

    def _why_kept(self) -> str:
        available = self._available()
        if available <= MIN_AVAILABLE_SLABS:
            leaving = " once this free has released what it emptied" if self.due else ""
            return (f"the slabs with a free object number {available}{leaving}, it included, "
                    f"which is not more than {MIN_AVAILABLE_SLABS}")
        if self.released_count:
            return "this free has already released a slab for each that it emptied"
        return "this free did not empty it"

    def served(self, event: ev.Served, line: int) -> None:
        if event.layer == "node":
            self._skip_magazine_if_remote(line)
        self._check_none_due()
        super().served(event, line)

    def end_of_free(self, event: ev.EndOfFree, line: int) -> None:
        self._check_none_due()
        if self.is_pending:
            self._push(self.slab, self.address, self._named_hart(), line)
        if self.strict and self.cache.policy == "percpu":
            grader.check_release(self.cache, self.slab, self.released_count)


class Flushing(Operation):
    """It works on every hart's state, and may release any slab that is wholly free."""

    noun = "flush"

    def load(self, event: ev.Load, line: int) -> None:
        self._load(event, line)

    def drain(self, event: ev.Drain, line: int) -> None:
        self._drain(event, line)

    def retired(self, event: ev.Retired, line: int) -> None:
        self._retire(event)

    def released(self, event: ev.Released, line: int) -> None:
        self.cache.release_slab(self._releasable(event), line)
