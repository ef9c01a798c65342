"""What one line of a log can say. docs/log-format.md gives the spelling of each."""

from __future__ import annotations

from typing import NamedTuple

# The course's lines.


class Created(NamedTuple):
    cache: str
    size: int
    address: int
    capacity: int
    in_cache: int


class AllocRequest(NamedTuple):
    cache: str


class NewSlab(NamedTuple):
    cache: str
    slab: int


class Allocated(NamedTuple):
    cache: str
    slab: int
    address: int


class Free(NamedTuple):
    cache: str
    slab: int
    address: int


class Released(NamedTuple):
    cache: str
    slab: int
    by_flush: bool


class EndOfFree(NamedTuple):
    pass


# The per-hart lines.


class Configured(NamedTuple):
    cache: str
    policy: str
    magazine: int
    slab_pages: int
    stride: int
    first_offset: int


class Activated(NamedTuple):
    cache: str
    hart: int
    slab: int


class Retired(NamedTuple):
    cache: str
    hart: int
    slab: int


class Refill(NamedTuple):
    cache: str
    hart: int
    slab: int
    layer: str
    objects: tuple[int, ...]


class Drain(NamedTuple):
    cache: str
    hart: int
    slab: int
    layer: str
    objects: tuple[int, ...]


class Served(NamedTuple):
    cache: str
    hart: int
    operation: str
    layer: str


class OutOfMemory(NamedTuple):
    cache: str
    hart: int


class Flush(NamedTuple):
    cache: str


class Destroyed(NamedTuple):
    cache: str


class Tracing(NamedTuple):
    cache: str
    on: bool


# The lines of a dump.


class DumpStart(NamedTuple):
    cache: str
    size: int
    address: int
    in_cache: int


class DumpList(NamedTuple):
    name: str


class DumpSlab(NamedTuple):
    address: int
    freelist: int
    next_slab: int
    in_use: int | None
    hart: int | None


class DumpObject(NamedTuple):
    position: int
    address: int
    first_word: int
    contents: str


class DumpMagazine(NamedTuple):
    hart: int
    objects: tuple[int, ...]


class DumpEnd(NamedTuple):
    pass


# Console lines that bear on the replay.


class Boot(NamedTuple):
    pass


class DebugMode(NamedTuple):
    on: bool


class Alarm(NamedTuple):
    """A panic, or a report from a debug cache."""

    what: str


class Malformed(NamedTuple):
    explanation: str
