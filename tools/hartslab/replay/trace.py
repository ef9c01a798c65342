"""A recorded trace: its objects, and the order in which they were allocated and freed."""
from __future__ import annotations

import functools
import io
import itertools
import lzma
from array import array
from collections import Counter
from pathlib import Path
from typing import Iterable

from hartslab.machine import MachineError
from hartslab.replay.formats import FORMATS, FREE, FROM_CACHE, LOST, Event, Format
from hartslab.text import LogError, printable, stream_lines

MOST_EVENTS = 2_500_000
LARGEST = 256 * 1024  # SCRIPT_LARGEST
TOO_LONG = f"it has more than {MOST_EVENTS:,} events, which is the limit for a trace"
OPENING_LINES = 20_000  # among which the first event must be
BINARY_KINDS = {b"PERFILE2": "it is perf's binary file; give what `perf script` prints",
                b"\x17\x08Dtracing": "it is trace-cmd's binary file; give what `trace-cmd report` "
                                     "prints"}

# What a trace may lack or hold, and what becomes of that.
UNKNOWN_FREES = "frees of unknown objects, left out"
LOST_EVENTS = "events lost or unreadable"
MISSED_FREES = "objects with no free before their address was used again, freed there"
TOO_LARGE = f"objects larger than {LARGEST // 1024} KiB, left out"
LIVE_AT_END = "objects live at the end, freed there"


class Trace:
    """Objects are numbered in the order of their allocations."""

    def __init__(self, kind: str, recorded: Iterable[Event]) -> None:
        self.kind = kind
        self.sizes = array("I")
        self.from_cache = bytearray()
        self.allocated_on, self.freed_on = array("Q"), array("Q")
        self.events = array("I")  # twice the object's number, and 1 more for its free
        self.gaps: Counter[str] = Counter()
        live: dict[int, int | None] = {}  # by address; None for an object that is left out
        count = 0
        for what, hart, address, size in recorded:
            if what == LOST:
                self.gaps[LOST_EVENTS] += size
                continue
            if (count := count + 1) > MOST_EVENTS:
                raise LogError(TOO_LONG)
            if not address:  # a failed allocation, or a free of NULL
                continue
            if what != FREE:
                self._free_unseen(live.pop(address, None), MISSED_FREES)
                live[address] = self._allocate(hart, size, what == FROM_CACHE)
            elif address not in live:
                self.gaps[UNKNOWN_FREES] += 1
            elif (number := live.pop(address)) is not None:
                self.freed_on[number] = hart
                self.events.append(2 * number + 1)
        for number in live.values():
            self._free_unseen(number, LIVE_AT_END)
        self.harts = sorted({*self.allocated_on, *self.freed_on})

    def _allocate(self, hart: int, size: int, from_cache: bool) -> int | None:
        if size > LARGEST:
            self.gaps[TOO_LARGE] += 1
            return None
        number = len(self.sizes)
        self.sizes.append(size)
        self.from_cache.append(from_cache)
        self.allocated_on.append(hart)
        self.freed_on.append(hart)
        self.events.append(2 * number)
        return number

    def _free_unseen(self, number: int | None, gap: str) -> None:
        if number is not None:
            self.gaps[gap] += 1
            self.events.append(2 * number + 1)

    def peak(self) -> tuple[int, int]:
        """The most bytes that are live, and the event after which they first are."""
        live = most = place = 0
        for index, event in enumerate(self.events):
            live += -self.sizes[event >> 1] if event & 1 else self.sizes[event >> 1]
            if live > most:
                most, place = live, index
        return most, place

    def gap_lines(self) -> list[str]:
        return [f"{gap}: {count:,}" for gap, count in self.gaps.items() if count]


def _format_of(opening: list[str]) -> Format:
    if not any(opening):
        raise LogError("it is empty")
    for line in opening:
        for known in FORMATS:
            if known.sign.search(line[:1000]):
                return known
    *others, last = (known.name for known in FORMATS)
    raise LogError(f"it is not {', '.join(others)} or {last}: it has no such event in its first "
                   f"{OPENING_LINES:,} lines")


def _refuse_early(path: Path, mark: bytes) -> None:
    """Counting is many times as fast as reading."""
    with path.open("rb") as file:
        counts = (piece.count(mark) for piece in iter(functools.partial(file.read, 1 << 20), b""))
        if any(total > MOST_EVENTS for total in itertools.accumulate(counts)):
            raise LogError(TOO_LONG)


def _read(path: Path) -> Trace:
    file: io.BufferedReader | lzma.LZMAFile
    file = lzma.LZMAFile(path) if path.suffix == ".xz" else path.open("rb")
    with file:
        for magic, advice in BINARY_KINDS.items():
            if file.peek(len(magic)).startswith(magic):
                raise LogError(advice)
        lines = stream_lines(file)
        opening = list(itertools.islice(lines, OPENING_LINES))
        known = _format_of(opening)
        if path.is_file():
            _refuse_early(path, known.mark)
        trace = Trace(known.name, known.events(itertools.chain(opening, lines)))
    if not trace.events:
        raise LogError("; ".join(["it has no allocation to replay", *trace.gap_lines()]))
    return trace


def read_trace(path: Path) -> Trace:
    try:
        return _read(path)
    except (LogError, OSError, EOFError, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MachineError(f"cannot use the trace {printable(str(path))}: {cause}") from error
