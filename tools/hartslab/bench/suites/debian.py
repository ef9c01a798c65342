"""Unpacks Debian's packages, from the mirror that this machine's apt already uses. Nothing is
installed, and apt's own sources and lists stay as they are."""

import os
from pathlib import Path

from hartslab.bench import BenchError
from hartslab.bench.suites.processes import output_of

RELEASES = ("trixie", "trixie-backports")
KEYS = "/usr/share/keyrings/debian-archive-keyring.gpg"


def cache_folder(name: str) -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "hartslab", name)


class Apt:
    """apt with some options. With none it reads the machine's own lists."""

    def __init__(self, *options: str) -> None:
        self.options = options

    def packages(self, prefix: str) -> list[str]:
        return output_of("apt-cache", *self.options, "pkgnames", prefix).split()

    def unpack(self, package: str, folder: Path) -> str:
        """Gives the package's version."""
        output_of("apt-get", *self.options, "download", package, cwd=folder)
        [archive] = folder.glob(f"{package}_*.deb")
        output_of("dpkg-deb", "--extract", archive, folder)
        return output_of("dpkg-deb", "--field", archive, "Version").strip()


def own_mirror() -> str:
    mirrors = output_of("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    if not mirrors.split():
        raise BenchError("apt's lists name no Debian mirror")
    return mirrors.split()[0]


def private_apt(state: Path) -> Apt:
    """Reads RELEASES from the machine's mirror, and keeps its lists in `state`."""
    mirror = own_mirror()
    for folder in "lists/partial", "parts":
        (state / folder).mkdir(parents=True)
    (state / "sources.list").write_text("".join(
        f"deb [signed-by={KEYS}] {mirror} {release} main\n" for release in RELEASES))
    places = {"Dir::Etc::SourceList": state / "sources.list", "Dir::Cache": state,
              "Dir::Etc::SourceParts": state / "parts", "Dir::State::Lists": state / "lists"}
    settings = "".join(f'{name} "{path}";\n' for name, path in places.items())
    # The machine's hooks are for its own lists, and most of them need root.
    (state / "apt.conf").write_text("#clear APT::Update;\n" + settings)
    apt = Apt(f"-c={state / 'apt.conf'}")
    output_of("apt-get", *apt.options, "--error-on=any", "update")
    return apt
