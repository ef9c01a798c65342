"""`hartslab simulate`: starts the simulator of tools/simulator, which reads the options itself."""
from __future__ import annotations

import argparse
import os
import re
import shlex
import subprocess
from pathlib import Path
from typing import Sequence

from hartslab import paths
from hartslab.machine import MAX_HARTS, MachineError

PROGRAM = paths.BUILD / "simulator"
GUEST = paths.KERNEL.with_name("guest.elf")
WIDE_GUEST = paths.BUILD / "wide" / GUEST.relative_to(paths.BUILD)
MOST_HARTS = 64


def needs_wide_guest(arguments: Sequence[str]) -> bool:
    lists = re.findall(r"(?:^| )-j ?([0-9,]+)", " ".join(arguments))
    counts = re.findall(r"\b0*([0-9]{1,3})\b", ",".join(lists))
    return any(MAX_HARTS < int(count) <= MOST_HARTS for count in counts)


def build(target: str, problem_if_installed: str) -> None:
    if not paths.IN_CHECKOUT:
        raise MachineError(f"{problem_if_installed}; use `make simulate` in a checkout")
    # Relative, because make cannot take a name with a space.
    folder = os.path.relpath(paths.BUILD, paths.ROOT)
    given = [] if "MAKELEVEL" in os.environ else [f"BUILD={folder}"]
    if subprocess.run(["make", "-s", *given, target], cwd=paths.ROOT).returncode != 0:
        raise MachineError("cannot build the simulator")


def command(arguments: Sequence[str]) -> list[str]:
    """The command line that simulates with these arguments. Builds what it lacks."""
    if not (PROGRAM.exists() and GUEST.exists()):
        build("simulator", "this copy was installed without the simulator")
    if needs_wide_guest(arguments):
        build("wide-guest", f"an installed simulator has at most {MAX_HARTS} harts")
    return [str(PROGRAM), str(GUEST), str(WIDE_GUEST), *arguments]


def main(argv: list[str]) -> int:
    try:  # make hands ARGS over in the environment, so that no shell expands it
        argv = [*argv, *shlex.split(os.environ.get("HARTSLAB_ARGS", ""))]
    except ValueError as error:
        raise MachineError(f"cannot split ARGS into words: {error}") from error
    parser = argparse.ArgumentParser("hartslab simulate", add_help=False, allow_abbrev=False)
    parser.add_argument("--trace", type=Path)
    options, rest = parser.parse_known_args(argv)
    words = command(rest)
    if options.trace:  # its script lasts as long as this process
        from hartslab.replay.script import script_for
        return subprocess.call([*words[:3], f"--script={script_for(options.trace).file}", *rest])
    os.execv(words[0], words)
