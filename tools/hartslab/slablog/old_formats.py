"""Where the operations of formats 1 to 3 differ from today's.

In those a hart owns its active slab, with all of the slab's free objects. Format 2 adds a shelf
and a depot of spare magazines. Format 3 has an outbox instead, and many active slabs for a hart.
"""

from __future__ import annotations

from . import events as ev
from .cache import DEPOT, FREE, Slab, describe_place, shelf_of
from .operation import Allocation, Flushing, Freeing, Operation
from .rules import Rule, counted, hex16


def _place_of(event: ev.Stow | ev.Load) -> int:
    return DEPOT if event.layer == "depot" else shelf_of(event.hart)


class _OldOperation(Operation):
    def _check_layer(self, event: ev.Refill | ev.Drain, slab: Slab) -> None:
        if slab.owner is None:
            layer, where = "node", "at the node"
        else:
            layer = "active" if slab.owner == event.hart else "shared"
            where = f"hart {slab.owner}'s active slab"
        if layer != event.layer:
            self._breaks(Rule.LAYER, f"this line says `{event.layer}`, but slab "
                         f"{hex16(slab.address)} is {where}")
        self._reaches("active" if layer == "active" else "node")

    def retired(self, event: ev.Retired, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._slab(event.slab)
        if slab.owner != event.hart:
            self._breaks(Rule.ACTIVE_SLAB, f"hart {event.hart} retires slab {hex16(slab.address)}, "
                         "which is not its active slab")
        if not isinstance(self, Flushing) and (slab.free or self.cache.format == 3):
            self._breaks(Rule.ACTIVE_SLAB, f"slab {hex16(slab.address)} is retired outside a "
                         f"flush, with {counted(slab.free, 'free object')} left")
        self.cache.set_owner(slab, None)
        self._reaches("node")

    def load(self, event: ev.Load, line: int) -> None:
        self._runs_on(event.hart)
        self._reaches(event.layer)
        cache, place = self.cache, _place_of(event)
        if cache.held[event.hart]:
            self._breaks(Rule.DEPOT, f"hart {event.hart} loads another magazine while its own "
                         f"still holds {counted(len(cache.held[event.hart]), 'object')}")
        if event.objects in cache.spares.get(place, ()):
            cache.spares[place].remove(event.objects)
        else:
            self._breaks(Rule.DEPOT, f"no magazine {describe_place(place)} holds just these "
                         "objects, in this order")
        for address in event.objects:
            if address in cache.held[place]:
                self._push(cache.held[place][address], address, event.hart, line)


class OldAllocation(_OldOperation, Allocation):
    def activated(self, event: ev.Activated, line: int) -> None:
        self._runs_on(event.hart)
        slab = self._slab(event.slab)
        owned, why = self.cache.owned[event.hart], ""
        if owned and self.cache.format < 3:
            why = f"it has not retired slab {hex16(next(iter(owned)))}"
        elif slab.owner is not None:
            why = f"that is hart {slab.owner}'s active slab"
        elif slab.in_cache and self.cache.format < 3:
            why = "the in-cache slab is never active"
        if why:
            self._breaks(Rule.ACTIVE_SLAB,
                         f"hart {event.hart} activates slab {hex16(slab.address)}, but {why}")
        self.cache.set_owner(slab, event.hart)
        self._reaches("node")

    def _source(self, slab: Slab) -> int:
        if slab.owner is not None and self.hart not in (None, slab.owner):
            self._breaks(Rule.ACTIVE_SLAB, f"hart {self.hart} takes from slab "
                         f"{hex16(slab.address)}, which is hart {slab.owner}'s active slab")
        return FREE


class OldFreeing(_OldOperation, Freeing):
    drained_node: int | None = None  # the hart's own, since a magazine holds only its objects

    @property
    def _goes_straight_home(self) -> bool:
        return not self.cache.magazine_size

    def _skip_magazine_if_remote(self, line: int) -> None:
        """With no outbox, an object of another NUMA node goes straight home, without a line."""
        if not (self.cache.nodes > 1 and self.cache.format < 3 and self.slab and self.is_pending):
            return
        if self.deepest == "magazine" or len({self.slab.node, self.drained_node} - {None}) == 2:
            self._return_to_slab(self.slab, line)
            self._reaches("node")

    def drain(self, event: ev.Drain, line: int) -> None:
        super().drain(event, line)
        self.drained_node = self._slab(event.slab).node

    def set_aside(self, event: ev.SetAside, line: int) -> None:
        super().set_aside(event, line)
        if self.slab and self.slab.owner == event.hart:
            self._breaks(Rule.OUTBOX, f"hart {event.hart} sets aside object "
                         f"{hex16(event.address)}, but slab {hex16(self.slab.address)} is its own")

    def stow(self, event: ev.Stow, line: int) -> None:
        self._runs_on(event.hart)
        self._reaches(event.layer)
        cache, magazine = self.cache, dict(self.cache.held[event.hart])
        if event.objects != tuple(magazine):
            self._breaks(Rule.DEPOT, f"a magazine is stowed whole, and hart {event.hart}'s holds "
                         f"[{', '.join(map(hex16, magazine))}]")
        if len(magazine) not in (cache.magazine_size, cache.spare_size) or not magazine:
            self._breaks(Rule.DEPOT, f"hart {event.hart} stows a magazine that is not full: it "
                         f"holds {counted(len(magazine), 'object')}")
        for address, slab in magazine.items():
            cache.move(slab, address, _place_of(event), line)
        cache.add_spare(event.objects, _place_of(event), line)

    def released(self, event: ev.Released, line: int) -> None:
        self._skip_magazine_if_remote(line)
        super().released(event, line)

    def served(self, event: ev.Served, line: int) -> None:
        if event.layer == "node":
            self._skip_magazine_if_remote(line)
        super().served(event, line)


class OldFlushing(_OldOperation, Flushing):
    pass
