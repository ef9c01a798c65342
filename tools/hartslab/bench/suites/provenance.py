"""The lines at the top of each CSV file: which machine, versions and command made it."""

import datetime
import platform
import re
from pathlib import Path

from hartslab import paths
from hartslab.bench.suites.processes import first_line
from hartslab.cores import can_pin, core_count
from hartslab.machine import qemu_program


def search_file(path: Path, pattern: bytes) -> str:
    found = re.search(pattern, path.read_bytes()) if path.is_file() else None
    return found[1].decode(errors="replace") if found else "unknown"


def revision() -> str:
    if not (paths.ROOT / ".git").exists():
        return "no git checkout"
    git = "git", "-C", paths.ROOT
    changes = first_line(*git, "status", "--porcelain", "--", "kernel", "user", "ports", "bench",
                         "tools/hartslab/bench")
    commit = first_line(*git, "rev-parse", "--short", "HEAD")
    return commit if changes == "unknown" else f"{commit}, modified"


def provenance(command: str) -> dict[str, str]:
    processor = search_file(Path("/proc/cpuinfo"), rb"model name\s*: (.*)")
    return {
        "command": command,
        "date": datetime.datetime.now(datetime.timezone.utc).strftime("%Y-%m-%d %H:%M UTC"),
        "machine": f"{processor}, {platform.machine()}, {platform.system()} {platform.release()}",
        "cores": str(core_count()),
        "pinned": "yes" if can_pin() else "no",
        "hartslab": revision(),
        "qemu": first_line(qemu_program(), "--version"),
        "compiler": search_file(paths.KERNEL, rb"((?:GNU C\d+|clang version) [\d.]+)"),
    }
