"""usage: mutants.py [--list | NAME...]

Plants each bug of planted_bugs.py in a copy of the source, one at a time, and fails unless its test
passes without the bug and fails with it. A failure of the explorer must also repeat from its seed.
"""
from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from planted_bugs import BUGS, Bug

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
VERDICT = re.compile(r"FAILED: .*|\w+Sanitizer: [\w -]*\w|runtime error: .*")


def mutate(bug: Bug) -> str:
    """The text of the bug's file with the bug in it."""
    text = (ROOT / bug.file).read_text()
    for old, new in bug.edits:
        pattern = r"\s+".join(map(re.escape, old.split()))
        text, matches = re.subn(pattern, lambda _: new, text)
        if matches != 1:
            sys.exit(f"mutants: {bug.name} no longer fits {bug.file}: `{old}` occurs {matches} "
                     "times, not once. Bring tests/slab/planted_bugs.py up to date.")
    return text


def run(copy: Path, test: str) -> subprocess.CompletedProcess[str]:
    program, *arguments = f"build/slab-tests/{test}".split()
    build = subprocess.run(["make", f"-j{os.cpu_count()}", "SLAB_TEST_WARNINGS=", program],
                           cwd=copy, capture_output=True, text=True,
                           env={"PATH": os.environ["PATH"]})
    if build.returncode != 0:
        sys.exit(f"mutants: {program} does not build:\n{build.stderr}")
    return subprocess.run([sys.executable, HERE / "launch.py", program, *arguments], cwd=copy,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, timeout=600,
                          env={**os.environ, "TSAN_OPTIONS": "halt_on_error=1"})


def verdict(copy: Path, test: str) -> str | None:
    """How the test fails, if it does."""
    done = run(copy, test)
    found = VERDICT.search(done.stderr)
    if done.returncode == 0 or not found:
        return None
    seed = re.search(r"repeat with: (explore .*)", done.stderr)
    if seed and run(copy, f"explore/{seed[1]}").stderr != done.stderr:
        sys.exit(f"mutants: `{seed[1]}` does not repeat this failure:\n{done.stderr}")
    return found[0]


def main(names: list[str]) -> int:
    mutated = {bug.name: mutate(bug) for bug in BUGS}
    if names == ["--list"]:
        print(*mutated, sep="\n")
        return 0
    if set(names) - set(mutated):
        sys.exit(__doc__)
    bugs = [bug for bug in BUGS if bug.name in names or not names]
    caught = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(ROOT / "Makefile", copy)
        for part in "kernel", "ports", "tests/slab", "mk", "tools":
            shutil.copytree(ROOT / part, copy / part)
        for test in sorted({bug.test for bug in bugs}):
            done = run(copy, test)
            if done.returncode != 0:
                sys.exit(f"mutants: `{test}` fails with no bug planted:\n{done.stderr}")
        for bug in bugs:
            (copy / bug.file).write_text(mutated[bug.name])
            found = verdict(copy, bug.test)
            shutil.copyfile(ROOT / bug.file, copy / bug.file)
            caught += found is not None
            print(f"{bug.name:35}{bug.test}\n    {found or 'NOT CAUGHT'}", flush=True)
    print(f"{caught} of {len(bugs)} planted bugs were caught")
    return int(caught < len(bugs))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
