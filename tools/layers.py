"""Checks that the kernel's includes point one way: down LAYERS, and never round in a ring."""
from __future__ import annotations

import graphlib
import os
import re
from pathlib import Path

PORT = "../ports/kernel/"

# From the top down. A file belongs to the longest of these that its path under kernel/ starts
# with. It may include what is in its own row, or in a later one.
LAYERS = [
    ["main.c"],
    ["sys/"],
    ["bench/", "check/"],
    ["fs/", "file.h"],
    ["proc/"],
    ["bitmap/", "debug.", PORT],
    ["slab/", "slab.", "slab_calls.h", "kmalloc.h"],
    [PORT + "slab_port.h"],
    ["page/"],
    ["dev/"],
    ["arch/", "lib/"],
    ["abi/", "slab_param.h", "slab_options.h", "slab_stats.h", "list.h", "types.h", "param.h",
     "syscall.h", "stat.h", "fcntl.h", "fs.h", "vm.h", "riscv.h", "memlayout.h", "spinlock.h",
     "sleeplock.h"],
]

# NAME.c and NAME.h count as one in a ring, except for these headers. Some lie apart from their
# code, and slab.h declares what many files define.
HEADER_OWNERS = {"file.h": "fs/file", "kmalloc.h": "slab/kmalloc",
                 "slab/kmalloc_parts.h": "slab/kmalloc", "slab.h": "slab.h"}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def layer_of(name: str) -> int | None:
    matches = [(len(start), row) for row, starts in enumerate(LAYERS) for start in starts
               if name.startswith(start)]
    return max(matches)[1] if matches else None


def from_top(name: str) -> str:
    return os.path.normpath(f"kernel/{name}")


def module_of(name: str) -> str:
    return HEADER_OWNERS.get(name, os.path.splitext(name)[0])


def includes(kernel: Path, name: str) -> list[tuple[int, str]]:
    """Each include's line, and the path from kernel/ of the file that the compiler finds."""
    found = []
    for number, line in enumerate((kernel / name).read_text(errors="replace").splitlines(), 1):
        if match := INCLUDE.match(line):
            folders = [(kernel / name).parent, kernel.parent, kernel / PORT]
            paths = [folder / match[1] for folder in folders if (folder / match[1]).is_file()]
            found += [(number, os.path.relpath(path, kernel)) for path in paths[:1]]
    return found


def rings(uses: dict[str, dict[str, str]]) -> list[str]:
    """`uses[a][b]` is where module a includes module b. Each ring found is cut open there."""
    found: list[str] = []
    while True:
        try:
            graphlib.TopologicalSorter(uses).prepare()
            return found
        except graphlib.CycleError as error:
            ring = error.args[1][::-1]
            steps = [uses[user][used] for user, used in zip(ring, ring[1:])]
            found.append("\n    ".join(["these files form a ring:", *steps]))
            del uses[ring[0]][ring[1]]


def complaints(kernel: Path) -> list[str]:
    found = []
    uses: dict[str, dict[str, str]] = {}
    files = [*kernel.rglob("*.[chS]"), *(kernel / PORT).glob("*.[chS]")]
    for name in sorted(os.path.relpath(path, kernel) for path in files):
        layer = layer_of(name)
        if layer is None:
            found.append(f"kernel/{name} has no place in LAYERS, in tools/layers.py")
            continue
        for number, target in includes(kernel, name):
            step = f"{from_top(name)}:{number}: includes {from_top(target)}"
            target_layer = layer_of(target)
            if target.startswith("../") if target_layer is None else target_layer < layer:
                found.append(f"{step}, which lies above it")
            elif module_of(target) != module_of(name):
                uses.setdefault(module_of(name), {}).setdefault(module_of(target), step)
    return found + rings(uses)


if __name__ == "__main__":
    raise SystemExit("\n".join(complaints(Path("kernel"))) or None)
