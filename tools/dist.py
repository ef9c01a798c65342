"""usage: dist.py [PATH/]NAME. Packs the project's files as NAME.tar.gz, in a folder NAME."""
from __future__ import annotations

import io
import sys
import tarfile
from pathlib import Path

from sources import LIST_IN_PACKAGE, project_files


def main(name: str) -> None:
    files = project_files()
    # One time for all files, and the latest: nothing about this machine gets into the package.
    newest = int(max(file.stat().st_mtime for file in files))

    with tarfile.open(f"{name}.tar.gz", "w:gz") as package:
        def add(path: str, contents: bytes) -> None:
            entry = tarfile.TarInfo(f"{Path(name).name}/{path}")
            entry.size, entry.mtime = len(contents), newest
            entry.mode = 0o755 if contents.startswith(b"#!") else 0o644
            package.addfile(entry, io.BytesIO(contents))

        for file in files:
            add(file.as_posix(), file.read_bytes())
        add(LIST_IN_PACKAGE, "".join(f"{file.as_posix()}\n" for file in files).encode())
    print(f"{name}.tar.gz: {len(files)} files")
    if left_out := sorted(set(project_files(untracked=True)) - set(files)):
        print("left out, because git does not track them:", *left_out)


if __name__ == "__main__":
    main(sys.argv[1])
