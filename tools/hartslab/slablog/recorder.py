"""Records the model's changes, step by step, as the data that the page plays back.

The page knows no rule of the log: it only applies these changes, and undoes them.
"""

from __future__ import annotations

from typing import Any, Callable, Sequence

from . import events as ev
from .cache import DEPOT, Cache, Slab, Watcher, hart_of, pages_for
from .dump import Dump
from .operation import Allocation, Freeing, Operation
from .replay import LAST_LINES, Passage, Replay
from .rules import hex16
from .verdict import Finding

# The kinds of change. page/state.js numbers them alike.
(_CLEAR, _SET_KNOWN, _CONFIGURE, _ADD_SLAB, _CHANGE_SLAB, _RELEASE_SLAB, _SET_OWNER, _SET_NODE,
 _MOVE) = range(9)
_NO_STEP = (ev.Typed, ev.Announced, ev.Meant, ev.Preceded, ev.NearMiss, ev.CutOff)
_OF_NO_CACHE = (ev.Alarm, ev.Boot, ev.DebugMode)
_OF_AN_OBJECT = (ev.Allocated, ev.Free, ev.DumpObject)
_OF_A_DUMPED_SLAB = (ev.DumpSlab, ev.DumpObject)
_NO_CACHE = -1
_HART = 4  # where a step has it


def _shape(cache: Cache, slab: Slab) -> tuple[int, int, int]:
    pages = slab.pages or cache.slab_pages or pages_for(cache.size * slab.capacity)
    return slab.capacity, slab.unseen, pages or 1


def _for_page(finding: Finding) -> dict[str, object]:
    guess = finding.suspicion and {"line": finding.suspicion.line, "text": str(finding.suspicion)}
    return {"line": finding.line, "label": finding.label, "text": finding.text,
            "isFailure": finding.is_failure, "guess": guess}


class Recorder(Watcher):
    """Gives each step to `write` as soon as it is whole, since a long log's do not fit in memory.

    Caches of one name that follow each other, as over several boots, share a number and so a
    timeline. The slabs of a cache that lie at one address share a number too.
    """

    def __init__(self, lines: Sequence[str], strict: bool,
                 write: Callable[[list[Any]], object]) -> None:
        self.replay = Replay(lines, strict, self)
        self._write = write
        self._caches: dict[str, int] = {}
        self._slabs: dict[tuple[int, int], int] = {}  # by cache and address
        self._kinds: dict[str, int] = {}
        self._harts: set[int] = set()
        self._settings: dict[int, dict[str, int]] = {}
        self._changes: list[list[Any]] = []
        self._passage: Passage | None = None
        self._waiting: list[list[Any]] = []  # the steps of a call whose hart has not been named
        self._layer = "node"  # which serves a call, unless a line shows another

    def _cache_number(self, cache: Cache) -> int:
        label = f"{cache.name} ({cache.rank + 1})" if cache.rank else cache.name
        return self._caches.setdefault(label, len(self._caches))

    def _slab_number(self, cache: Cache, address: int) -> int:
        return self._slabs.setdefault((self._cache_number(cache), address), len(self._slabs))

    def _change_slab(self, kind: int, cache: Cache, slab: Slab, *values: object) -> None:
        self._changes.append([kind, self._slab_number(cache, slab.address), *values])

    def cleared(self, cache: Cache) -> None:
        self._changes.append([_CLEAR, self._cache_number(cache)])

    def known_changed(self, cache: Cache) -> None:
        self._changes.append([_SET_KNOWN, self._cache_number(cache), cache.known])

    def slab_added(self, cache: Cache, slab: Slab) -> None:
        self._change_slab(_ADD_SLAB, cache, slab, *_shape(cache, slab), slab.in_cache)

    def slab_changed(self, cache: Cache, slab: Slab) -> None:
        self._harts.add(hart_of(slab.unseen))
        self._change_slab(_CHANGE_SLAB, cache, slab, *_shape(cache, slab))

    def slab_released(self, cache: Cache, slab: Slab) -> None:
        self._change_slab(_RELEASE_SLAB, cache, slab)

    def owner_changed(self, cache: Cache, slab: Slab) -> None:
        owner = -1 if slab.owner is None else slab.owner
        self._harts.add(owner)
        self._change_slab(_SET_OWNER, cache, slab, owner)

    def node_changed(self, cache: Cache, slab: Slab) -> None:
        self._change_slab(_SET_NODE, cache, slab, slab.node)

    def object_moved(self, cache: Cache, slab: Slab, address: int) -> None:
        place = slab.places[address]
        self._harts.add(hart_of(place))
        # The objects of one spare magazine are those that one line put there.
        spare = [slab.moved_at[address]] if place <= DEPOT else []
        self._change_slab(_MOVE, cache, slab, address - slab.address, place, *spare)

    def _note_settings(self, cache: Cache) -> None:
        number = self._cache_number(cache)
        settings = {"size": cache.size, "magazine": cache.magazine_size,
                    "outbox": cache.outbox_size, "nodes": cache.nodes,
                    "spares": cache.depot_size if cache.format == 2 else 0,
                    "isPerHart": not cache.is_one_lock}
        if settings != self._settings.get(number):
            self._settings[number] = settings
            self._changes.append([_CONFIGURE, number, settings])

    def _subject(self, event: Any, passage: Passage | None) -> list[int] | None:
        """The slab that a line names, and the offset of its object if it names one."""
        if isinstance(event, ev.OnNode):
            return [self._slab_number(self.replay.caches[event.cache], event.slab)]
        if isinstance(passage, Operation) and hasattr(event, "slab"):
            address = passage.cache.slab_address(event.slab)
        elif isinstance(passage, Dump) and passage.current and isinstance(event, _OF_A_DUMPED_SLAB):
            address = passage.current.slab.address
        else:
            return None
        subject, slab = [self._slab_number(passage.cache, address)], passage.cache.find(address)
        if slab and isinstance(event, _OF_AN_OBJECT) and event.address in slab.places:
            subject.append(event.address - address)
        return subject

    def _kind(self, event: Any, passage: Passage | None) -> int:
        """The event's name, and perhaps a colon and a detail."""
        kind = type(event).__name__
        if isinstance(event, (ev.Allocated, ev.EndOfFree)):
            kind, self._layer = f"{kind}:{self._layer}", "node"
        elif isinstance(event, ev.NewSlab):
            self._layer = "page"
        elif isinstance(event, ev.Served):
            kind, self._layer = f"{kind}:{event.layer}", event.layer
        elif isinstance(event, (ev.Stow, ev.Load)):
            kind += ":" + event.layer
        elif isinstance(event, ev.Adopted):
            kind += f":{event.node}"
        elif isinstance(event, (ev.Tracing, ev.DebugMode)):
            kind += ":on" if event.on else ":off"
        elif isinstance(event, ev.DumpEnd) and isinstance(passage, Dump):
            kind += ":compared" if passage.is_compared else ":start"
        return self._kinds.setdefault(kind, len(self._kinds))

    def _cache_of(self, event: Any, passage: Passage | None) -> int:
        if isinstance(event, ev.Destroyed):
            return int(self._changes[-1][1])  # that which it has cleared
        if passage:
            cache = passage.cache
        elif hasattr(event, "cache") and event.cache in self.replay.caches:
            cache = self.replay.caches[event.cache]
        else:
            return _NO_CACHE
        if isinstance(event, (ev.Created, ev.Configured, ev.DumpStart)):
            self._note_settings(cache)
        return self._cache_number(cache)

    def _after_event(self, event: Any, line: int) -> None:
        if isinstance(event, _NO_STEP):
            return
        is_last = isinstance(event, LAST_LINES)
        passage = self._passage if is_last else self.replay.passage
        if passage is not self._passage:
            self._write_waiting()
        self._passage = passage
        if isinstance(event, _OF_NO_CACHE):
            passage = None
        hart = getattr(event, "hart", None) if isinstance(passage, Operation) else None
        self._harts.add(event.hart if isinstance(event, (ev.Served, ev.DumpMagazine)) else -1)
        self._waiting.append([line, passage.line if passage else line, self._kind(event, passage),
                              self._cache_of(event, passage), hart, self._subject(event, passage),
                              self._changes])
        self._changes = []
        if is_last or not isinstance(self._passage, (Allocation, Freeing)):
            self._write_waiting()
        self._passage = self.replay.passage

    def _write_waiting(self) -> None:
        for step in self._waiting:
            if step[_HART] is None and self._passage:
                step[_HART] = self._passage.hart
            self._write(step)
        self._waiting = []

    def record(self) -> dict[str, object]:
        """Writes the steps, and gives what the page needs beside them."""
        verdict = self.replay.play(self._after_event)
        self._write_waiting()
        return {
            "kinds": list(self._kinds),
            "caches": list(self._caches),
            "slabs": [[cache, hex16(address)] for cache, address in self._slabs],
            "harts": sorted(hart for hart in self._harts if hart >= 0),
            "verdict": verdict.word,
            "summary": verdict.summary(),
            "brokenAt": verdict.broken and verdict.broken.line,
            "findings": list(map(_for_page, verdict.findings)),
        }
