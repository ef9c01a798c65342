"""Turns lines into events, and settles what to make of a tagged line that does not parse."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Iterator, Sequence

from ..text import unwrappings
from . import events as ev
from .near_miss import could_be_cut_off, near_miss
from .parser import has_tag, parse_line

_QEMU_FAREWELL = re.compile(r"QEMU: Terminated|qemu-system-\w+: terminating")
_NARROWEST_TERMINAL = 40


def _unwrapped(event: object) -> object:
    return event.event if type(event) is ev.Preceded else event


def _lacks_tag(line: str) -> bool:
    return not has_tag(line)


class Reader:
    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = lines

    @cached_property
    def width(self) -> int:
        """Of the terminal, if one wrapped the log."""
        widest = max(len(line.rstrip()) for line in self.lines if has_tag(line))
        return max(widest, _NARROWEST_TERMINAL)

    def _is_cut_off(self, text: str, index: int) -> bool:
        """Whether a line is incomplete only because the recording stopped there."""
        text, *farewell = _QEMU_FAREWELL.split(text)
        if not farewell and index < len(self.lines) - 1:
            return False
        event = _unwrapped(parse_line(text))
        return could_be_cut_off(event) if type(event) is ev.Unknown else bool(farewell)

    def _repair(self, index: int, unknown: ev.Unknown) -> tuple[object, int]:
        """What the line says, if anything, and the index of the last row that it takes."""
        for joint in "", " ":
            for text, last in unwrappings(self.lines, index, self.width, _lacks_tag, joint):
                event = _unwrapped(parse_line(text))
                if type(event) is not ev.Unknown:
                    return event, last
                if self._is_cut_off(text, last):
                    return ev.CutOff(), last
        return near_miss(unknown), index

    def events(self, start: int = 0) -> Iterator[tuple[int, object, str]]:
        """Each event after line `start`, between its line's number and text. A student's own
        messages give none."""
        lines, resume_at = self.lines, 0
        rest = map(lines.__getitem__, range(start, len(lines))) if start else lines
        for index, text in enumerate(rest, start):
            event = parse_line(text)
            if event is None or index < resume_at:
                continue
            if type(event) is ev.Preceded:
                yield index + 1, event, text
                event = event.event
            if type(event) is ev.Unknown:
                event, last = self._repair(index, event)
                resume_at = last + 1
            if event is not None:
                yield index + 1, event, text
