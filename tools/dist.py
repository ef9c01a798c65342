"""usage: dist.py NAME. Packs the project's files as NAME.tar.gz, in a folder NAME."""
from __future__ import annotations

import io
import sys
import tarfile

from sources import LIST_IN_PACKAGE, project_files


def main(name: str) -> None:
    files = project_files()
    # One time for all files, and the latest: nothing about this machine gets into the package.
    newest = int(max(file.stat().st_mtime for file in files))

    with tarfile.open(f"{name}.tar.gz", "w:gz") as package:
        def add(path: str, contents: bytes, executable: bool) -> None:
            entry = tarfile.TarInfo(f"{name}/{path}")
            entry.size, entry.mtime, entry.mode = len(contents), newest, 0o644 | 0o111 * executable
            package.addfile(entry, io.BytesIO(contents))

        for file in files:
            add(file.as_posix(), file.read_bytes(), bool(file.stat().st_mode & 0o100))
        add(LIST_IN_PACKAGE, "".join(f"{file.as_posix()}\n" for file in files).encode(), False)
    print(f"{name}.tar.gz: {len(files)} files")
    if left_out := sorted(set(project_files(untracked=True)) - set(files)):
        print("left out, because git does not track them:", *left_out)


if __name__ == "__main__":
    main(sys.argv[1])
