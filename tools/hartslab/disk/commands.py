"""What the disk tool does to image files. Every failure is a DiskError, and changes no file."""

import fcntl
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Union

from . import files
from .check import Findings, check
from .image import BLOCK, DEVICE, DIRECTORY, FILE, MAGIC, ROOT, DiskError, Image, Inode

DEFAULT_BLOCKS = 8192
DEFAULT_INODES = 4096
DEFAULT_LOG_BLOCKS = 30
CONSOLE_MAJOR = 1

AnyPath = Union[str, Path]


@contextmanager
def errors_about(subject: AnyPath) -> Iterator[None]:
    try:
        yield
    except DiskError as error:
        raise DiskError(f"{subject}: {error}") from error
    except OSError as error:
        raise DiskError(f"{subject}: {error.strerror}") from error


def _load_sound(data: bytes) -> Image:
    image = Image(data)
    if problems := check(image).problems:
        raise DiskError(f"the image is damaged: {problems[0]}")
    return image


def _save(image: Image, path: Path) -> None:
    """Replaces the file in one step, so that an interruption leaves the old one."""
    path = path.resolve()
    if path.exists() and not path.is_file():
        raise DiskError("not a plain file")
    temporary = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as output:
            output.write(image.data)
            output.flush()
            os.fsync(output.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def lock(image_file: BinaryIO) -> None:
    try:
        fcntl.lockf(image_file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # QEMU locks its disks
    except (BlockingIOError, PermissionError):
        raise DiskError("the image is in use: is a machine still running on it?") from None


def _refuse_to_replace_other_data(path: Path) -> None:
    """With the image's name forgotten, the first of the files would take its place."""
    if not path.is_file() or path.stat().st_size == 0:
        return
    with path.open("r+b") as old:
        lock(old)
        old.seek(BLOCK)
        if int.from_bytes(old.read(4), "little") != MAGIC:
            raise DiskError("it exists and is no disk image; remove it, or choose another name")


def _put_in_root(image: Image, contents_by_name: Mapping[str, bytes]) -> None:
    before = dict(files.read_directory(image, ROOT))
    entries = dict(before)
    for text, contents in contents_by_name.items():
        with errors_about(text):
            name = os.fsencode(text)
            files.check_name(name)
            if name in entries:
                if image.inode(entries[name]).type != FILE:
                    raise DiskError("a directory or a device has that name")
                if files.read(image, entries[name]) == contents:
                    continue
                # A new inode, so that the old contents live on under any other names.
                files.drop_link(image, entries[name])
            entries[name] = image.add_inode(Inode(FILE, nlink=1))
            files.write(image, entries[name], contents)
    if entries != before:
        files.write_directory(image, ROOT, entries)


def mkfs(path: AnyPath, contents_by_name: Mapping[str, bytes], blocks: int = DEFAULT_BLOCKS,
         inodes: int = DEFAULT_INODES, log_blocks: int = DEFAULT_LOG_BLOCKS) -> None:
    """Writes a new image whose root holds the console device and the given files."""
    with errors_about(path):
        _refuse_to_replace_other_data(Path(path))
        image = Image.blank(blocks, inodes, log_blocks)
        image.add_inode(Inode(DIRECTORY, nlink=1))
        console = image.add_inode(Inode(DEVICE, major=CONSOLE_MAJOR, nlink=1))
        files.write_directory(image, ROOT, {b".": ROOT, b"..": ROOT, b"console": console})
        _put_in_root(image, contents_by_name)
        _save(image, Path(path))


def update(path: AnyPath, contents_by_name: Mapping[str, bytes]) -> None:
    """Adds or replaces the given files in the root, and keeps everything else."""
    with errors_about(path), open(path, "r+b") as original:
        lock(original)
        data = original.read()
        image = _load_sound(data)
        _put_in_root(image, contents_by_name)
        if image.data != data:
            _save(image, Path(path))


def read_files(path: AnyPath) -> dict[str, bytes]:
    """The plain files in the root, by name."""
    with errors_about(path):
        image = _load_sound(Path(path).read_bytes())
    return {os.fsdecode(name): files.read(image, number)
            for name, number in files.read_directory(image, ROOT)
            if image.inode(number).type == FILE}


def fsck(path: AnyPath) -> Findings:
    """Checks the image as the next mount will find it. Raises only if it cannot be opened."""
    with errors_about(path):
        return check(Image(Path(path).read_bytes()))
