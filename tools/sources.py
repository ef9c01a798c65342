"""Which files make up the project, in a clone or in the unpacked source package."""
from __future__ import annotations

import subprocess
from pathlib import Path

# The package has no git to ask, so it carries the list.
LIST_IN_PACKAGE = "MANIFEST"


def project_files(untracked: bool = False) -> list[Path]:
    """Relative to the top folder, which must be the current one."""
    if Path(".git").exists():
        more = ["--others", "--exclude-standard"] if untracked else []
        names = subprocess.run(["git", "ls-files", "-z", "--cached", *more], check=True, text=True,
                               stdout=subprocess.PIPE).stdout.split("\0")
    elif Path(LIST_IN_PACKAGE).exists():
        names = Path(LIST_IN_PACKAGE).read_text().splitlines()
    else:
        raise SystemExit("hartslab: this needs a git clone, or the package that `make dist` makes")
    return sorted({Path(name) for name in names if Path(name).is_file()})
