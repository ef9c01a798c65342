"""Records the model's changes, step by step, as the data that the page plays back.

The page knows no rule of the log: it only applies these changes, and undoes them.
"""

from __future__ import annotations

from typing import Any, Sequence

from . import events as ev
from .cache import DEPOT, Cache, Slab, hart_of
from .dump import Dump
from .operation import Operation
from .replay import Replay
from .rules import Violation, hex16

# The kinds of change. page/state.js numbers them alike.
_CLEAR, _CONFIGURE, _ADD_SLAB, _RELEASE_SLAB, _SET_OWNER, _MOVE = range(6)
_NO_STEP = (ev.DumpStart, ev.DumpList, ev.DumpSlab, ev.DumpObject, ev.DumpMagazine, ev.DumpSpare,
            ev.DumpOutbox, ev.Typed, ev.Preceded, ev.NearMiss, ev.CutOff)


class Recorder:
    def __init__(self, strict: bool) -> None:
        self.replay = Replay(strict, self)
        self.violation: Violation | None = None
        self._caches: dict[Cache, int] = {}
        self._slabs: dict[Slab, int] = {}
        self._slab_caches: list[int] = []
        self._harts: set[int] = set()
        self._changes: list[list[int]] = []
        self._steps: list[tuple[int, str, int, Operation | Dump | None, list[list[int]]]] = []
        self._open_run: Operation | Dump | None = None
        self._shown_cache = -1

    def _cache_number(self, cache: Cache) -> int:
        return self._caches.setdefault(cache, len(self._caches))

    def cleared(self, cache: Cache) -> None:
        self._changes.append([_CLEAR, self._cache_number(cache), cache.known])

    def slab_added(self, cache: Cache, slab: Slab) -> None:
        self._slabs[slab] = len(self._slabs)
        self._slab_caches.append(self._cache_number(cache))
        self._changes.append([_ADD_SLAB, self._slabs[slab]])

    def slab_released(self, slab: Slab) -> None:
        self._changes.append([_RELEASE_SLAB, self._slabs[slab]])

    def owner_changed(self, slab: Slab) -> None:
        owner = -1 if slab.owner is None else slab.owner
        self._harts.add(owner)
        self._changes.append([_SET_OWNER, self._slabs[slab], owner])

    def object_moved(self, slab: Slab, address: int) -> None:
        place = slab.places[address]
        self._harts.add(hart_of(place))
        # The objects of one spare magazine are those that one line put there.
        spare = [slab.moved_at[address]] if place <= DEPOT else []
        self._changes.append([_MOVE, self._slabs[slab], address, place, *spare])

    def _after_event(self, event: Any, line: int) -> None:
        run = self.replay.run
        if isinstance(event, (ev.Allocated, ev.EndOfFree, ev.DumpEnd)):
            run = self._open_run
        self._open_run = self.replay.run
        if isinstance(event, ev.DumpMagazine):
            self._harts.add(event.hart)
        if isinstance(event, _NO_STEP):
            return
        kind = type(event).__name__
        cache = run.cache if run else self.replay.caches.get(getattr(event, "cache", ""))
        if cache:
            self._shown_cache = self._cache_number(cache)
        if isinstance(event, ev.Configured) and cache:
            self._changes.append([_CONFIGURE, self._shown_cache, cache.magazine_size,
                                  cache.depot_size])
        elif isinstance(event, (ev.Served, ev.Stow, ev.Load)):
            kind += ":" + event.layer
        elif isinstance(event, (ev.Tracing, ev.DebugMode)):
            kind += ":on" if event.on else ":off"
        self._steps.append((line, kind, self._shown_cache, run, self._changes))
        self._changes = []

    def record(self, lines: Sequence[str]) -> dict[str, object]:
        """Replay the log up to its end or its first broken rule."""
        broken = None
        try:
            self.replay.play(lines, self._after_event)
        except Violation as violation:
            self.violation = violation
            broken = {"line": violation.line, "rule": violation.rule.value,
                      "explanation": violation.explanation,
                      "cause": violation.suspicion and violation.suspicion.line}
            self._steps.append((violation.line, "Violation", self._shown_cache, None, []))
        self._number_the_objects()
        kinds: dict[str, int] = {}
        return {
            "steps": [
                [line, run.line if run else line, kinds.setdefault(kind, len(kinds)), cache,
                 getattr(run, "hart", None), changes]
                for line, kind, cache, run, changes in self._steps
            ],
            "kinds": list(kinds),
            "caches": [{"name": cache.name, "size": cache.size} for cache in self._caches],
            "slabs": [
                {"cache": cache, "address": hex16(slab.address), "capacity": slab.capacity,
                 "inCache": slab.in_cache, "unseen": slab.unseen,
                 "offsets": [address - slab.address for address in slab.addresses]}
                for slab, cache in zip(self._slabs, self._slab_caches)
            ],
            "harts": sorted(hart for hart in self._harts if hart >= 0),
            "violation": broken,
            "summary": self.replay.summary(),
            "lines": lines,
        }

    def _number_the_objects(self) -> None:
        """An object's slot is its rank by address, which is known only now."""
        slots = [{address: slot for slot, address in enumerate(slab.addresses)}
                 for slab in self._slabs]
        for step in self._steps:
            for change in step[-1]:
                if change[0] == _MOVE:
                    change[2] = slots[change[1]][change[2]]
