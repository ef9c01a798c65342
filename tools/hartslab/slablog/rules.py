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
    NODE = "node"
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
    BUG_REPORT = "bug-report"
    UNFINISHED = "unfinished"
    CHECK_FAILED = "check-failed"
    OUTPUT_BEFORE_TAG = "output-before-tag"
    DUMP_MISSING = "dump-missing"
    NO_FREE = "no-free"


BROKEN_WHEN = {
    Rule.FORMAT: "a line nearly has one of the manual's forms, but not quite",
    Rule.SEQUENCE: "an operation or a dump lacks a line, or another's line stands inside it",
    Rule.DOUBLE_ALLOCATION: "an object that is in use is handed out",
    Rule.DOUBLE_FREE: "an object that is on a free list or in a magazine is freed again",
    Rule.INVALID_FREE: "an object that was never allocated is freed",
    Rule.OUTSIDE_SLAB: "an object does not lie wholly in its slab, or is one more than the slab "
                       "holds",
    Rule.OVERLAP: "two objects share bytes, or an address is not the start of an object",
    Rule.UNKNOWN_SLAB: "a line names a slab that was never allocated, or was released",
    Rule.DOUBLE_SLAB: "a new slab has the address of a live one",
    Rule.RELEASE_MISSED: "the release rule applies, and the slab is kept",
    Rule.RELEASE_EARLY: "a slab is released when the rule does not apply",
    Rule.MAGAZINE: "a magazine overflows or is not popped from its top, or an object leaves a "
                   "place where it is not",
    Rule.ACTIVE_SLAB: "a hart activates a slab while it has objects of another, or one with "
                      "nothing free, or retires or frees into one that is not its own",
    Rule.NODE: "a hart uses another hart's node without adopting the slab, or a slab is on no node "
               "or on another than the log has said",
    Rule.OUTBOX: "a hart sets aside another object than the one freed, or one too many",
    Rule.DEPOT: "(format 2) a magazine is stowed before it is full, loaded with other objects "
                "than were stowed, or is one too many",
    Rule.LAYER: "a line's from, to or served by names another layer than the lines show",
    Rule.FREE_LIST: "a dumped free list loops, leaves its slab's objects, or disagrees with "
                    "in_use or with the log",
    Rule.DUMP_SHAPE: "a dump repeats a slab, puts it in the wrong list, has a wrong nxt, or skips "
                     "or misorders objects",
    Rule.DUMP_FIELDS: "a file in use shows an impossible tp, ref, readable or writable",
    Rule.DUMP_MISMATCH: "a dump's slabs, objects, owners or magazines differ from what the log "
                        "implies",
    Rule.IN_CACHE_FIRST: "(one lock) an ordinary slab serves while an in-cache object is free",
    Rule.NEEDLESS_SLAB: "(one lock) a slab is made while a slab of its node has a free object",
    Rule.PANIC: "the kernel panics",
    Rule.BUG_REPORT: "the allocator reports a bug, in a [slab] BUG line",
    Rule.UNFINISHED: "the log ends, or the kernel boots, inside an operation, a dump or a line",
    Rule.CHECK_FAILED: "a line has [MP2] <FAILED>",
    Rule.DUMP_MISSING: "there are fewer dumps than mp2 and oap commands were typed",
    Rule.OUTPUT_BEFORE_TAG: "(grader) other output stands before a [SLAB] tag",
    Rule.NO_FREE: "(grader) no file is freed in a whole run",
}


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
