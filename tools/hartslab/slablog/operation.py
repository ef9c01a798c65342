"""The rules of an allocation, a free and a flush: each is a passage of lines on one cache.

A line that breaks a rule still moves its objects wherever it can, so that slabview's picture goes
on. A Violation is raised only where that is impossible, or where nothing is left to do.
"""

from __future__ import annotations

from . import events as ev
from . import grader
from .cache import (FREE, IN_USE, UNKNOWN, Cache, Slab, active_of, blame_reopening, describe_place,
                    outbox_of)
from .grader import MIN_AVAILABLE_SLABS
from .rules import Rule, Violation, counted, hex16
from .verdict import Verdict

_LAYERS = ("magazine", "outbox", "shelf", "depot", "active", "node", "page")
# These need only the lines that name one object, and not the whole of the cache.
_RULES_OF_ONE_OBJECT = (Rule.DOUBLE_ALLOCATION, Rule.DOUBLE_FREE)


class Operation:
    """What the three kinds share. A method takes the event that it is named after."""

    noun = ""
    has_end_line = True

    def __init__(self, cache: Cache, line: int, verdict: Verdict) -> None:
        self.cache = cache
        self.line = line
        self.verdict = verdict
        self.hart: int | None = None
        self.is_served = False
        self.deepest = "magazine"  # of the layers that the lines have shown

    def report(self, violation: Violation) -> None:
        cache = self.cache
        if cache.known or (violation.rule in _RULES_OF_ONE_OBJECT and cache.tracing
                           and not cache.is_confused):
            self.verdict.breaks(violation)

    def _breaks(self, rule: Rule, explanation: str) -> None:
        self.report(Violation(rule, explanation))

    @property
    def _judges_placement(self) -> bool:
        return (self.cache.known and not self.verdict.broken
                and (self.cache.is_one_lock or self.verdict.strict))

    def _reaches(self, layer: str) -> None:
        self.deepest = max(self.deepest, layer, key=_LAYERS.index)

    def _runs_on(self, hart: int) -> None:
        if self.hart not in (None, hart):
            self._breaks(Rule.SEQUENCE, f"this line is hart {hart}'s, but the {self.noun} that "
                         f"began at line {self.line} is hart {self.hart}'s")
        self.hart = hart

    def served(self, event: ev.Served, line: int) -> None:
        self._runs_on(event.hart)
        self.is_served = True
        shown = self.deepest
        # A hart may go to the node and find nothing there, and no line shows that trip. Without a
        # magazine, no line shows a layer at all.
        if (self.cache.magazine_size and event.layer != shown
                and (shown, event.layer) != ("active", "node")):
            self._breaks(Rule.LAYER, f"this {self.noun} claims the {event.layer} layer, but the "
                         f"deepest that its lines show is {shown}")

    def _named_hart(self) -> int:
        if self.hart is None or not self.is_served:
            raise Violation(Rule.SEQUENCE, f"{self.cache.name} has magazines, but no `served by` "
                            f"line names the hart of the {self.noun} at line {self.line}")
        return self.hart

    def _slab(self, address: int, if_hidden: int | None = None) -> Slab:
        """The slab that a line names. It may be one that a dump left out, with all of its objects
        at `if_hidden`."""
        cache = self.cache
        if cache.known and if_hidden is not None and cache.could_be_hidden(address, if_hidden):
            if cache.capacity:
                return cache.add_slab(address, if_hidden)
            cache.set_known(False)
        if not cache.known and not cache.find(address):
            return cache.add_slab(address, UNKNOWN)
        return cache.slab(address)

    def _push(self, slab: Slab, address: int, hart: int, line: int) -> None:
        self.cache.move(slab, address, hart, line)
        if len(self.cache.held[hart]) > self.cache.magazine_room:
            self._breaks(Rule.MAGAZINE, f"hart {hart}'s magazine overflows: it has room for "
                         f"{counted(self.cache.magazine_room, 'object')}")

    def _check_layer(self, event: ev.Refill | ev.Drain, slab: Slab) -> None:
        layer = "active" if isinstance(event, ev.Refill) else "node"
        if layer != event.layer:
            self._breaks(Rule.LAYER, f"this line says `{event.layer}`, where only `{layer}` can be")
        self._reaches(layer)

    def _drain(self, event: ev.Drain, line: int) -> Slab:
        self._runs_on(event.hart)
        slab = self._slab(event.slab)
        self._check_layer(event, slab)
        for address in event.objects:
            if self.cache.place(slab, address) not in (event.hart, outbox_of(event.hart)):
                self._breaks(Rule.MAGAZINE, f"hart {event.hart} drains object {hex16(address)}, "
                             f"but that is {slab.whereabouts(address)}")
            self.cache.move(slab, address, FREE, line)
        return slab

    def retired(self, event: ev.Retired, line: int) -> None:
        slab, private = self._slab(event.slab), active_of(event.hart)
        retires = f"hart {event.hart} retires slab {hex16(slab.address)}"
        if not isinstance(self, Flushing):
            self._breaks(Rule.ACTIVE_SLAB, f"{retires} outside a flush")
        if not self.cache.count_at(slab, private):
            self._breaks(Rule.ACTIVE_SLAB, f"{retires}, but has none of its objects")
        self.cache.move_all(slab, private, FREE, line)

    def load(self, event: ev.Load, line: int) -> None:
        self._breaks(Rule.DEPOT, "only format 2 has spare magazines")

    def _releasable(self, event: ev.Released) -> Slab:
        slab = self._slab(event.slab, FREE)
        released = f"slab {hex16(slab.address)} is released, but"
        if slab.in_cache:
            raise Violation(Rule.RELEASE_EARLY, f"{released} it is the page of the cache itself, "
                            "which is never released")
        if slab.free < slab.capacity:
            self._breaks(Rule.RELEASE_EARLY, f"{released} the node lacks "
                         f"{slab.capacity - slab.free} of its objects")
        if slab.owner is not None:
            self._breaks(Rule.RELEASE_EARLY, f"{released} it is hart {slab.owner}'s active slab")
        return slab


class Allocation(Operation):
    noun = "allocation"
    made: Slab | None = None  # the last new slab
    made_at = 0

    def new_slab(self, event: ev.NewSlab, line: int) -> None:
        cache = self.cache
        self._reaches("page")
        self.made_at = line
        if not cache.capacity:
            cache.set_known(False)  # the creation line is not in the log; a dump will say
        slab = self.made = cache.add_slab(event.slab, FREE if cache.capacity else UNKNOWN)
        cache.may_hide_empty_slabs = False  # one of those would have served
        if self._judges_placement and cache.nodes <= 1:
            grader.check_new_slab(cache, slab, line)

    def on_node(self, event: ev.OnNode, line: int) -> None:
        slab = self._slab(event.slab)
        self.cache.set_node(slab, event.node)
        if self._judges_placement:
            grader.check_new_slab(self.cache, slab, self.made_at)

    def short(self, event: ev.Short, line: int) -> None:
        slab = self._slab(event.slab)
        if slab is not self.made or slab.places or not event.capacity:
            raise Violation(Rule.SEQUENCE, "only a new slab can be short, and it holds an object")
        self.cache.shorten(slab, event.pages, event.capacity)

    def adopted(self, event: ev.Adopted, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._slab(event.slab)
        if (slab.node or 0) != event.node or not self.cache.has_node_for_each_hart:
            self._breaks(Rule.NODE, f"hart {event.hart} adopts slab {hex16(slab.address)} from "
                         f"another hart's node {event.node}, but that is not where it is")
        self.cache.set_node(slab, event.hart)

    def activated(self, event: ev.Activated, line: int) -> None:
        self._runs_on(event.hart)
        cache, slab, private = self.cache, self._slab(event.slab), active_of(event.hart)
        activates = f"hart {event.hart} activates slab {hex16(slab.address)}, but"
        earlier = cache.slabs.get(cache.active.get(event.hart, 0))
        if earlier and cache.count_at(earlier, private):
            self._breaks(Rule.ACTIVE_SLAB, f"{activates} it still has objects of slab "
                         + hex16(earlier.address))
        if not slab.free:
            self._breaks(Rule.ACTIVE_SLAB, f"{activates} that has no free object at its node")
        if cache.has_node_for_each_hart and (slab.node or 0) != event.hart:
            self._breaks(Rule.NODE, f"{activates} has not adopted it from node {slab.node or 0}")
        cache.active[event.hart] = slab.address
        cache.move_all(slab, FREE, private, line)
        self._reaches("node")

    def _source(self, slab: Slab) -> int:
        """Where an object must be, to leave its slab."""
        return FREE if self.cache.is_one_lock or self.hart is None else active_of(self.hart)

    def refill(self, event: ev.Refill, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._slab(event.slab)
        self._check_layer(event, slab)
        source = self._source(slab)
        for address in event.objects:
            self._check_is_at(slab, address, source)
            self._push(slab, address, event.hart, line)

    def _check_is_at(self, slab: Slab, address: int, expected: int) -> None:
        place = self.cache.place(slab, address)
        if place == IN_USE:
            self._breaks(Rule.DOUBLE_ALLOCATION, f"object {hex16(address)} is handed out while it "
                         f"is {slab.whereabouts(address)}")
        elif place != expected:
            self._breaks(Rule.MAGAZINE, f"object {hex16(address)} should be "
                         f"{describe_place(expected)} here, but is {slab.whereabouts(address)}")

    def allocated(self, event: ev.Allocated, line: int) -> None:
        cache, address = self.cache, event.address
        if cache.magazine_size:
            slab, hart = self._slab(event.slab), self._named_hart()
            self._check_is_at(slab, address, hart)
            top = next(reversed(cache.held[hart]), address)
            if top != address and not cache.is_shuffled:
                self._breaks(Rule.MAGAZINE, f"object {hex16(address)} is handed out, but the top "
                             f"of hart {hart}'s magazine is object {hex16(top)}")
        else:
            slab = self._slab(event.slab, FREE)
            self._check_is_at(slab, address, self._source(slab))
        if cache.nodes > 1 and self.made and self.made.node is None:
            self._breaks(Rule.NODE, f"{cache.name} has {cache.nodes} nodes, but no line says which "
                         f"has slab {hex16(self.made.address)}")
        slab.reopened_at = 0
        cache.move(slab, address, IN_USE, line)
        if self._judges_placement:
            grader.check_allocated(cache, slab, address)


class Freeing(Operation):
    noun = "free"
    slab: Slab | None = None  # stays None if the free names no object of the cache
    address = 0
    due: tuple[Slab, ...] = ()  # the slabs that this free has yet to release, or others as many
    released_count = 0
    is_pending = False  # the object has yet to move

    def free(self, event: ev.Free, line: int) -> None:
        cache, address = self.cache, event.address
        slab = self._slab(event.slab, IN_USE)
        if cache.place(slab, address) != IN_USE:
            if address in slab.moved_at:
                self._breaks(Rule.DOUBLE_FREE, f"object {hex16(address)} is freed, but is already "
                             f"{slab.whereabouts(address)}")
            self._breaks(Rule.INVALID_FREE,
                         f"object {hex16(address)} is freed, but was never allocated")
        self.slab, self.address, self.is_pending = slab, address, True
        if self._goes_straight_home:
            self._return_to_slab(slab, line)

    @property
    def _goes_straight_home(self) -> bool:
        """With no line to say so."""
        return self.cache.is_one_lock

    def _return_to_slab(self, slab: Slab, line: int) -> None:
        if self.cache.is_one_lock and not (slab.free or slab.in_cache):
            slab.reopened_at = line
        self.is_pending = False
        self.cache.move(slab, self.address, FREE, line)
        self._apply_release_rule(slab)

    def _apply_release_rule(self, slab: Slab) -> None:
        if (slab.free == slab.capacity and slab.owner is None and not slab.in_cache
                and (self.cache.has_node_for_each_hart
                     or self._available(slab.node) > MIN_AVAILABLE_SLABS)):
            self.due += (slab,)

    def _available(self, node: int | None) -> int:
        return self.cache.available[node] - sum(slab.node == node for slab in self.due)

    def _check_none_due(self) -> None:
        if not self.due or self.verdict.broken or not self.cache.known:
            return
        due, available = self.due[0], self.cache.available[self.due[0].node]
        where = "" if due.node is None else f" of node {due.node}"
        why = ("a hart's node keeps no empty slab" if self.cache.has_node_for_each_hart else
               f"{available} slabs{where} have a free object (more than {MIN_AVAILABLE_SLABS})")
        missed = Violation(Rule.RELEASE_MISSED, f"slab {hex16(due.address)} is now empty, and "
                           f"{why}, so it had to be released before this line")
        unproven = [slab for slab in self.cache.with_free.values()
                    if slab.reopened_at and slab.live and slab.node == due.node]
        explains = unproven and available - len(unproven) <= MIN_AVAILABLE_SLABS
        self.report(blame_reopening(missed, unproven[0] if explains else None))

    def _in_hand(self, event: ev.SetAside | ev.Returned, rule: Rule) -> Slab:
        """The slab of the freed object, which this line must be the first to move."""
        self._runs_on(event.hart)
        self._check_none_due()
        if not (self.slab and self.is_pending and event.address == self.address):
            raise Violation(rule, f"the free at line {self.line} does not have object "
                            f"{hex16(event.address)} in hand")
        self.is_pending = False
        return self.slab

    def set_aside(self, event: ev.SetAside, line: int) -> None:
        cache, outbox = self.cache, outbox_of(event.hart)
        cache.move(self._in_hand(event, Rule.OUTBOX), self.address, outbox, line)
        self._reaches("outbox")
        if len(cache.held[outbox]) > cache.outbox_size:
            self._breaks(Rule.OUTBOX, f"hart {event.hart}'s outbox overflows: it has room for "
                         + counted(cache.outbox_size, "object"))

    def returned(self, event: ev.Returned, line: int) -> None:
        self._return_to_slab(self._in_hand(event, Rule.SEQUENCE), line)
        self._reaches("node")

    def stow(self, event: ev.Stow, line: int) -> None:
        self._breaks(Rule.DEPOT, "only format 2 has spare magazines")

    def drain(self, event: ev.Drain, line: int) -> None:
        self._apply_release_rule(self._drain(event, line))

    def released(self, event: ev.Released, line: int) -> None:
        slab = self._releasable(event)
        # A student may release any empty slab in place of the one that has just become empty.
        replaced = [due for due in self.due
                    if due is slab or self.cache.is_one_lock and due.node == slab.node]
        is_emptied = self.slab and self.slab.free == self.slab.capacity
        if replaced:
            self.due = tuple(due for due in self.due if due is not replaced[0])
        elif not (self.cache.may_hide_empty_slabs and is_emptied):
            self._breaks(Rule.RELEASE_EARLY,
                         f"slab {hex16(slab.address)} is released, but {self._why_kept(slab)}")
        self.released_count += 1
        self.cache.release_slab(slab, line)

    def _why_kept(self, slab: Slab) -> str:
        available = self._available(slab.node)
        if available <= MIN_AVAILABLE_SLABS and not self.cache.has_node_for_each_hart:
            where = "" if slab.node is None else f" of node {slab.node}"
            leaving = " once this free has released what it emptied" if self.due else ""
            return (f"the slabs{where} with a free object number {available}{leaving}, it "
                    f"included, which is not more than {MIN_AVAILABLE_SLABS}")
        if self.released_count:
            return "this free has already released a slab for each that it emptied"
        return "this free did not empty it"

    def served(self, event: ev.Served, line: int) -> None:
        if event.layer == "magazine" and not self.cache.policy:
            self.is_pending = True  # the settings are not in the log, so only now is that known
        self._check_none_due()
        super().served(event, line)

    def _keep(self, slab: Slab, hart: int, line: int) -> None:
        cache = self.cache
        if cache.magazine_size or not cache.policy:
            return self._push(slab, self.address, hart, line)
        if cache.active.setdefault(hart, slab.address) != slab.address:
            self._breaks(Rule.ACTIVE_SLAB, f"hart {hart} keeps object {hex16(self.address)}, but "
                         f"its active slab is slab {hex16(cache.active[hart])}")
        cache.move(slab, self.address, active_of(hart), line)

    def end_of_free(self, event: ev.EndOfFree, line: int) -> None:
        self._check_none_due()
        if self.slab and self.is_pending:
            self._keep(self.slab, self._named_hart(), line)
        if self.slab and not self.cache.is_one_lock and self._judges_placement:
            grader.check_release(self.cache, self.slab, self.released_count)


class Flushing(Operation):
    """It works on every hart's state, and may release any slab that is wholly free."""

    noun = "flush"
    has_end_line = False

    def _runs_on(self, hart: int) -> None:
        pass

    def drain(self, event: ev.Drain, line: int) -> None:
        self._drain(event, line)

    def released(self, event: ev.Released, line: int) -> None:
        self.cache.release_slab(self._releasable(event), line)
