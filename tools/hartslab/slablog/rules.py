"""The rules that a log can break."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple


class Rule(Enum):
    """Each one's value says when it is broken."""

    FORMAT = "a line nearly has one of the manual's forms, but not quite"
    SEQUENCE = "an operation or a dump lacks a line, or another's line stands inside it"
    DOUBLE_ALLOCATION = "an object that is in use is handed out"
    DOUBLE_FREE = "an object that is on a free list or in a magazine is freed again"
    INVALID_FREE = "an object that was never allocated is freed"
    OUTSIDE_SLAB = "an object does not lie wholly in its slab, or is one more than the slab holds"
    OVERLAP = "two objects share bytes, or an address is not the start of an object"
    UNKNOWN_SLAB = "a line names a slab that was never allocated, or was released"
    DOUBLE_SLAB = "a new slab has the address of a live one"
    RELEASE_MISSED = "the release rule applies, and the slab is kept"
    RELEASE_EARLY = "a slab is released when the rule does not apply"
    MAGAZINE = ("a magazine overflows or is not popped from its top, or an object leaves a place "
                "where it is not")
    ACTIVE_SLAB = ("a hart activates a slab while it has objects of another, or one with nothing "
                   "free, or retires or frees into one that is not its own")
    NODE = ("a hart uses another hart's node without adopting the slab, or a slab is on no node or "
            "on another than the log has said")
    OUTBOX = "a hart sets aside another object than the one freed, or one too many"
    DEPOT = ("(format 2) a magazine is stowed before it is full, loaded with other objects than "
             "were stowed, or is one too many")
    LAYER = "a line's from, to or served by names another layer than the lines show"
    FREE_LIST = ("a dumped free list loops, leaves its slab's objects, or disagrees with in_use or "
                 "with the log")
    DUMP_SHAPE = ("a dump repeats a slab, puts it in the wrong list, has a wrong nxt, or skips or "
                  "misorders objects")
    DUMP_FIELDS = "a file in use shows an impossible tp, ref, readable or writable"
    DUMP_MISMATCH = "a dump's slabs, objects, owners or magazines differ from what the log implies"
    IN_CACHE_FIRST = "(one lock) an ordinary slab serves while an in-cache object is free"
    NEEDLESS_SLAB = "(one lock) a slab is made while a slab of its node has a free object"
    PANIC = "the kernel panics"
    BUG_REPORT = "the allocator reports a bug, in a [slab] BUG line"
    UNFINISHED = "the log ends, or the kernel boots, inside an operation, a dump or a line"
    CHECK_FAILED = "a line has [MP2] <FAILED>"
    DUMP_MISSING = "there are fewer dumps than mp2 and oap commands were typed"
    OUTPUT_BEFORE_TAG = "(grader) other output stands before a [SLAB] tag"
    NO_FREE = "(grader) no file is freed in a whole run"

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


class Suspicion(NamedTuple):
    """The free at `line` may have left `slab` on the full list."""

    slab: int
    line: int

    def __str__(self) -> str:
        return (f"slab {hex16(self.slab)} was full until the free at line {self.line}: did that "
                "free put it back on the partial list?")


class Violation(Exception):
    """A broken rule. With no `line`, it is at the one that is being read.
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
