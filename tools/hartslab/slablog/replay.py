"""Replays a log line by line: keeps its operations whole, and knows when tracing is off."""

from __future__ import annotations

from collections import Counter
from typing import Any, Callable, Iterator, Sequence

from . import events as ev
from .cache import PAGE_SIZE, Cache, Watcher
from .dump import Dump
from .grader import Console, check_spelling
from .near_miss import near_miss
from .operation import Allocation, Flushing, Freeing, Operation
from .reader import read_events
from .rules import Rule, Violation, counted
from ..text import LogError

# The lines that may stand inside each kind of run, and the method that takes each.
_INSIDE: dict[type, dict[type, Callable[[Any, Any, int], None]]] = {
    Allocation: {
        ev.NewSlab: Allocation.new_slab,
        ev.Activated: Allocation.activated,
        ev.Retired: Allocation.retired,
        ev.Refill: Allocation.refill,
        ev.Load: Allocation.load,
        ev.Served: Allocation.served,
        ev.Allocated: Allocation.allocated,
    },
    Freeing: {
        ev.SetAside: Freeing.set_aside,
        ev.Stow: Freeing.stow,
        ev.Drain: Freeing.drain,
        ev.Released: Freeing.released,
        ev.Served: Freeing.served,
        ev.EndOfFree: Freeing.end_of_free,
    },
    Flushing: {
        ev.Load: Flushing.load,
        ev.Drain: Flushing.drain,
        ev.Retired: Flushing.retired,
        ev.Released: Flushing.released,
    },
    Dump: {
        ev.DumpList: Dump.add_list,
        ev.DumpSlab: Dump.add_slab,
        ev.DumpObject: Dump.add_object,
        ev.DumpMagazine: Dump.add_magazine,
        ev.DumpOutbox: Dump.add_outbox,
        ev.DumpSpare: Dump.add_spare,
    },
}
_MAX_NOTES = 10


def _shows_as_partial(slab: int, events: Iterator[tuple[int, object]]) -> bool:
    """Whether the rest of the log shows that the kernel knew of the slab's free objects."""
    list_name = ""
    for _, event in events:
        if isinstance(event, ev.DumpList):
            list_name = event.name
        elif isinstance(event, ev.DumpSlab) and event.address == slab:
            return list_name != "full"
        elif isinstance(event, (ev.Allocated, ev.Released)) and event.slab == slab:
            return True
    return False


class Replay:
    def __init__(self, strict: bool = False, watcher: Watcher | None = None,
                 demands_releases: bool = True) -> None:
        self.strict = strict
        self.demands_releases = demands_releases
        self.watcher = watcher
        self.caches: dict[str, Cache] = {}
        self.run: Operation | Dump | None = None  # the run of lines that is open
        self.totals: Counter[str] = Counter()
        self.notes: list[str] = []
        self.alarms: list[tuple[int, ev.Alarm]] = []
        self._console = Console(strict, self._note)
        # Possible near misses since the last whole run, by the rule that each would explain.
        self._suspects: dict[Rule, Violation] = {}
        self._anywhere: dict[type, Callable[[Any, int], None]] = {
            ev.NearMiss: self._near_miss,
            ev.CutOff: self._cut_off,
            ev.Preceded: self._preceded,
            ev.Alarm: self._alarm,
            ev.Typed: self._console.typed,
            ev.Boot: self._boot,
            ev.DebugMode: self._debug_mode,
        }
        self._outside: dict[type, Callable[[Any, int], None]] = {
            ev.Created: self._created,
            ev.Configured: self._configured,
            ev.Destroyed: self._destroyed,
            ev.Tracing: self._tracing,
            ev.OutOfMemory: self._out_of_memory,
            ev.AllocRequest: self._alloc_request,
            ev.Free: self._free,
            ev.Flush: self._flush,
            ev.DumpStart: self._dump_start,
        }

    def play(self, lines: Sequence[str],
             after_event: Callable[[object, int], None] | None = None) -> None:
        """Raises Violation at the first broken rule, or LogError if nothing can be checked."""
        events = read_events(lines)
        for line, event in events:
            try:
                if self.strict:
                    check_spelling(lines[line - 1])
                self._take(event, line)
            except Violation as violation:
                violation.line = violation.line or line
                if (violation.suspicion and not isinstance(self.run, Dump)
                        and _shows_as_partial(violation.suspicion.slab, events)):
                    violation.suspicion = None
                raise self._suspects.get(violation.rule, violation) from None
            if after_event:
                after_event(event, line)
        self._end_boot("the log ends")
        self._check_something_was_checked()

    def _take(self, event: Any, line: int) -> None:
        kind, run = type(event), self.run
        if run:
            method = _INSIDE[type(run)].get(kind)
            if method:
                self._continue(run, method, event, line)
                return
        handler = self._outside.get(kind)
        if handler and (not run or type(run) is Flushing):  # a flush has no end line
            self.run = None
            handler(event, line)
        elif kind is ev.DumpEnd and isinstance(run, Dump):
            self.totals["compared" if run.finish(line) else "picked up"] += 1
            self._console.dumped()
            self._close_run()
        elif kind in self._anywhere:
            self._anywhere[kind](event, line)
        elif run and type(run) is not Flushing:
            raise self._intrusion(run)
        elif self.caches:
            raise Violation(Rule.SEQUENCE, "this line belongs inside an operation or a dump, "
                            "but the line that would begin it is missing")
        else:
            self.totals["stray"] += 1  # the recording began in the middle of a run

    def _continue(self, run: Operation | Dump, method: Callable[[Any, Any, int], None],
                  event: Any, line: int) -> None:
        kind, cache = type(event), run.cache
        if type(run) is Dump:
            method(run, event, line)
            return
        if (kind is not ev.EndOfFree and event.cache != cache.name
                or kind is ev.Served and (event.operation == "free") != (type(run) is Freeing)
                or kind is ev.Released and event.by_flush != (type(run) is Flushing)):
            raise self._intrusion(run)
        if cache.known:
            method(run, event, line)
        if kind is ev.Allocated or kind is ev.EndOfFree:
            self.totals[run.noun if cache.known else "skipped"] += 1
            self._close_run()

    @staticmethod
    def _intrusion(run: Operation | Dump) -> Violation:
        return Violation(Rule.SEQUENCE, f"the {run.noun} that began at line {run.line} has not "
                         "ended, and this line is no part of it: is a line missing, or is the "
                         "output of two harts mixed?")

    def _near_miss(self, event: ev.NearMiss, line: int) -> None:
        if event.is_per_hart and not any(cache.policy for cache in self.caches.values()):
            return
        violation = Violation(Rule.FORMAT, event.explanation, line)
        if event.is_certain:
            raise violation
        self._suspects.update(dict.fromkeys(event.symptoms, violation))

    def _blame_near_miss(self) -> None:
        """For a line that is lacking, if there is one to blame."""
        if Rule.SEQUENCE in self._suspects:
            raise self._suspects[Rule.SEQUENCE]

    def _close_run(self) -> None:
        self.run = None
        self._suspects.clear()

    def _cut_off(self, event: ev.CutOff, line: int) -> None:
        self._console.unfinished("this line is cut off, and is not checked", line)
        self._close_run()

    def _preceded(self, event: ev.Preceded, line: int) -> None:
        # The grader does not miss a message of the student's own, or the host's command line.
        if not isinstance(event.event, ev.Unknown) or self.caches and near_miss(event.event):
            self._console.output_before_tag(line)

    def _alarm(self, event: ev.Alarm, line: int) -> None:
        self.alarms.append((line, event))
        self._console.alarm(event, line)

    def _boot(self, event: ev.Boot, line: int) -> None:
        self._end_boot("the kernel boots again")
        self._console.booted()
        for cache in self.caches.values():
            cache.clear(known=False)
        self.caches = {}

    def _end_boot(self, why: str) -> None:
        if self.run and not isinstance(self.run, Flushing):
            self._blame_near_miss()
            self._console.unfinished(f"{why} inside this {self.run.noun}", self.run.line)
        self._close_run()
        self._console.end()

    def _note(self, line: int, text: str) -> None:
        if len(self.notes) < _MAX_NOTES:
            self.notes.append(f"line {line}: {text}")

    def _check_something_was_checked(self) -> None:
        totals = self.totals
        if any(totals[key] for key in ("cache", "allocation", "free", "compared", "picked up")):
            return
        if self.caches or totals["stray"]:
            raise LogError("nothing can be checked: the log has neither a `New kmem_cache` line "
                           "nor a whole dump to start from; record it from the boot on")
        raise LogError("there are no [SLAB] lines in it: is it the console log of a kernel "
                       "with debug output on?")

    def _cache(self, name: str) -> Cache:
        if name not in self.caches:
            self.caches[name] = Cache(name, self.watcher)
        return self.caches[name]

    def _traced_cache(self, name: str) -> Cache:
        """The cache of an operation, which itself shows that the cache is traced."""
        if name not in self.caches:
            self._blame_near_miss()
            self._console.never_created(name)
        cache = self.caches.get(name) or self._cache(name)
        if not cache.tracing:
            if cache.tracing is None:
                cache.tracing = True
            elif cache.known:
                cache.clear(known=False)
        return cache

    def _created(self, event: ev.Created, line: int) -> None:
        if not event.size or not event.capacity:
            raise Violation(Rule.FORMAT, "a cache needs an object size, and objects in a slab")
        cache = self.caches[event.cache] = Cache(event.cache, self.watcher)
        cache.size, cache.address = event.size, event.address
        cache.capacity, cache.in_cache_capacity = event.capacity, event.in_cache
        cache.tracing = True
        cache.clear(known=True)
        if event.in_cache:
            cache.add_slab(event.address)
        self.totals["cache"] += 1
        self._console.created(event.cache, line)
        self._close_run()

    def _configured(self, event: ev.Configured, line: int) -> None:
        cache = self._cache(event.cache)
        cache.policy = event.policy
        cache.magazine_size = event.magazine if event.policy == "percpu" else 0
        cache.slab_pages, cache.stride = event.slab_pages, event.stride
        cache.first_offset, cache.nodes = event.first_offset, event.nodes
        cache.depot_size, cache.spare_size = event.depot, event.spare
        cache.outbox_size = event.outbox
        if not cache.capacity and event.stride and not event.first_offset:
            cache.capacity = event.slab_pages * PAGE_SIZE // event.stride

    def _destroyed(self, event: ev.Destroyed, line: int) -> None:
        self._cache(event.cache).clear(known=False)
        del self.caches[event.cache]

    def _tracing(self, event: ev.Tracing, line: int) -> None:
        cache = self._cache(event.cache)
        cache.tracing = event.on
        cache.clear(known=False)

    def _debug_mode(self, event: ev.DebugMode, line: int) -> None:
        # A kernel that prints [slab] lines marks the gap itself, at its exact place.
        for cache in self.caches.values():
            if not cache.policy:
                self._tracing(ev.Tracing(cache.name, event.on), line)

    def _out_of_memory(self, event: ev.OutOfMemory, line: int) -> None:
        self.totals["failed"] += 1

    def _alloc_request(self, event: ev.AllocRequest, line: int) -> None:
        self.run = Allocation(self._traced_cache(event.cache), line, self.strict)

    def _free(self, event: ev.Free, line: int) -> None:
        self.run = run = Freeing(self._traced_cache(event.cache), line, self.strict)
        run.must_release = self.demands_releases
        self._console.freed(event.cache)
        if run.cache.known:
            run.free(event, line)

    def _flush(self, event: ev.Flush, line: int) -> None:
        self.run = Flushing(self._traced_cache(event.cache), line, self.strict)

    def _dump_start(self, event: ev.DumpStart, line: int) -> None:
        if self.caches and event.cache not in self.caches:
            self._console.never_created(event.cache)
        self.run = Dump(self._cache(event.cache), event, line, self.strict)

    def summary(self) -> str:
        totals = self.totals
        text = (f"{counted(totals['allocation'], 'allocation')}, {counted(totals['free'], 'free')} "
                f"and {counted(totals['compared'] + totals['picked up'], 'dump')} checked")
        if totals["picked up"]:
            text += (f"; {counted(totals['picked up'], 'dump')} had no trace to be compared "
                     "with, and served as a fresh start")
        if totals["skipped"]:
            text += (f"; {counted(totals['skipped'], 'operation')} not checked, between a gap "
                     "in the trace and the next dump")
        return text
