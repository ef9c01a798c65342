"""Turns a saved console log, however it was saved, into plain lines."""

from __future__ import annotations

import codecs
import re
import sys
from typing import BinaryIO

# A million lines of a real log take about 70 MiB, and its longest line a few KiB.
MAX_LOG_MIB = 256
MAX_LINES = 10_000_000
MAX_LINE_LENGTH = 250_000
LIMITS = (f"A log may have up to {MAX_LOG_MIB} MiB and {MAX_LINES:,} lines, and a line up to "
          f"{MAX_LINE_LENGTH:,} characters.")

# The UTF-32 marks come first, because the little-endian one begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TERMINAL_CODE = re.compile(
    r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~])?"
)
# Marks also turn up in the middle, where saved pieces were joined.
_INVISIBLE = "\ufeff\u200b\x00\x07\x1a"


class LogError(Exception):
    """The input is not a log that can be checked."""


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # ASCII text in UTF-16 has a zero in every other byte.
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def split_lines(data: bytes) -> list[str]:
    """Decode a log. Line N of the file, as an editor counts, is item N - 1."""
    # An incremental decoder drops a last character that is cut in two.
    decoder = codecs.getincrementaldecoder(_encoding(data))(errors="replace")
    text = _TERMINAL_CODE.sub("", decoder.decode(data))
    for character in _INVISIBLE:
        text = text.replace(character, "")
    text = text.replace("\xa0", " ")
    if "\n" not in text.rstrip():
        text = text.replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise LogError(f"it has more than {MAX_LINES:,} lines, which is the limit for a log")
    lines = text.replace("\r", "").split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise LogError(f"line {number} has {len(line):,} characters, and the limit is "
                           f"{MAX_LINE_LENGTH:,}: is this a console log?")
    while lines and not lines[-1].strip():
        lines.pop()
    return lines


def _read_within_limit(file: BinaryIO) -> bytes:
    """The input may be a pipe that never ends."""
    data = bytearray()
    while piece := file.read(1 << 20):
        data += piece
        if len(data) > MAX_LOG_MIB << 20:
            raise LogError(f"it is larger than {MAX_LOG_MIB} MiB, which is the limit for a log")
    return bytes(data)


def read_lines(path: str) -> list[str]:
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


def display_name(path: str) -> str:
    return "<stdin>" if path == "-" else printable(path)


def printable(text: str) -> str:
    """Make text from a log safe to show on this terminal."""
    encoding = sys.stdout.encoding or "ascii"
    text = text.encode(encoding, errors="backslashreplace").decode(encoding)
    return "".join(c if c.isprintable() or c == "\t" else "?" for c in text)
