"""The changes to a user's tree, which are all worked out before any is made."""
from __future__ import annotations

import difflib
import hashlib
import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Callable, Iterator

from hartslab.port.editing import NotUnderstood, Source

MARK = "hartslab port"  # in each file that has been edited

# The last line of each file that the port writes. It tells an older file from a changed one.
STAMP = b"\n// hartslab port wrote this file, with the checksum "

# The checksums of the files of version 0.2.0, which had no such line.
UNSTAMPED = {"e97c7fa52d18b5b1", "c23897c8676ce584", "447440e6d2e3dea0", "e0fac477a570f660",
             "ee17b79275172117", "5c89a07921f46798", "41c9befbc699af01", "8479a2c6bda219c4"}


def checksum(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest()[:16].encode()


@dataclass
class Plan:
    """Files are bytes here, so that what is not edited stays exactly as it was."""
    tree: Path
    changes: dict[str, bytes] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return (self.tree / name).exists()

    def on_disk(self, name: str) -> bytes | None:
        return (self.tree / name).read_bytes() if self.has(name) else None

    def content(self, name: str) -> bytes:
        data = self.changes.get(name) or self.on_disk(name)
        if data is None:
            raise NotUnderstood(f"{name}: there is no such file")
        return data

    def source(self, name: str) -> Source:
        return Source(name, self.content(name).decode(errors="replace").replace("\r\n", "\n"))

    def edit(self, name: str, change: Callable[..., None], *arguments: object) -> None:
        """Calls `change` with the file's Source, and then the arguments."""
        text = self.content(name).decode(errors="surrogateescape")
        newline = "\r\n" if text.count("\r\n") == text.count("\n") else "\n"
        source = Source(name, text.replace(newline, "\n"))
        change(source, *arguments)
        data = source.edited().replace("\n", newline).encode(errors="surrogateescape")
        if data != self.content(name):
            self.changes[name] = data

    def edit_once(self, name: str, change: Callable[..., None], *arguments: object) -> None:
        if MARK.encode() not in self.content(name):
            self.edit(name, change, *arguments)

    def add(self, name: str, text: str, is_skeleton: bool) -> None:
        """Writes one of the port's files, or upgrades it. What the user made of it is not lost."""
        present = self.on_disk(name)
        stamp = STAMP + checksum(text.encode()) + b"\n"
        if present is not None and not is_skeleton:
            body, _, rest = present.replace(b"\r\n", b"\n").partition(STAMP)
            is_untouched = (rest == checksum(body) + b"\n" or
                            not rest and checksum(body).decode() in UNSTAMPED)
            if (STAMP + rest).startswith(stamp):
                if not is_untouched:
                    self.notes.append(f"kept {name}, which differs from this version's; to get "
                                      "that, delete yours and run this again")
                return
            if not is_untouched:
                copies = (f"{name}.orig{number or ''}" for number in itertools.count())
                copy = next(each for each in copies if not self.has(each))
                self.changes[copy] = present
                self.notes.append(f"{name} is upgraded without your changes, which are in {copy}")
        self.changes[name] = text.encode() + stamp

    def diff(self) -> Iterator[bytes]:
        for name, data in self.changes.items():
            old = self.on_disk(name)
            for line in difflib.diff_bytes(
                    difflib.unified_diff, (old or b"").splitlines(True), data.splitlines(True),
                    b"/dev/null" if old is None else f"a/{name}".encode(), f"b/{name}".encode()):
                yield line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n"

    def carry_out(self) -> None:
        """If one file cannot be written, the others are put back."""
        before = {name: self.on_disk(name) for name in self.changes}
        try:
            for name, data in self.changes.items():
                (self.tree / name).write_bytes(data)
        except BaseException:
            for name, old in before.items():
                if old is None:
                    (self.tree / name).unlink(missing_ok=True)
                elif old != self.on_disk(name):
                    (self.tree / name).write_bytes(old)
            raise
