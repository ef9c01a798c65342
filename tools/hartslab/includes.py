"""Puts the text of the project's headers in place of the lines that include them."""
from __future__ import annotations

import re
from pathlib import Path
from typing import Iterator

from hartslab import paths

SEARCHED = (paths.ROOT, paths.ROOT / "kernel")
LOCAL_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)


def inlined(path: Path, seen: set[Path]) -> Iterator[tuple[Path, str]]:
    """The file's text in runs, each with the file that it is from. Files in `seen` are left out.

    A header that the project does not have stays an #include, in a run of its own.
    """
    if path in seen:
        return
    seen.add(path)
    if not path.exists():
        yield path, f'#include "{path.name}"\n'
        return
    text = path.read_text().replace("#pragma once\n", "")
    start = 0
    for include in LOCAL_INCLUDE.finditer(text):
        places = [folder / include[1] for folder in (path.parent, *SEARCHED)]
        yield path, text[start:include.start()]
        yield from inlined(next(filter(Path.exists, places), places[-1]), seen)
        start = include.end()
    yield path, text[start:]
