"""usage: lint.py BUILD [FILE or FOLDER...]

Runs every linter on its kind of file; by default on all. BUILD holds compile_commands.json.
"""
from __future__ import annotations

import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sources import project_files

KINDS = {".c": "c", ".h": "header", ".js": "javascript", ".py": "python", ".sh": "shell",
         ".S": "assembly"}
NOISE = re.compile(r"^\d+ warnings? generated\.\n", re.MULTILINE)


def kind_of(file: Path) -> str:
    if file.suffix:
        return KINDS.get(file.suffix, "")
    first_line = file.read_bytes().partition(b"\n")[0]
    if not first_line.startswith(b"#!"):
        return ""
    return "python" if b"python" in first_line else "shell"


def chosen_files(names: list[str]) -> list[Path]:
    if not names:
        return project_files(untracked=True)
    files = []
    for path in (Path(os.path.relpath(name)) for name in names):
        if not path.exists():
            sys.exit(f"lint: {path} does not exist")
        files += sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    return files


def tidy_commands(build: str, sources: list[str]) -> list[list[str]]:
    """Headers are checked through the files that include them."""
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    compiled = {os.path.relpath(entry["file"]) for entry in entries}
    for source in sorted(set(sources) - compiled):
        print(f"lint: no clang-tidy for {source}: none of COMPILED_TARGETS compiles it")
    return [["clang-tidy", "--quiet", "-p", build, name] for name in sources if name in compiled]


def lint_commands(build: str, files: list[Path]) -> list[list[str]]:
    def of_kind(*kinds: str) -> list[str]:
        return [str(file) for file in files if kind_of(file) in kinds]

    typed = [name for name in of_kind("python") if not name.startswith("tests/")]
    # A launcher has no .py, and may have a package's name: mypy must see it on its own.
    modules = [name for name in typed if name.endswith(".py")]
    launchers = [name for name in typed if name not in modules]
    runs = [
        (["mypy", "--strict"], modules),
        *((["mypy", "--strict"], [name]) for name in launchers),
        (["clang-format", "--dry-run", "--Werror"], of_kind("c", "header", "javascript")),
        (["flake8"], of_kind("python")),
        (["shellcheck"], of_kind("shell")),
    ]
    commands = [tool + names for tool, names in runs if names]
    if any(file.parts[0] == "kernel" for file in files):
        commands.append([sys.executable, str(Path(__file__).with_name("layers.py"))])
    return commands + tidy_commands(build, of_kind("c"))


def tool_of(command: list[str]) -> str:
    return Path(command[1]).name if command[0] == sys.executable else command[0]


def passes(command: list[str]) -> bool:
    done = subprocess.run(command, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode != 0:
        print(f"--- {tool_of(command)}\n{NOISE.sub('', done.stdout)}", end="", flush=True)
    return done.returncode == 0


def main(build: str, names: list[str]) -> int:
    files = [file for file in chosen_files(names) if kind_of(file)]
    commands = lint_commands(build, files)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = zip(commands, pool.map(passes, commands))
        failed = {tool_of(command) for command, ok in results if not ok}
    verdict = f"complaints from {', '.join(sorted(failed))}" if failed else "no complaints"
    print(f"lint: {len(files)} files, {verdict}")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
