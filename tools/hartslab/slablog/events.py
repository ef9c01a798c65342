"""What one line of a log can say. docs/log-format.md gives the spelling of each.

An event's fields begin with the values of its form in parser.py, in the same order.
"""

from __future__ import annotations

from typing import NamedTuple

from .rules import Rule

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
    slab: int
    cache: str


class Allocated(NamedTuple):
    address: int
    slab: int
    cache: str


class Free(NamedTuple):
    address: int
    slab: int
    cache: str


class Released(NamedTuple):
    slab: int
    cache: str
    by_flush: bool = False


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
    depot: int
    spare: int
    nodes: int
    outbox: int
    format: int
    is_shuffled: bool
    as_new: Created | None  # if the cache holds just what a new one does


class Meant(NamedTuple):
    """Of the caches that have this name, the next lines speak of the one at this address."""

    cache: str
    address: int


class OnNode(NamedTuple):
    slab: int
    cache: str
    node: int


class Short(NamedTuple):
    slab: int
    cache: str
    pages: int
    capacity: int


class Adopted(NamedTuple):
    hart: int
    slab: int
    cache: str
    node: int  # that which had it


class Activated(NamedTuple):
    hart: int
    slab: int
    cache: str


class Retired(NamedTuple):
    hart: int
    slab: int
    cache: str


class Refill(NamedTuple):
    hart: int
    cache: str
    slab: int
    layer: str
    objects: tuple[int, ...]


class Drain(NamedTuple):
    hart: int
    cache: str
    slab: int
    layer: str
    objects: tuple[int, ...]


class SetAside(NamedTuple):
    hart: int
    address: int
    cache: str


class Returned(NamedTuple):
    hart: int
    address: int
    cache: str


class Stow(NamedTuple):
    hart: int
    cache: str
    layer: str
    objects: tuple[int, ...]


class Load(NamedTuple):
    hart: int
    cache: str
    layer: str
    objects: tuple[int, ...]


class Served(NamedTuple):
    hart: int
    operation: str
    cache: str
    layer: str


class OutOfMemory(NamedTuple):
    hart: int
    cache: str


class Flush(NamedTuple):
    cache: str


class Destroyed(NamedTuple):
    cache: str


class Tracing(NamedTuple):
    on: bool
    cache: str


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
    capacity: int | None
    node: int | None


class DumpObject(NamedTuple):
    position: int
    address: int
    first_word: int
    contents: str


class DumpMagazine(NamedTuple):
    hart: int
    objects: tuple[int, ...]


class DumpOutbox(NamedTuple):
    hart: int
    objects: tuple[int, ...]


class DumpActive(NamedTuple):
    hart: int
    objects: tuple[int, ...]


class DumpSpare(NamedTuple):
    hart: int | None  # whose shelf it is on; None in the depot
    objects: tuple[int, ...]


class DumpEnd(NamedTuple):
    pass


# Console lines that bear on the replay.


class Boot(NamedTuple):
    pass


class DebugMode(NamedTuple):
    on: bool


class Announced(NamedTuple):
    """The kernel is about to allocate or free a file."""


class Typed(NamedTuple):
    dumps: int  # how many of the commands after this prompt must each print one


class Alarm(NamedTuple):
    """A panic, a failed check, or a report from a debug cache."""

    what: str
    rule: Rule


# Lines with a tag that are not as they should be.


class Unknown(NamedTuple):
    """It has no form of ours: a message of the student's own, or a damaged line."""

    tag: str
    body: str
    bad_field: str


class Preceded(NamedTuple):
    """Other output stands before the [SLAB] tag of this event."""

    event: object


class NearMiss(NamedTuple):
    explanation: str
    is_certain: bool  # if not, it is an error only where it explains one of these:
    symptoms: tuple[Rule, ...]
    is_per_hart: bool  # it resembles a [slab] line, which only our own kernel prints


class CutOff(NamedTuple):
    pass
