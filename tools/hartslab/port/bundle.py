"""Joins the allocator's sources into slab.[ch] and kmalloc.[ch], for use in another kernel.

No two sources have a private name in common, so they can simply follow one another. The layers call
one another by plain names such as log_refill. In one file those can be static, so the bundle adds
to its new home only the documented names and a few that start with slab_.
"""
from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Iterable

from hartslab import __version__, paths
from hartslab.includes import inlined

KERNEL = paths.ROOT / "kernel"
LAYERS = KERNEL / "slab"
WATCH = LAYERS / "watch"
KMALLOC = LAYERS / "kmalloc.c"
FOR_KMALLOC = LAYERS / "blocks.h"  # what it declares is called from another file of the bundle
FOR_OUR_PORTS = WATCH / "names.c"

PURPOSES = {
    "slab.h": "the allocator's interface and fast path. It needs your slab_port.h.",
    "slab.c": "the whole allocator. Compile it with -fno-strict-aliasing.",
    "kmalloc.h": "kmalloc's interface. Optional.",
    "kmalloc.c": "kmalloc, over slab.c. Optional.",
}

# These go in as they are.
COMMON = paths.ROOT / "ports/common"
COMMON_FILES = ("slab_defaults.h", "slab_defaults.c", "slab_selftest.h", "slab_selftest.c")
FILES = (*PURPOSES, *COMMON_FILES)

# clang-format starts each declaration in the first column.
PROTOTYPE = re.compile(r"^(?!static|extern|typedef)[a-z][^\n(=]*\([^;{]*\);", re.MULTILINE)

WATCHERS_LINKAGE = """
// Without the watchers, their functions are declared but never defined, which a static one must be.
#if SLAB_WATCH
#define WATCHER static
#else
#define WATCHER extern
#endif
"""

HEADERS_INSIDE = """
// This file has headers in it, and Clang would warn of each inline function that goes unused.
#pragma GCC diagnostic ignored "-Wunused-function"
"""

Sections = dict[Path, str]  # from a source file to its text


def sections_of(sources: Iterable[Path], seen: set[Path]) -> Sections:
    """Each file comes whole, after the headers that it includes and that are not in `seen`."""
    sections: Sections = {}
    for source in sources:
        for path, text in inlined(source, seen):
            sections[path] = sections.pop(path, "") + text
    return sections


def made_private(path: Path, text: str) -> str:
    """A function that has been declared static stays so where it is defined."""
    if path.suffix != ".h" or path == FOR_KMALLOC:
        return text
    prefix = "WATCHER " if path.parent == WATCH else "static "
    return PROTOTYPE.sub(lambda found: prefix + found[0].replace("\n", "\n" + " " * len(prefix)),
                         text)


def heading(path: Path) -> str:
    return f"// ==== {path.relative_to(paths.ROOT).as_posix()} ".ljust(100, "=") + "\n"


def joined(sections: Sections) -> str:
    return "".join(f"\n{heading(path)}\n{text}" if path.exists() else f"\n{text}"
                   for path, text in sections.items())


def joined_privately(sections: Sections) -> str:
    return joined({path: made_private(path, text) for path, text in sections.items()})


def with_own_list(text: str) -> str:
    """Most kernels have a list of their own, under the same names."""
    text = re.sub(r"\blist_(?=[a-z])", "slab_list_", text)
    return text.replace("LIST_HEAD_INIT", "SLAB_LIST_HEAD_INIT")


def in_reading_order(essay: str) -> list[Path]:
    """As the essay lists the layers, and then any others."""
    listed = [LAYERS / name for name in re.findall(r"^// {3}(\w+\.c) ", essay, re.MULTILINE)]
    return [*filter(Path.exists, listed), *sorted(set(LAYERS.glob("*.c")) - set(listed))]


def render(name: str, text: str) -> str:
    title = (f"// hartslab {__version__}: {PURPOSES[name]}\n"
             "// MIT licence. `make bundle` joined it from the files that its headings name.\n")
    return title + re.sub(r"\n{3,}", "\n\n", with_own_list(text)).rstrip() + "\n"


def generate(has_watchers: bool = True) -> dict[str, str]:
    """From each file's name to its text."""
    public: set[Path] = set()
    slab_h = joined(sections_of([KERNEL / "slab.h"], public))
    essay = (KERNEL / "slab.c").read_text().partition("#include")[0]
    watchers = [LAYERS / "inspect.c", *sorted(set(WATCH.glob("*.c")) - {FOR_OUR_PORTS})]
    layers = [path for path in in_reading_order(essay) if path not in (KMALLOC, *watchers)]

    seen = set(public)
    slab_c = joined_privately(sections_of([KERNEL / "slab.c", *layers], seen)).replace(essay, "")
    if has_watchers:
        slab_c += ("\n#if SLAB_WATCH // from here to the end\n"
                   f"{joined_privately(sections_of(watchers, seen))}\n#endif\n")
    else:
        slab_h = slab_h.replace("#define SLAB_WATCH 1\n", "#define SLAB_WATCH 0\n")

    kmalloc_h = joined(sections_of([KERNEL / "kmalloc.h"], public))
    kmalloc_c = joined(sections_of([KMALLOC], public))
    files = {"slab.h": f"#pragma once\n{slab_h}",
             "slab.c": f'\n{essay}#include "slab.h"\n{HEADERS_INSIDE}{WATCHERS_LINKAGE}{slab_c}',
             "kmalloc.h": f'#pragma once\n\n#include "slab.h"\n{kmalloc_h}',
             "kmalloc.c": f'\n#include "kmalloc.h"\n{HEADERS_INSIDE}{kmalloc_c}'}
    return {**{name: render(name, text) for name, text in files.items()},
            **{name: (COMMON / name).read_text() for name in COMMON_FILES}}


def current() -> dict[str, str]:
    """An installed copy has the bundle, and not its sources."""
    if paths.IN_CHECKOUT:
        return generate()
    return {name: (paths.BUILD / "bundle" / name).read_text() for name in FILES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--watch", choices=["0", "1"], default="1")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, text in generate(has_watchers=options.watch == "1").items():
        (options.folder / name).write_text(text)


if __name__ == "__main__":
    main()
