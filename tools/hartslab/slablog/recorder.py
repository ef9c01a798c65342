"""Records the model's changes, step by step, as the data that the page plays back.

The page knows no rule of the log: it only applies these changes, and undoes them.
"""

from __future__ import annotations

from bisect import bisect
from typing import Any, NamedTuple, Sequence

from . import events as ev
from .cache import DEPOT, PAGE_SIZE, Cache, Slab, hart_of
from .dump import Dump
from .operation import Freeing, Operation
from .replay import Replay
from .rules import Rule, Violation, hex16

# The kinds of change. page/state.js numbers them alike.
_CLEAR, _CONFIGURE, _ADD_SLAB, _RELEASE_SLAB, _SET_OWNER, _MOVE = range(6)
_NO_STEP = (ev.Typed, ev.Preceded, ev.NearMiss, ev.CutOff)
_NO_CACHE = -1


class _Step(NamedTuple):
    line: int
    kind: str  # the event's name, and perhaps a colon and a detail
    cache: int
    run: Operation | Dump | None
    subject: tuple[Slab, int | None] | None  # a slab, or an object, that it names but leaves be
    changes: list[list[Any]]


def _subject(event: object, run: Operation | Dump | None) -> tuple[Slab, int | None] | None:
    if isinstance(run, Freeing) and run.cache.known:
        return run.slab, run.address
    if isinstance(run, Dump) and run.current and isinstance(event, (ev.DumpSlab, ev.DumpObject)):
        slab = run.cache.slabs.get(run.cache.slab_address(run.current.header.address))
        if slab and run.cache.tracing:
            return slab, event.address if isinstance(event, ev.DumpObject) else None
    return None


def _pages(cache: Cache, slab: Slab) -> int:
    return 1 if slab.in_cache else cache.slab_pages or -(-cache.size * slab.capacity // PAGE_SIZE)


class _Recorder:
    """Caches of one name, as of several boots, share a number, and so a timeline."""

    def __init__(self, strict: bool, demands_releases: bool = True) -> None:
        self.replay = Replay(strict, self, demands_releases)
        self._caches: dict[str, int] = {}
        self._settings: dict[int, dict[str, int | None]] = {}
        self._slabs: dict[Slab, int] = {}
        self._slab_caches: list[Cache] = []
        self._harts: set[int] = set()
        self._changes: list[list[Any]] = []
        self._steps: list[_Step] = []
        self._open_run: Operation | Dump | None = None
        self._layer = "node"  # which serves every operation of a log that names none

    def _cache_number(self, cache: Cache | None) -> int:
        return self._caches.setdefault(cache.name, len(self._caches)) if cache else _NO_CACHE

    def cleared(self, cache: Cache) -> None:
        self._changes.append([_CLEAR, self._cache_number(cache), cache.known])

    def slab_added(self, cache: Cache, slab: Slab) -> None:
        self._slabs[slab] = len(self._slabs)
        self._slab_caches.append(cache)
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

    def _note_settings(self, cache: Cache) -> None:
        number = self._cache_number(cache)
        settings = {"size": cache.size, "magazine": cache.magazine_size,
                    "outbox": cache.outbox_size,
                    "spares": 0 if cache.is_format_3 else cache.depot_size}
        if settings != self._settings.get(number):
            self._settings[number] = settings
            self._changes.append([_CONFIGURE, number, settings])

    def _after_event(self, event: Any, line: int) -> None:
        if isinstance(event, _NO_STEP):
            return
        kind, run = type(event).__name__, self.replay.run
        if isinstance(event, (ev.Allocated, ev.EndOfFree, ev.DumpEnd)):
            kind, run, self._layer = f"{kind}:{self._layer}", self._open_run, "node"
        elif isinstance(event, ev.Served):
            kind, self._layer = f"{kind}:{event.layer}", event.layer
        elif isinstance(event, (ev.Stow, ev.Load)):
            kind += ":" + event.layer
        elif isinstance(event, (ev.Tracing, ev.DebugMode)):
            kind += ":on" if event.on else ":off"
        elif isinstance(event, ev.DumpMagazine):
            self._harts.add(event.hart)
        self._open_run = self.replay.run
        if isinstance(event, (ev.Alarm, ev.Boot, ev.DebugMode)):
            run = None
        name = run.cache.name if run else getattr(event, "cache", None)
        number = _NO_CACHE if name is None else self._caches.setdefault(name, len(self._caches))
        if isinstance(event, (ev.Created, ev.Configured, ev.DumpEnd)) and name is not None:
            self._note_settings(self.replay.caches[name])
        self._steps.append(_Step(line, kind, number, run, _subject(event, run), self._changes))
        self._changes = []

    def play(self, lines: Sequence[str]) -> Violation | None:
        try:
            self.replay.play(lines, self._after_event)
        except Violation as violation:
            return violation
        return None

    def add_stop(self, line: int) -> None:
        """Make sure that the page can step to this line."""
        index = bisect([step.line for step in self._steps], line)
        if not index or self._steps[index - 1].line != line:
            run = self.replay.run
            number = self._cache_number(run.cache if run else None)
            self._steps.insert(index, _Step(line, "Stop", number, None, None, []))

    def data(self) -> dict[str, object]:
        # An object's slot is its rank by address, which is known only now.
        slots = [{address: slot for slot, address in enumerate(slab.addresses)}
                 for slab in self._slabs]
        kinds: dict[str, int] = {}
        steps = []
        for line, kind, cache, run, subject, changes in self._steps:
            for change in changes:
                if change[0] == _MOVE:
                    change[2] = slots[change[1]][change[2]]
            named = None
            if subject:
                number = self._slabs[subject[0]]
                named = [number, slots[number].get(subject[1] or 0)]
            steps.append([line, run.line if run else line, kinds.setdefault(kind, len(kinds)),
                          cache, getattr(run, "hart", None), named, changes])
        return {
            "steps": steps,
            "kinds": list(kinds),
            "slabs": [
                {"cache": self._cache_number(cache), "address": hex16(slab.address),
                 "capacity": slab.capacity, "pages": _pages(cache, slab), "inCache": slab.in_cache,
                 "unseen": slab.unseen,
                 "offsets": [address - slab.address for address in slab.addresses]}
                for slab, cache in zip(self._slabs, self._slab_caches)
            ],
            "caches": list(self._caches),
            "harts": sorted(hart for hart in self._harts if hart >= 0),
        }


def record(lines: Sequence[str], strict: bool) -> tuple[dict[str, object], Violation | None]:
    """The page's data, and the first broken rule. The steps go on for as long as the model can."""
    recorder = _Recorder(strict)
    stop = violation = recorder.play(lines)
    if violation and violation.rule is Rule.RELEASE_MISSED:
        recorder = _Recorder(strict=False, demands_releases=False)
        stop = recorder.play(lines)
    faults: list[dict[str, object]] = [
        {"line": line, "title": alarm.what, "text": lines[line - 1].strip()}
        for line, alarm in recorder.replay.alarms[:1] if not violation or line != violation.line]
    if violation:
        recorder.add_stop(violation.line)
        suspicion = violation.suspicion
        faults.append({"line": violation.line, "text": violation.explanation,
                       "title": f"the rule “{violation.rule.value}” is broken",
                       "guess": suspicion and {"line": suspicion.line, "text": str(suspicion)}})
    return {**recorder.data(), "faults": faults, "stopped": bool(stop), "lines": list(lines),
            "summary": recorder.replay.summary()}, violation
