"""The rules that a log can break."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Rule(Enum):
    FORMAT = "format"
    SEQUENCE = "sequence"
    DOUBLE_ALLOCATION = "double-allocation"
    DOUBLE_FREE = "double-free"
    INVALID_FREE = "invalid-free"
    OUTSIDE_SLAB = "outside-slab"
    OVERLAP = "overlap"
    UNKNOWN_SLAB = "unknown-slab"
    DOUBLE_SLAB = "double-slab"
    RELEASE_MISSED = "release-missed"
    RELEASE_EARLY = "release-early"
    MAGAZINE = "magazine"
    ACTIVE_SLAB = "active-slab"
    OUTBOX = "outbox"
    DEPOT = "depot"
    LAYER = "layer"
    FREE_LIST = "free-list"
    DUMP_SHAPE = "dump-shape"
    DUMP_FIELDS = "dump-fields"
    DUMP_MISMATCH = "dump-mismatch"
    IN_CACHE_FIRST = "in-cache-first"
    NEEDLESS_SLAB = "needless-slab"
    PANIC = "panic"
    CHECK_FAILED = "check-failed"
    OUTPUT_BEFORE_TAG = "output-before-tag"
    DUMP_MISSING = "dump-missing"
    NO_FREE = "no-free"


class Suspicion(NamedTuple):
    """The free at `line` may have left `slab` on the full list."""

    slab: int
    line: int

    def __str__(self) -> str:
        return (f"slab {hex16(self.slab)} was full until the free at line {self.line}: did that "
                "free put it back on the partial list?")


class Violation(Exception):
    """A broken rule. With no `line`, the replay fills in the one that it is reading.
    `suspicion` is a guess at where the mistake was made."""

    def __init__(self, rule: Rule, explanation: str, line: int = 0) -> None:
        super().__init__(explanation)
        self.rule = rule
        self.explanation = explanation
        self.line = line
        self.suspicion: Suspicion | None = None


def hex16(address: int) -> str:
    """An address as the log spells it, so that a reader can search for it."""
    return f"0x{address:016x}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
