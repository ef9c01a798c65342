"""Does the work of `make install` and `make uninstall`.

PREFIX/lib/hartslab gets what the commands need, laid out as in a checkout, and PREFIX/bin gets
links into it. A record of all that was installed, with digests, lets us replace or remove that and
nothing else.
"""
from __future__ import annotations

import argparse
import contextlib
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Iterator

from hartslab import __version__, paths, simulate
from hartslab.includes import inlined

HOME = Path("lib/hartslab")
RECORD = HOME / "installed-files"
COMMANDS = ("bin/hartslab", "tools/slabcheck", "tools/slabview")
RUNTIME_FILES = ("tools/hartslab/**/*", "tools/slab_gdb.py", "ports/xv6/**/*",
                 "kernel/abi/result_line.h")
MANUAL = ("README.md", "LICENSE", "docs/**/*", "plots/*.png")

HEADERS = Path("include/hartslab")
# Programs may include these in place of hartslab.h.
OTHER_HEADER_NAMES = ("slab.h", "kmalloc.h", "slab_param.h", "slab_stats.h")

# The second folder finds "slab.h" for a program that has none, and never hides a program's own.
# Its flag is -idirafter's long form, since pkgconf would not escape a space after the short one.
PKG_CONFIG = """\
prefix={prefix}
includedir=${{prefix}}/include
libdir=${{prefix}}/lib

Name: hartslab
Description: A per-CPU slab allocator, over POSIX threads
Version: {version}
Cflags: -I${{includedir}} --include-directory-after=${{includedir}}/hartslab -pthread
Libs: -L${{libdir}}{run_path} -lhartslab -pthread
"""


def matching(patterns: tuple[str, ...]) -> Iterator[Path]:
    for pattern in patterns:
        for path in sorted(paths.ROOT.glob(pattern)):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path.relative_to(paths.ROOT)


def files_to_copy(libraries: list[Path]) -> dict[Path, Path]:
    """From the place under PREFIX to the file that goes there."""
    files = {HEADERS / "list.h": paths.ROOT / "kernel/list.h"}
    files.update({HOME / path: path for path in matching(COMMANDS + RUNTIME_FILES)})
    files.update({"share/doc/hartslab" / path: path for path in matching(MANUAL)})
    simulator = [path for path in (simulate.PROGRAM, simulate.GUEST) if path.exists()]
    bundle = sorted((paths.BUILD / "bundle").glob("*.[ch]"))
    for folder, sources in [(HOME / "build", [paths.KERNEL, paths.IMAGE, *simulator]),
                            (HOME / "build/bundle", bundle),
                            (Path("share/hartslab/bundle"), bundle), (Path("lib"), libraries)]:
        files.update({folder / path.name: path for path in sources})
    return files


def links_to_make(libraries: list[Path]) -> dict[Path, Path]:
    links = {Path("bin", Path(command).name): ".." / HOME / command for command in COMMANDS}
    for library in libraries:
        versioned = re.fullmatch(r"((.+\.so)\.\d+)[.\d]+", library.name)
        for name in versioned.groups() if versioned else ():
            links[Path("lib", name)] = Path(library.name)
    return links


def library_header() -> str:
    runs = inlined(paths.ROOT / "ports/linux/hartslab.h", set())
    return "#pragma once\n" + "".join(text for _, text in runs)


def files_to_write(prefix: Path) -> dict[Path, str]:
    # The loader finds a library by itself only in the system's own folders.
    run_path = "" if prefix == Path("/usr") else " -Wl,-rpath,${libdir}"
    return {
        HEADERS / "hartslab.h": library_header(),
        **{HEADERS / name: '#include "hartslab.h"\n' for name in OTHER_HEADER_NAMES},
        Path("lib/pkgconfig/hartslab.pc"): PKG_CONFIG.format(
            prefix=str(prefix).replace(" ", "\\ "), version=__version__, run_path=run_path),
    }


def fingerprint(contents: bytes | Path) -> str:
    """Of a file's bytes, or of where a link leads."""
    return hashlib.sha256(bytes(contents)).hexdigest()


def installed_files(top: Path) -> set[Path]:
    """Those in the record that have not been changed since. An older record has only names."""
    record, ours = top / RECORD, set()
    for line in record.read_text().splitlines() if record.exists() else []:
        name, _, written = line.partition("\t")
        path = top / name
        if path.is_symlink() or path.is_file():
            found = fingerprint(path.readlink() if path.is_symlink() else path.read_bytes())
            if written in ("", found):
                ours.add(Path(name))
    return ours


def uninstall(top: Path) -> int:
    """Returns how many files it removed."""
    names = installed_files(top)
    for name in sorted(names, key=lambda name: name == RECORD):  # last, in case we are stopped
        cached = (top / name.parent / "__pycache__").glob(f"{name.stem}.*.pyc")
        for path in [*cached, top / name]:
            path.unlink()
    ours = {folder for name in names for folder in (name.parent / "__pycache__", *name.parents)
            if "hartslab" in folder.parts}
    for folder in sorted(ours, reverse=True):
        with contextlib.suppress(OSError):  # not there, or it holds somebody else's files
            (top / folder).rmdir()
    return len(names)


def install(top: Path, prefix: Path, libraries: list[Path]) -> None:
    entries: dict[Path, bytes | Path] = {
        **{name: source.read_bytes() for name, source in files_to_copy(libraries).items()},
        **{name: text.encode() for name, text in files_to_write(prefix).items()},
        **links_to_make(libraries),  # last, so that their targets are there
    }
    programs = {HOME / name for name in (*COMMANDS, f"build/{simulate.PROGRAM.name}")}
    theirs = [top / name for name in sorted(set(entries) - installed_files(top))
              if os.path.lexists(top / name)]
    if theirs:
        sys.exit("hartslab: nothing was installed, because it would replace what hartslab did not "
                 "write. Move these away, or choose another PREFIX:\n"
                 + "\n".join(map(str, theirs)))

    uninstall(top)  # an earlier version may have had files that this one has not
    os.umask(0o022)
    for name in entries:
        (top / name).parent.mkdir(parents=True, exist_ok=True)
    (top / RECORD).write_text(f"{RECORD}\n" + "".join(f"{name}\t{fingerprint(contents)}\n"
                                                      for name, contents in entries.items()))
    for name, contents in entries.items():
        if isinstance(contents, Path):
            (top / name).symlink_to(contents)
        else:
            (top / name).write_bytes(contents)
        if name in programs or ".so" in name.suffixes:
            (top / name).chmod(0o755)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["install", "uninstall"])
    parser.add_argument("--prefix", required=True)
    parser.add_argument("--destdir", default="")
    parser.add_argument("libraries", nargs="*", type=Path)
    options = parser.parse_intermixed_args()

    prefix = Path(os.path.abspath(os.path.expanduser(options.prefix)))
    top = Path(os.path.expanduser(options.destdir) + str(prefix))
    try:
        if options.action == "install":
            install(top, prefix, options.libraries)
            print(f"Installed hartslab {__version__}; the commands are in {top / 'bin'}")
        elif uninstall(top):
            print(f"Removed hartslab from {top}")
        else:
            print(f"hartslab is not installed in {top}; nothing was removed")
    except OSError as error:
        sys.exit(f"hartslab: cannot {options.action} in {top}: {error}\n"
                 "Use sudo, or a folder of your own: PREFIX=~/.local")


if __name__ == "__main__":
    main()
