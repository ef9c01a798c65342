"""The rules of an allocation, a free and a flush: each is a run of lines on one cache."""

from __future__ import annotations

from . import events as ev
from .cache import FREE, IN_USE, Cache, Slab, describe_place
from .rules import Rule, Violation, counted, hex16

MIN_AVAILABLE_SLABS = 2
_LAYERS = ("magazine", "active", "node", "page")


class Operation:
    """What the three kinds share. A method takes the event that it is named after."""

    noun = ""

    def __init__(self, cache: Cache, line: int) -> None:
        self.cache = cache
        self.line = line
        self.hart: int | None = None
        self.is_served = False
        self.depth = 0  # the deepest of _LAYERS that the lines have shown

    def _runs_on(self, hart: int) -> None:
        if self.hart not in (None, hart):
            raise Violation(Rule.SEQUENCE, f"this line is hart {hart}'s, but the {self.noun} "
                            f"that began at line {self.line} is hart {self.hart}'s")
        self.hart = hart

    def served(self, event: ev.Served, line: int) -> None:
        self._runs_on(event.hart)
        self.is_served = True
        shown = _LAYERS[self.depth]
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
        if len(self.cache.magazines[hart]) > self.cache.magazine_size:
            raise Violation(Rule.MAGAZINE, f"hart {hart}'s magazine overflows: it has room for "
                            f"{counted(self.cache.magazine_size, 'object')}")

    def _check_layer(self, event: ev.Refill | ev.Drain, slab: Slab) -> None:
        if slab.owner is None:
            layer, where = "node", "at the node"
        else:
            layer = "active" if slab.owner == event.hart else "shared"
            where = f"hart {slab.owner}'s active slab"
        if layer != event.layer:
            raise Violation(Rule.LAYER, f"this line says `{event.layer}`, but slab "
                            f"{hex16(slab.address)} is {where}")
        self.depth = max(self.depth, 1 if layer == "active" else 2)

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
            if self.cache.place(slab, address) != event.hart:
                raise Violation(Rule.MAGAZINE, f"hart {event.hart} drains {hex16(address)} from "
                                f"its magazine, but that object is {slab.whereabouts(address)}")
            self.cache.move(slab, address, FREE, line)
        return slab

    def _releasable(self, event: ev.Released) -> Slab:
        slab = self.cache.slab(event.slab)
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

    def __init__(self, cache: Cache, line: int, strict: bool) -> None:
        super().__init__(cache, line)
        self.strict = strict

    def _misplaced(self, rule: Rule, explanation: str) -> Violation:
        if self.cache.policy == "percpu":
            explanation += " (the percpu policy does not promise this: boot with SLAB=locked)"
        return Violation(rule, explanation)

    def new_slab(self, event: ev.NewSlab, line: int) -> None:
        if self.strict and self.cache.with_free:
            other = next(iter(self.cache.with_free.values()))
            raise self._misplaced(Rule.NEEDLESS_SLAB, "a new slab is made while slab "
                                  f"{hex16(other.address)} has "
                                  f"{counted(other.free, 'free object')}")
        if not self.cache.capacity:
            # The creation line is not in the log; the next dump will show a slab's size.
            self.cache.clear(known=False)
            return
        self.cache.add_slab(event.slab)
        self.depth = 3

    def activated(self, event: ev.Activated, line: int) -> None:
        self._runs_on(event.hart)
        slab = self.cache.slab(event.slab)
        if event.hart in self.cache.active:
            why = f"it has not retired {hex16(self.cache.active[event.hart].address)}"
        elif slab.owner is not None:
            why = f"that is hart {slab.owner}'s active slab"
        elif slab.in_cache:
            why = "the in-cache slab is never active"
        else:
            self.cache.set_owner(slab, event.hart)
            self.depth = max(self.depth, 2)
            return
        raise Violation(Rule.ACTIVE_SLAB,
                        f"hart {event.hart} activates slab {hex16(slab.address)}, but {why}")

    def retired(self, event: ev.Retired, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._retire(event)
        self.depth = max(self.depth, 2)
        if slab.free:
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
        slab = cache.slab(event.slab)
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
        if self.strict and not slab.in_cache and cache.address in cache.with_free:
            raise self._misplaced(Rule.IN_CACHE_FIRST, f"object {hex16(address)} comes from "
                                  "an ordinary slab while the cache's own page has "
                                  f"{counted(cache.slabs[cache.address].free, 'free object')}")
        cache.move(slab, address, IN_USE, line)


class Freeing(Operation):
    noun = "free"
    slab: Slab
    address = 0
    due: tuple[Slab, ...] = ()  # the slabs that this free has yet to release

    def free(self, event: ev.Free, line: int) -> None:
        cache, address = self.cache, event.address
        if cache.could_be_hidden(event.slab):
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
            cache.move(slab, address, FREE, line)
            self._apply_release_rule(slab)

    def _apply_release_rule(self, slab: Slab) -> None:
        if (slab.free == slab.capacity and slab.owner is None and not slab.in_cache
                and self._available() > MIN_AVAILABLE_SLABS):
            self.due += (slab,)

    def _available(self) -> int:
        return self.cache.node_available - len(self.due)

    def _check_none_due(self) -> None:
        if self.due:
            raise Violation(Rule.RELEASE_MISSED, f"slab {hex16(self.due[0].address)} is now empty, "
                            f"and {self.cache.node_available} slabs have a free object (more "
                            f"than {MIN_AVAILABLE_SLABS}), so it had to be released before "
                            "this line")

    def drain(self, event: ev.Drain, line: int) -> None:
        self._runs_on(event.hart)
        self._apply_release_rule(self._drain(event, line))

    def released(self, event: ev.Released, line: int) -> None:
        slab = self._releasable(event)
        if slab not in self.due:
            available = self._available()
            why = ("this free did not empty it" if available > MIN_AVAILABLE_SLABS else
                   f"the slabs with a free object number {available}, it included, which is "
                   f"not more than {MIN_AVAILABLE_SLABS}")
            raise Violation(Rule.RELEASE_EARLY,
                            f"slab {hex16(slab.address)} is released, but {why}")
        self.due = tuple(other for other in self.due if other is not slab)
        self.cache.release_slab(slab, line)

    def served(self, event: ev.Served, line: int) -> None:
        self._check_none_due()
        super().served(event, line)

    def end_of_free(self, event: ev.EndOfFree, line: int) -> None:
        self._check_none_due()
        if self.cache.magazine_size:
            self._push(self.slab, self.address, self._named_hart(), line)


class Flushing(Operation):
    """It works on every hart's state, and may release any slab that is wholly free."""

    noun = "flush"

    def drain(self, event: ev.Drain, line: int) -> None:
        self._drain(event, line)

    def retired(self, event: ev.Retired, line: int) -> None:
        self._retire(event)

    def released(self, event: ev.Released, line: int) -> None:
        self.cache.release_slab(self._releasable(event), line)
