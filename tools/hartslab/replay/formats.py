"""Reads the events of each kind of trace."""
from __future__ import annotations

import re
from typing import Callable, Iterable, Iterator, NamedTuple

from hartslab.slablog import events as ev
from hartslab.slablog.reader import Reader
from hartslab.text import Lines, LogError

# An event is its kind, a hart, an address and a size. For LOST, the size is a count of events.
Event = tuple[int, int, int, int]
FROM_CACHE, FROM_HEAP, FREE, LOST = range(4)

_KMEM_KINDS = {"kmalloc": FROM_HEAP, "kmem_cache_alloc": FROM_CACHE, "kfree": FREE,
               "kmem_cache_free": FREE}
# Up to Linux 6.0, an allocation on a given node has an event of its own.
_KMEM_NAME = re.compile(rf"[ :]({'|'.join(_KMEM_KINDS)})(?:_node)?: ")
_KMEM_CPU = re.compile(r".*\[(\d{3,5})\]")
_KMEM_FIELDS = re.compile(r"\bptr= *(?:(?:0x)?([0-9a-f]{1,16})\b|\((null|nil|_*ptrval_*)\))"
                          r"(?:.* bytes_req=(\d{1,20}) )?")
_KMEM_LOST = re.compile(r"\[LOST (?:(\d{1,18}) )?EVENTS\]|\[(?:(\d{1,18}) )?EVENTS DROPPED\]|"
                        r"PERF_RECORD_LOST\b.* lost (\d{1,18})")
_KMEM_HEADER = re.compile(r"# entries-in-buffer/entries-written: (\d{1,18})/(\d{1,18})")

_MTRACE = re.compile(r"(?:@ .* )?(?:[+>] (0x[0-9a-f]{1,16}|\(nil\)) (0x[0-9a-f]{1,16}|0)|"
                     r"[-<] (0x[0-9a-f]{1,16}|\(nil\))|! \S+ \S+)")


def _lost_in(line: str) -> int:
    if header := _KMEM_HEADER.search(line):
        return max(int(header[2]) - int(header[1]), 0)
    lost = _KMEM_LOST.search(line)
    return int(lost[1] or lost[2] or lost[3] or 1) if lost else 0


def kmem_events(lines: Iterable[str]) -> Iterator[Event]:
    for number, line in enumerate(lines, 1):
        name = _KMEM_NAME.search(line)
        if not name:
            yield LOST, 0, 0, _lost_in(line)
            continue
        if line.startswith("#"):
            continue
        cpu = _KMEM_CPU.match(line, 0, name.start())
        fields = _KMEM_FIELDS.search(line, name.end())
        is_free = _KMEM_KINDS[name[1]] == FREE
        # Until Linux can hash its pointers, it prints each as (ptrval).
        if not fields or not (is_free or fields[3]) or "ptrval" in (fields[2] or ""):
            yield LOST, 0, 0, 1
        elif not cpu:
            raise LogError(f"line {number} names no CPU, as in [002]: print the trace in its usual "
                           "format")
        else:
            yield _KMEM_KINDS[name[1]], int(cpu[1]), int(fields[1] or "0", 16), int(fields[3] or 0)


def mtrace_events(lines: Iterable[str]) -> Iterator[Event]:
    """The file names no threads. A realloc is a free, and then an allocation."""
    for line in lines:
        found = _MTRACE.fullmatch(line.strip())
        if not found and line.lstrip().startswith("@"):
            yield LOST, 0, 0, 1
        elif found and (address := found[1] or found[3]):
            yield (FROM_HEAP if found[1] else FREE, 0, int(address.replace("(nil)", "0"), 16),
                   int(found[2] or "0", 16))


def console_events(lines: Iterable[str]) -> Iterator[Event]:
    """The line that names the hart comes before an allocation's address, but after a free's."""
    sizes: dict[str, int] = {}
    hart = freed = 0
    for _, event, text in Reader(Lines(lines)).events():
        if isinstance(event, (ev.Created, ev.DumpStart)):
            sizes[event.cache] = event.size
        elif isinstance(event, ev.Configured):
            stated = re.search(r"object_size: (\d{1,10})", text)
            sizes[event.cache] = int(stated[1]) if stated else sizes.get(event.cache, event.stride)
        elif isinstance(event, ev.Served):
            hart = event.hart
        elif isinstance(event, ev.Allocated):
            size = sizes.get(event.cache)
            yield (LOST, 0, 0, 1) if size is None else (FROM_CACHE, hart, event.address, size)
        elif isinstance(event, ev.Free):
            freed = event.address
        elif isinstance(event, ev.EndOfFree):
            yield FREE, hart, freed, 0
            freed = 0


class Format(NamedTuple):
    name: str
    sign: re.Pattern[str]  # of a line that only this kind has
    mark: bytes  # stands in a file at most once for each event
    events: Callable[[Iterable[str]], Iterator[Event]]


FORMATS = [
    Format("Linux's kmem events", re.compile(_KMEM_NAME.pattern + ".*ptr="), b" ptr=", kmem_events),
    Format("a [SLAB] console log", re.compile(r"\[SLAB\] "), b") served by ", console_events),
    Format("glibc's mtrace file", re.compile(r"^\s*(= Start\s*$|@ .* [-+<>] 0x)"), b"\n@ ",
           mtrace_events),
]
