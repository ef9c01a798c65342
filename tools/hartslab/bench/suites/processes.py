"""Runs the host's programs for what they print."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Optional

from hartslab.bench import BenchError


def output_of(*command: object, cwd: Optional[Path] = None, **variables: str) -> str:
    """The variables are added to the program's environment."""
    words = list(map(str, command))
    done = subprocess.run(words, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          env={**os.environ, **variables})
    if done.returncode != 0:
        settings = [f"{name}={value}" for name, value in variables.items() if value]
        raise BenchError(f"'{shlex.join(settings + words)}' failed: {done.stderr.strip()}")
    return done.stdout


def first_line(*command: object) -> str:
    try:
        return output_of(*command).partition("\n")[0] or "unknown"
    except (BenchError, OSError):
        return "unknown"


def require_built(file: Path, target: str) -> None:
    if not file.is_file():
        raise BenchError(f"{file} is not there; `make {target}` in a checkout builds it")
