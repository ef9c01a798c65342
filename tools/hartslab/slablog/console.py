"""The faults of one boot as a whole: what was asked for and never came."""

from __future__ import annotations

from . import events as ev
from .cache import Cache
from .grader import FILE_SIZE
from .rules import Rule, counted
from .verdict import Verdict


class Console:
    def __init__(self, verdict: Verdict, has_booted: bool) -> None:
        self._verdict = verdict
        self._has_booted = has_booted  # if not, the log may have begun late
        self._has_stopped = False  # which explains whatever is missing at the end
        self._waiting: list[int] = []  # the line of each typed command that has had no dump
        self._unasked_dumps = 0
        self._files: Cache | None = None
        self._awaits_free_since = 0  # the line that created that cache

    def alarm(self, event: ev.Alarm) -> None:
        self._verdict.kernel_fails(event.rule, event.what)
        if event.rule is Rule.PANIC:
            self._has_stopped = True

    def unfinished(self, text: str, line: int) -> None:
        broken = self._verdict.broken  # perhaps the end is there, but is misspelt
        if not (self._has_stopped or broken and broken.line >= line):
            self._verdict.kernel_fails(
                Rule.UNFINISHED, f"{text}: did the kernel hang, or was the log cut short?", line)
        self._has_stopped = True

    def identify(self, cache: Cache) -> None:
        """A student may give the cache of files any name."""
        if cache.name == "file" or cache.size == FILE_SIZE and not self._files:
            self._files, cache.holds_files = cache, True

    def created(self, cache: Cache, line: int) -> None:
        self.identify(cache)
        if cache.holds_files:
            self._awaits_free_since = line

    def freed(self, cache: Cache) -> None:
        if cache.holds_files:
            self._awaits_free_since = 0

    def never_created(self, name: str) -> None:
        if self._verdict.strict and self._has_booted:
            self._verdict.grader_minds(Rule.SEQUENCE,
                                       f"no `New kmem_cache` line since the boot names {name}")

    def typed(self, event: ev.Typed, line: int) -> None:
        self._waiting += [line] * event.dumps

    def dumped(self) -> None:
        if self._waiting:
            self._waiting.pop()
        else:
            self._unasked_dumps += 1

    def end(self) -> None:
        """As for the grader, only the totals count."""
        verdict, missing = self._verdict, len(self._waiting) - self._unasked_dumps
        if self._has_stopped:
            return
        if missing > 0:
            verdict.kernel_fails(Rule.DUMP_MISSING, "each `mp2` and `oap` must print a whole dump, "
                                 f"and this run is {counted(missing, 'dump')} short",
                                 self._waiting[0])
        if self._files and self._awaits_free_since and (verdict.strict or self._files.is_one_lock):
            verdict.grader_minds(Rule.NO_FREE, "no object of this cache is ever freed, and the "
                                 "course's grader fails such a run", self._awaits_free_since)
