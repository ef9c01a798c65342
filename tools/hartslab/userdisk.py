"""The user's own disk: it follows each build's programs, and keeps all that the user stored."""
from __future__ import annotations

import hashlib
from pathlib import Path

from hartslab import disk
from hartslab.disk.commands import lock
from hartslab.machine import MachineError


def require_unused(image: Path) -> None:
    """QEMU holds a lock on its disk. Its own message about that is hard to follow."""
    with image.open("r+b") as file:
        try:
            lock(file)
        except disk.DiskError:
            raise MachineError(f"{image} is in use: another machine is running on it") from None


def digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()


def store(image: Path, programs: dict[str, bytes]) -> list[str]:
    """Writes what it can: a disk that is full must still boot, for the user to make room."""
    try:
        disk.update(image, programs)
    except disk.DiskError as error:
        if len(programs) == 1:
            return [f"not updated: {error}"]
        return [note for name in programs for note in store(image, {name: programs[name]})]
    return []


def refresh_disk(image: Path, pristine: Path) -> list[str]:
    """Make `image`, or bring its programs up to those of `pristine`. Returns notes for the user.

    A file is replaced only if we wrote it. IMAGE.programs holds the digests of those that we did.
    """
    record = image.with_name(image.name + ".programs")
    notes = []
    if not image.exists():
        image.write_bytes(pristine.read_bytes())
        notes.append(f"made {image}, your disk; what you store on it outlasts rebuilds")
    require_unused(image)
    try:
        programs, stored = disk.read_files(pristine), disk.read_files(image)
    except disk.DiskError as error:
        raise MachineError(f"{error}\nNothing was changed. Move {image} away to get a new disk, "
                           f"or boot it as it is with FS={image} (--fs).") from error

    ours = set(record.read_text(errors="replace").split()) if record.exists() else set()
    outdated = {name: contents for name, contents in programs.items()
                if stored.get(name) != contents}
    theirs = [name for name in outdated if name in stored and digest(stored[name]) not in ours]
    if theirs:
        notes.append(f"kept your own {', '.join(theirs)} on {image}; to get the program of that "
                     "name, rm yours in the guest and boot again")

    with record.open("a") as file:  # first, so that an interruption cannot disown a program
        file.writelines(f"{new}\n" for new in sorted(set(map(digest, programs.values())) - ours))
    wanted = {name: contents for name, contents in outdated.items() if name not in theirs}
    return notes + (store(image, wanted) if wanted else [])
