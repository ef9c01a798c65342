"""Joins the allocator's sources into slab.[ch] and kmalloc.[ch], for use in another kernel.

The layers call one another by plain names such as log_refill. In one file those can be static, so
the bundle adds to its new home only the documented names and a few that start with slab_.
"""
from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Iterable

from hartslab import __version__, paths
from hartslab.port.csource import Piece, pieces, rename

KERNEL = paths.ROOT / "kernel"
PORT_HEADER = "slab_port.h"
OWN_PREFIXES = ("slab_", "kmem_", "kmalloc_")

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

Section = tuple[Path, list[Piece]]  # a run of one source file


def sections_of(path: Path, seen: set[Path]) -> list[Section]:
    """The file, and before it each header that it includes and that is not in `seen`."""
    seen.add(path)
    sections: list[Section] = []
    own: list[Piece] = []
    for piece in pieces(path.read_text().replace("#pragma once\n", "")):
        if piece.included is None:
            own.append(piece)
        elif piece.included == PORT_HEADER:
            if KERNEL / PORT_HEADER not in seen:  # it may set the constants of the next header
                seen.add(KERNEL / PORT_HEADER)
                sections.append((path, [piece]))
        else:
            places = [folder / piece.included for folder in (path.parent, paths.ROOT, KERNEL)]
            header = next((place for place in places if place.exists()), places[0])
            if header not in seen:
                sections += sections_of(header, seen)
    return [*sections, (path, own)]


def unit(sources: Iterable[Path], seen: set[Path]) -> list[Section]:
    return [section for source in sources for section in sections_of(source, seen)]


def all_pieces(sections: list[Section]) -> list[Piece]:
    return [piece for _, own in sections for piece in own]


def declared(sections: list[Section]) -> set[str]:
    return {name for piece in all_pieces(sections) for name in piece.declares}


def renamed(sections: list[Section], names: dict[str, str]) -> list[Section]:
    return [(path, [Piece(rename(piece.text, names)) for piece in own]) for path, own in sections]


def without_clashes(sections: list[Section]) -> list[Section]:
    """Where two .c files have a private name in common, the second gets its file's name too."""
    result: list[Section] = []
    for path, own in sections:
        taken = declared(result) if path.suffix == ".c" else set()
        clashes = {name for piece in own if not piece.is_global for name in piece.declares & taken}
        result += renamed([(path, own)], {name: f"{path.stem}_{name}" for name in clashes})
    return result


def only_needed(sections: list[Section], wanted: set[str]) -> list[Section]:
    """Leaves out each declaration that nothing in `wanted` leads to."""
    def is_needed(piece: Piece) -> bool:
        return not piece.declares or bool(piece.declares & wanted)

    while True:
        more = wanted.union(*(piece.uses for piece in all_pieces(sections) if is_needed(piece)))
        if more == wanted:
            return [(path, list(filter(is_needed, own))) for path, own in sections]
        wanted = more


def only_used_headers(sections: list[Section], whole: set[Path]) -> list[Section]:
    """Of the files not in `whole`, keeps just what those lead to."""
    needed = only_needed(sections, declared([each for each in sections if each[0] in whole]))
    return [(path, own if path in whole else
             [Piece(piece.text.rstrip() + "\n\n") for piece in own if piece.outline])
            for path, own in needed]


def made_static(piece: Piece) -> Piece:
    """Continuation lines of the parameters move along, to stay under the first."""
    comment, code = piece.text[:piece.code_start], piece.text[piece.code_start:]
    code = re.sub(r"^extern ", "", code)
    head, brace, body = code.partition("{")
    return Piece(comment + "static " + head.replace("\n ", "\n" + " " * 8) + brace + body)


def hidden(sections: list[Section], exported: set[str]) -> list[Section]:
    private = {piece.name for path, own in sections if path.suffix == ".c"
               for piece in own if piece.is_global} - exported
    return [(path, [made_static(piece) if piece.is_global and piece.name in private else piece
                    for piece in own]) for path, own in sections]


def interface_first(header: list[Section]) -> list[Section]:
    """Moves the prototypes of slab.h, which is the last section, above all that it includes."""
    *others, (path, own) = header
    defined = {name: piece for piece in all_pieces(header) if not piece.name
               for name in piece.declares}
    structs = {name for name, piece in defined.items() if piece.outline.startswith("struct")}
    enums = {name for name, piece in defined.items() if piece.outline.startswith(f"enum {name} ")
             and piece.uses & defined.keys() <= piece.declares}
    opening = [piece for piece in own if piece.name and piece.outline.endswith(");")
               and not piece.name.startswith("slab_")
               and piece.uses & defined.keys() <= structs | enums]
    used = {name for piece in opening for name in piece.uses}
    tags = sorted({tag for piece in opening for tag in re.findall(r"struct (\w+)", piece.code)})
    moved = [defined[name] for name in sorted(used & enums)] + opening
    text = "#include <stdbool.h>\n#include <stddef.h>\n\n// These are defined further down.\n"
    text += "".join(f"struct {tag};\n" for tag in tags)
    text += "".join("\n" * (piece.code_start > 0 or piece not in opening) + piece.text
                    for piece in moved)
    return [(path, list(pieces(text))),
            *((place, [piece for piece in rest if piece not in moved])
              for place, rest in [*others, (path, own)])]


def in_reading_order(layers: Iterable[Path], essay: str) -> list[Path]:
    """As the essay lists them, then as it mentions them. The watchers' folder comes last."""
    names = re.findall(r"^// {3}([\w/]+\.c) ", essay, re.MULTILINE) + re.findall(r"\w+\.c", essay)
    names = [Path(name).name for name in names]
    return sorted(layers, key=lambda path: (len(path.parts), (names + [path.name]).index(path.name),
                                            path))


def render(name: str, opening: str, sections: list[Section]) -> str:
    parts = [f"// hartslab {__version__}: {PURPOSES[name]}\n"
             "// MIT licence. `make bundle` joined it from the files that its headings name.\n"
             + opening]
    for path, own in sections:
        text = "".join(piece.text for piece in own).strip()
        if text and PORT_HEADER not in [piece.included for piece in own]:
            parts.append(f"// ==== {path.relative_to(paths.ROOT).as_posix()} ".ljust(100, "="))
        parts.append(text)
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(parts)).rstrip() + "\n"


def generate() -> dict[str, str]:
    """From each file's name to its text."""
    essay = next(pieces((KERNEL / "slab.c").read_text()))
    layers = in_reading_order((KERNEL / "slab").rglob("*.c"), essay.text)
    kmalloc_sources = [path for path in layers if path.name.startswith("kmalloc")]
    slab_sources = [KERNEL / "slab.c", *(path for path in layers if path not in kmalloc_sources)]

    seen: set[Path] = set()
    slab_h = unit([KERNEL / "slab.h"], seen)
    slab_c = without_clashes(unit(slab_sources, set(seen)))
    kmalloc_h = unit([KERNEL / "kmalloc.h"], seen)
    kmalloc_c = without_clashes(unit(kmalloc_sources, seen))

    whole = {path for path in seen if path.name.startswith("kmalloc")}
    kmalloc = only_used_headers(kmalloc_h + kmalloc_c, whole)
    kmalloc_h, kmalloc_c = kmalloc[:len(kmalloc_h)], kmalloc[len(kmalloc_h):]
    borrowed = {piece.name for path, own in kmalloc if path not in whole
                for piece in own if piece.is_global and piece.name}

    exported = declared(slab_h) | borrowed
    slab_c = hidden(only_needed(slab_c, exported), exported)

    # Most kernels have a list of their own, under the same names.
    lists = declared([section for section in slab_h + slab_c if section[0].name == "list.h"])
    names = {name: ("SLAB_" if name.isupper() else "slab_") + name
             for name in lists | borrowed if not name.startswith(OWN_PREFIXES)}

    slab_c = [(path, [piece for piece in own if piece != essay]) for path, own in slab_c]
    files = {"slab.h": ("#pragma once\n", interface_first(slab_h)),
             "slab.c": (f'\n{essay.text}#include "slab.h"\n', slab_c),
             "kmalloc.h": ('#pragma once\n\n#include "slab.h"\n', kmalloc_h),
             "kmalloc.c": ('\n#include "kmalloc.h"\n', kmalloc_c)}
    return {**{name: render(name, opening, renamed(sections, names))
               for name, (opening, sections) in files.items()},
            **{name: (COMMON / name).read_text() for name in COMMON_FILES}}


def current() -> dict[str, str]:
    """An installed copy has the bundle, and not its sources."""
    if paths.IN_CHECKOUT:
        return generate()
    return {name: (paths.BUILD / "bundle" / name).read_text() for name in FILES}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in generate().items():
        (folder / name).write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
