"""Tells a damaged or misspelt line of the log from a message of the student's own."""

from __future__ import annotations

import functools
import itertools
import re
from difflib import SequenceMatcher
from typing import Iterable, Iterator

from . import events as ev
from .parser import FORMS
from .rules import Rule

# How alike two outlines are, from 0 to 1. In a form of a few words and no value, one other word
# is still very like it ("print_kmem_cache begin"), so there only a slip of a letter is certain.
_POSSIBLE = 0.7
_CERTAIN = 0.85
_CERTAIN_WITHOUT_VALUES = 0.92
_CERTAIN_BEGINNING = 0.4  # how much of its form a line that stops early must have

_NAME = re.compile(r"(?<=\()[^():]*(?=\))|(?<=name:) ?[^\s,]*|(?<=on cache )\S+$")
_VALUE = re.compile(r"\b(\d\w*|ADDR|N)\b")
_LONGEST_OUTLINE = 200


def _outline(body: str) -> str:
    """The fixed words alone: no name, no spacing, @ for a value, and nothing after a brace."""
    head, brace, _ = body.partition("{")
    return "".join(_VALUE.sub("@", _NAME.sub("", head)).lower().split())[:_LONGEST_OUTLINE] + brace


def _spellings(form: str) -> Iterator[str]:
    """One for each choice among the form's alternatives."""
    return map(" ".join, itertools.product(*(word.split("|") for word in form.split())))


def _outlines(forms: Iterable[str]) -> dict[str, str]:
    return {_outline(spelling): form for form in forms for spelling in _spellings(form)}


_OUTLINES = {tag: _outlines(forms) for tag, forms in FORMS.items()}


def could_be_cut_off(line: ev.Unknown) -> bool:
    """Whether some form begins as this line does."""
    outline = _outline(re.sub(r"\([^():]*$", "(", line.body))
    return not line.bad_field and any(form.startswith(outline) for form in _OUTLINES[line.tag])


def _likeness(outline: str, form: str) -> float:
    if form.startswith(outline) and len(outline) >= _CERTAIN_BEGINNING * len(form):
        return _CERTAIN
    blocks = SequenceMatcher(None, outline, form, autojunk=False).get_matching_blocks()
    shared = sum(block.size for block in blocks)
    likeness = 2 * shared / (len(outline) + len(form))
    # However much other output landed in a line, all of the line is still there.
    return max(likeness, _POSSIBLE) if shared == len(form) else likeness


@functools.lru_cache(maxsize=1 << 12)
def _nearest(tag: str, outline: str) -> tuple[float, str]:
    return max((_likeness(outline, form), form) for form in _OUTLINES[tag])


def _symptoms(form: str) -> tuple[Rule, ...]:
    """The rules that a log can break for want of this line."""
    if "is freed" in form or "is released" in form:
        return Rule.RELEASE_MISSED, Rule.DOUBLE_SLAB
    if form.startswith("A new slab"):
        return (Rule.UNKNOWN_SLAB,)
    if form.startswith("[") or "magazine {" in form or "active {" in form:
        return Rule.DUMP_SHAPE, Rule.DUMP_MISMATCH
    return (Rule.SEQUENCE,)


def near_miss(line: ev.Unknown) -> ev.NearMiss | None:
    """None if the line resembles no form."""
    # The line that tells our kernel's log from a student's must be judged in either.
    is_per_hart = line.tag == "slab" and "policy:" not in line.body
    if line.bad_field:
        return ev.NearMiss(line.bad_field, True, (), is_per_hart)
    likeness, outline = _nearest(line.tag, _outline(line.body))
    if likeness < _POSSIBLE:
        return None
    form = _OUTLINES[line.tag][outline]
    return ev.NearMiss(f"this should read `{form}`; is it misspelt, or did other output land "
                       "inside it?",
                       likeness >= (_CERTAIN if "@" in outline else _CERTAIN_WITHOUT_VALUES),
                       _symptoms(form), is_per_hart)
