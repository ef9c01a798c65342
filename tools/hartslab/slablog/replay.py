"""Replays a log line by line: keeps its operations whole, and knows when tracing is off."""

from __future__ import annotations

from typing import Any, Callable, Iterator, Sequence, Union

from ..text import LogError
from . import events as ev
from .cache import Cache, Watcher
from .caches import Caches
from .console import Console
from .dump import Dump
from .grader import can_read
from .near_miss import near_miss
from .old_formats import OldAllocation, OldFlushing, OldFreeing
from .operation import Allocation, Flushing, Freeing, Operation
from .reader import Reader
from .rules import Rule, Violation
from .verdict import Verdict

# The lines of one operation, or of one dump, which stand together.
Passage = Union[Operation, Dump]

# The lines that may stand inside each kind of passage, and the method that takes each.
_INSIDE: dict[str, dict[type, str]] = {
    "allocation": {
        ev.NewSlab: "new_slab", ev.OnNode: "on_node", ev.Short: "short", ev.Adopted: "adopted",
        ev.Activated: "activated", ev.Retired: "retired", ev.Refill: "refill", ev.Load: "load",
        ev.Served: "served", ev.Allocated: "allocated",
    },
    "free": {
        ev.SetAside: "set_aside", ev.Returned: "returned", ev.Stow: "stow", ev.Drain: "drain",
        ev.Released: "released", ev.Served: "served", ev.EndOfFree: "end_of_free",
    },
    "flush": {ev.Load: "load", ev.Drain: "drain", ev.Retired: "retired", ev.Released: "released"},
    "dump": {
        ev.DumpList: "add_list", ev.DumpSlab: "add_slab", ev.DumpObject: "add_object",
        ev.DumpMagazine: "add_magazine", ev.DumpOutbox: "add_outbox", ev.DumpActive: "add_active",
        ev.DumpSpare: "add_spare", ev.DumpEnd: "finish",
    },
}
LAST_LINES = (ev.Allocated, ev.EndOfFree, ev.DumpEnd)


def _shows_as_partial(slab: int, events: Iterator[tuple[int, object, str]]) -> bool:
    """Whether the rest of the log shows that the kernel knew of the slab's free objects."""
    list_name = ""
    for _, event, _ in events:
        if isinstance(event, ev.DumpList):
            list_name = event.name
        elif isinstance(event, ev.DumpSlab) and event.address == slab:
            return list_name != "full"
        elif isinstance(event, (ev.Allocated, ev.Released)) and event.slab == slab:
            return True
    return False


class Replay:
    def __init__(self, lines: Sequence[str], strict: bool = False,
                 watcher: Watcher = Watcher()) -> None:
        self.verdict = Verdict(strict)
        self.caches = Caches(watcher)
        self.passage: Passage | None = None  # the one that is open
        self._reader = Reader(lines)
        self._watcher = watcher
        self._console = Console(self.verdict, has_booted=False)
        self._gaps: set[Cache] = set()  # those of which the verdict says that they go unchecked
        self._announced_at = 0  # the last line, if it promises an operation
        self._has_strays = False
        self._late_switch: tuple[ev.DebugMode, int] | None = None  # which came inside a passage
        self._anywhere: dict[type, Callable[[Any, int], None]] = {
            ev.NearMiss: self._near_miss,
            ev.CutOff: self._cut_off,
            ev.Preceded: self._preceded,
            ev.Alarm: lambda event, line: self._console.alarm(event),
            ev.Typed: lambda event, line: self._console.typed(event, line),
            ev.Announced: lambda event, line: None,
            ev.Boot: self._boot,
            ev.DebugMode: self._debug_mode,
        }
        self._outside: dict[type, Callable[[Any, int], None]] = {
            ev.Created: self._created,
            ev.Meant: lambda event, line: self.caches.tell(event),
            ev.Configured: self._configured,
            ev.OnNode: self._on_node,
            ev.Destroyed: self._destroyed,
            ev.Tracing: self._tracing,
            ev.OutOfMemory: lambda event, line: self.verdict.count("failed"),
            ev.AllocRequest: self._alloc_request,
            ev.Free: self._free,
            ev.Flush: self._flush,
            ev.DumpStart: self._dump_start,
        }

    def play(self, after_event: Callable[[object, int], None] | None = None) -> Verdict:
        """Raises LogError if there is nothing to say of the log."""
        verdict = self.verdict
        for line, event, text in self._reader.events():
            verdict.line = line
            if "[SLAB]" in text and not can_read(text):
                verdict.grader_minds(Rule.FORMAT, "the course's grader cannot read this line: "
                                     "compare its spaces, its keys and the `0x` of its addresses "
                                     "with the manual's")
            try:
                is_taken = self._take(event, line)
            except Violation as violation:
                verdict.breaks(violation)
                is_taken = False
            self._announced_at = line if type(event) is ev.Announced else 0
            if after_event and is_taken:
                after_event(event, line)
        self._end_boot("the log ends")
        self._weigh_suspicion()
        if not (verdict.totals or verdict.word == "failed"):
            raise LogError("nothing can be checked: the log has no whole operation or dump"
                           if self.caches or self._has_strays else "there are no [SLAB] lines in "
                           "it: is it the console log of a kernel with debug output on?")
        return verdict

    def _weigh_suspicion(self) -> None:
        broken = self.verdict.broken
        if (broken and broken.suspicion
                and broken.rule in (Rule.NEEDLESS_SLAB, Rule.RELEASE_MISSED)
                and _shows_as_partial(broken.suspicion.slab, self._reader.events(broken.line))):
            self.verdict.broken = broken._replace(suspicion=None)

    def _take(self, event: Any, line: int) -> bool:
        """False for the end of a passage whose beginning was not recorded."""
        kind, passage = type(event), self.passage
        if passage and kind in _INSIDE[passage.noun]:
            self._continue(passage, event, line)
        elif kind in self._anywhere:
            self._anywhere[kind](event, line)
        elif kind in self._outside:
            if passage and passage.has_end_line:
                self.verdict.breaks(self._intrusion(passage))
            self.passage = None
            self._outside[kind](event, line)
        elif passage and passage.has_end_line:
            raise self._intrusion(passage)
        elif self.caches:
            raise Violation(Rule.SEQUENCE, "this line belongs inside an operation or a dump, "
                            "but the line that would begin it is missing")
        else:
            if not self._has_strays:
                self.verdict.unchecked("the log begins inside an operation or a dump")
            self._has_strays = True
            return False
        return True

    def _continue(self, passage: Passage, event: Any, line: int) -> None:
        kind = type(event)
        if (getattr(event, "cache", passage.cache.name) != passage.cache.name
                or kind is ev.Served and (event.operation == "free") != isinstance(passage, Freeing)
                or kind is ev.Released and event.by_flush != isinstance(passage, Flushing)):
            raise self._intrusion(passage)
        try:
            getattr(passage, _INSIDE[passage.noun][kind])(event, line)
        except Violation as violation:
            passage.report(violation)
        if kind in LAST_LINES:
            self._count(passage)
            self._close_passage()

    def _count(self, passage: Passage) -> None:
        cache = passage.cache
        if isinstance(passage, Dump):
            self._console.dumped()
            self.verdict.count("compared" if passage.is_compared else "picked up")
            if cache.tracing:
                self._gaps.discard(cache)
            else:
                self._gap(cache, "this dump has no trace to be compared with", passage.line)
        elif cache.known:
            self.verdict.count(passage.noun)
        else:
            self.verdict.count("skipped")
            self._gap(cache, f"the log does not say which of the caches called {cache.name} it "
                      "means" if cache.is_confused else f"no line has said what {cache.name} held "
                      "before this one, so most rules wait for a dump of it", passage.line)

    def _gap(self, cache: Cache, text: str, line: int) -> None:
        if cache not in self._gaps:
            self._gaps.add(cache)
            self.verdict.unchecked(text, line)

    @staticmethod
    def _intrusion(passage: Passage) -> Violation:
        return Violation(Rule.SEQUENCE, f"the {passage.noun} that began at line {passage.line} has "
                         "not ended, and this line is no part of it: is a line missing, or is the "
                         "output of two harts mixed?")

    def _near_miss(self, event: ev.NearMiss, line: int) -> None:
        if event.is_per_hart and not any(cache.policy for cache in self.caches):
            return
        violation = Violation(Rule.FORMAT, event.explanation, line)
        if event.is_certain:
            raise violation
        self.verdict.suspects.update(dict.fromkeys(event.symptoms, violation))

    def _blame_near_miss(self) -> None:
        """For a line that is lacking, if there is one to blame."""
        if Rule.SEQUENCE in self.verdict.suspects:
            self.verdict.breaks(self.verdict.suspects[Rule.SEQUENCE])

    def _close_passage(self) -> None:
        self.passage = None
        self.verdict.suspects.clear()
        switch, self._late_switch = self._late_switch, None
        if switch:
            self._debug_mode(*switch)

    def _cut_off(self, event: ev.CutOff, line: int) -> None:
        self._console.unfinished("the log ends inside this line", line)
        self._close_passage()

    def _preceded(self, event: ev.Preceded, line: int) -> None:
        # The grader does not miss a message of the student's own, or the host's command line.
        if not isinstance(event.event, ev.Unknown) or self.caches and near_miss(event.event):
            self.verdict.grader_minds(Rule.OUTPUT_BEFORE_TAG, "other output stands before the "
                                      "[SLAB] tag, so the course's grader would not see this line")

    def _boot(self, event: ev.Boot, line: int) -> None:
        self._end_boot("the kernel boots again")
        self._console = Console(self.verdict, has_booted=True)
        for cache in self.caches:
            cache.forget()
        self.caches = Caches(self._watcher)

    def _end_boot(self, why: str) -> None:
        if self.passage and self.passage.has_end_line:
            self._blame_near_miss()
            self._console.unfinished(f"{why} inside this {self.passage.noun}", self.passage.line)
        elif self._announced_at:
            self._console.unfinished(f"{why} before the operation that this line announces",
                                     self._announced_at)
        self._close_passage()
        self._console.end()

    def _operation_from(self, line: int) -> Iterator[object]:
        """The events of the operation that begins at this line."""
        for at, event, _ in self._reader.events(line - 1):
            if at > line and type(event) in self._outside:
                return
            yield event

    def _traced_cache(self, name: str, line: int) -> Cache:
        """The cache of an operation, which itself shows that the cache is traced."""
        if name not in self.caches:
            self._blame_near_miss()
            self._console.never_created(name)
        elif self.caches.is_ambiguous(name):
            self.caches.guess(name, self._operation_from(line))
        cache = self.caches[name]
        if cache.tracing is None:
            cache.tracing = True
        # A dump is not enough to go on from if it shows magazines whose settings are not known.
        if cache.known and (not cache.tracing or cache.is_confused
                            or cache.held and not cache.policy):
            cache.set_known(False)
        return cache

    def _meant(self, name: str) -> list[Cache]:
        """The caches that a line may be about, if it names no slab."""
        if self.caches.is_ambiguous(name):
            self.caches.confuse(name)
            return [cache for cache in self.caches if cache.name == name]
        return [self.caches[name]]

    def _start(self, cache: Cache, event: ev.Created) -> None:
        if not event.size or not event.capacity:
            raise Violation(Rule.FORMAT, "a cache needs an object size, and objects in a slab")
        cache.forget()
        cache.size, cache.address = event.size, event.address
        cache.capacity, cache.in_cache_capacity = event.capacity, event.in_cache
        cache.tracing = True
        cache.set_known(True)
        if event.in_cache:
            cache.add_slab(event.address)
        self._gaps.discard(cache)
        self.verdict.count("cache")

    def _created(self, event: ev.Created, line: int) -> None:
        cache = self.caches.add(event.cache, event.address)
        self._start(cache, event)
        self._console.created(cache, line)
        self._close_passage()

    def _configured(self, event: ev.Configured, line: int) -> None:
        cache = self.caches[event.cache]
        if cache.policy:  # if not, this line follows its creation
            self._meant(event.cache)
        cache.configure(event)
        if event.as_new and not cache.known:
            self._start(cache, event.as_new)

    def _on_node(self, event: ev.OnNode, line: int) -> None:
        cache = self.caches[event.cache]
        if cache.known or cache.find(event.slab):
            cache.set_node(cache.slab(event.slab), event.node)

    def _destroyed(self, event: ev.Destroyed, line: int) -> None:
        self.caches.remove(self._meant(event.cache)[-1])

    def _set_tracing(self, cache: Cache, is_on: bool, line: int) -> None:
        cache.tracing = is_on
        cache.forget()
        if not is_on:
            self._gap(cache, f"tracing is off, so what {cache.name} does from here is not in the "
                      "log", line)

    def _tracing(self, event: ev.Tracing, line: int) -> None:
        for cache in self._meant(event.cache):
            self._set_tracing(cache, event.on, line)

    def _debug_mode(self, event: ev.DebugMode, line: int) -> None:
        if self.passage and self.passage.has_end_line:
            self._late_switch = event, line
            return
        # A kernel that prints [slab] lines marks the gap itself, at its exact place.
        for cache in self.caches:
            if not cache.policy:
                self._set_tracing(cache, event.on, line)

    def _alloc_request(self, event: ev.AllocRequest, line: int) -> None:
        cache = self._traced_cache(event.cache, line)
        self.passage = (OldAllocation if cache.is_old else Allocation)(cache, line, self.verdict)

    def _free(self, event: ev.Free, line: int) -> None:
        cache = self._traced_cache(event.cache, line)
        self.passage = (OldFreeing if cache.is_old else Freeing)(cache, line, self.verdict)
        self._console.freed(cache)
        try:
            self.passage.free(event, line)
        except Violation as violation:
            self.passage.report(violation)

    def _flush(self, event: ev.Flush, line: int) -> None:
        cache = self._traced_cache(event.cache, line)
        self.passage = (OldFlushing if cache.is_old else Flushing)(cache, line, self.verdict)

    def _dump_start(self, event: ev.DumpStart, line: int) -> None:
        if self.caches and event.cache not in self.caches:
            self._console.never_created(event.cache)
        self.passage = Dump(self.caches.dumped(event), event, line, self.verdict)
        self._console.identify(self.passage.cache)
