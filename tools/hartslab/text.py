"""Turns a saved file into text, and a console log into plain lines."""

from __future__ import annotations

import functools
import io
import itertools
import json
import lzma
import re
import sys
import zlib
from typing import Any, BinaryIO, Callable, Iterable, Iterator, Sequence

# A million lines of a real log take about 70 MiB, and its longest line a few KiB.
MAX_LOG_MIB = 256
MAX_LINES = 10_000_000
MAX_LINE_LENGTH = 250_000
LIMITS = (f"A log may have up to {MAX_LOG_MIB} MiB and {MAX_LINES:,} lines, and a line up to "
          f"{MAX_LINE_LENGTH:,} characters.")

_PIECE = 1 << 20
_BLOCK_LINES = 256
_MOST_ROWS = 256  # of one wrapped line
_TERMINAL_CODE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])?"
)
# Byte order marks also turn up in the middle, where saved pieces were joined.
_INVISIBLE = "\ufeff\u200b\x00\x07\x1a\r"


class LogError(Exception):
    """The input is not a log that can be checked."""


def _decoded(file: io.BufferedReader | lzma.LZMAFile) -> io.TextIOWrapper:
    """Reads UTF-8, UTF-16 or UTF-32, and leaves the ends of lines as they are."""
    return io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), "replace", newline="")


def _as_file(data: bytes) -> io.BufferedReader:
    raw: Any = io.BytesIO(data)  # older type hints allow only a RawIOBase here
    return io.BufferedReader(raw)


def text_of(data: bytes) -> io.TextIOWrapper:
    return _decoded(_as_file(data))


class Lines(Sequence[str]):
    """A list of lines that is kept compressed, since Python's own takes many times their size."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._blocks: list[bytes] = []
        self._indices = range(0)  # without the blank lines at the end
        self._block = functools.lru_cache(maxsize=4)(self._unpack)
        remaining = iter(lines)
        while block := list(itertools.islice(remaining, _BLOCK_LINES)):
            text = "\n".join(block)
            if filled := text.rstrip():
                self._indices = range(len(self._blocks) * _BLOCK_LINES + filled.count("\n") + 1)
            self._blocks.append(zlib.compress(text.encode(), 1))

    def _unpack(self, number: int) -> list[str]:
        return zlib.decompress(self._blocks[number]).decode().split("\n")

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        chosen = self._indices[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        return self._block(chosen // _BLOCK_LINES)[chosen % _BLOCK_LINES]

    def __iter__(self) -> Iterator[str]:
        blocks = map(self._unpack, range(len(self._blocks)))
        return itertools.islice(itertools.chain.from_iterable(blocks), len(self))


def _plain(text: str) -> str:
    text = _TERMINAL_CODE.sub("", text)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text.replace("\xa0", " ")


def _plain_lines(file: io.TextIOWrapper) -> Iterator[str]:
    text = file.read(_PIECE)
    line_end = "\n" if "\n" in text.rstrip() else "\r"
    while piece := file.read(_PIECE):
        whole, found, text = text.replace(line_end, "\n").rpartition("\n")
        if found:
            yield from _plain(whole).split("\n")
        if len(text) > _PIECE:  # far beyond the limit, so it will be refused without its end
            yield text
        text += piece
    # A last character that is cut in two is dropped.
    yield from _plain(text.replace(line_end, "\n")).rstrip("\ufffd\n").split("\n")


def stream_lines(file: io.BufferedReader | lzma.LZMAFile) -> Iterator[str]:
    skipped = 0  # a serial line gives zeros while its board is switched on
    while skipped < MAX_LOG_MIB << 20 and (ahead := file.peek(1)).startswith(b"\0"):
        skipped += len(file.read(len(ahead) - len(ahead.lstrip(b"\0"))))
    for number, line in enumerate(_plain_lines(_decoded(file)), 1):
        if number > MAX_LINES:
            raise LogError(f"it has more than {MAX_LINES:,} lines, which is the limit for a log")
        if len(line) > MAX_LINE_LENGTH:
            raise LogError(f"line {number} has more than {MAX_LINE_LENGTH:,} characters, which is "
                           "the limit: is this a console log?")
        yield line


def split_lines(data: bytes) -> Sequence[str]:
    """Line N of a log, as an editor counts, is item N - 1."""
    return Lines(stream_lines(_as_file(data)))


def _read_within_limit(file: BinaryIO) -> bytes:
    """The input may be a pipe that never ends."""
    data = io.BytesIO()
    while piece := file.read(_PIECE):
        data.write(piece)
        if data.tell() > MAX_LOG_MIB << 20:
            raise LogError(f"it is larger than {MAX_LOG_MIB} MiB, which is the limit for a log")
    return data.getvalue()


def read_lines(path: str) -> Sequence[str]:
    """Read the log at `path`, or standard input for "-"."""
    if path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise LogError("no log is piped in: name a file, or pipe a log to this command")
        return split_lines(_read_within_limit(sys.stdin.buffer))
    try:
        with open(path, "rb") as file:
            return split_lines(_read_within_limit(file))
    except OSError as error:
        raise LogError(f"cannot be read: {error.strerror}") from error


def unwrappings(lines: Sequence[str], index: int, width: int, may_continue: Callable[[str], object],
                joint: str = "") -> Iterator[tuple[str, int]]:
    """A line, then the same with each further row that a terminal of this width may have made of
    it, each with the index of its last row. `joint` stands for a blank that was lost at the edge.
    """
    text = row = lines[index].rstrip()
    yield text, index
    for index in range(index + 1, min(index + _MOST_ROWS, len(lines))):
        following = lines[index].rstrip()
        first_word = following.split()[0] if following else ""
        if len(row) + 1 + len(first_word) <= width or not may_continue(following):
            return
        # A row that is short of the width was broken at a space.
        text += (joint if len(row) == width else " ") + following
        row = following
        yield text, index


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else printable(path)


def printable(text: str) -> str:
    """Make text from a log safe to show on this terminal."""
    encoding = sys.stdout.encoding or "ascii"
    text = text.encode(encoding, errors="backslashreplace").decode(encoding)
    return "".join(c if c.isprintable() or c == "\t" else "?" for c in text)
