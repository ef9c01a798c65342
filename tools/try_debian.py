"""Bootstraps a Debian release, and does there what the README tells a new user to do.

The root starts with only make, git and sudo, so the targets have to install all else themselves.
Each command runs in mount and process namespaces of its own: nothing outlives it.
"""
from __future__ import annotations

import argparse
import os
import re
import shlex
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from hartslab.bench import BenchError
from hartslab.bench.suites.debian import own_mirror
from hartslab.bench.suites.processes import output_of
from sources import project_files

CODENAMES = {"12": "bookworm", "13": "trixie", "14": "forky"}
TARGETS = ("qemu", "test", "test-rest", "lint")
USER = "student"
CHECKOUT = f"/home/{USER}/hartslab"
PATH = "/usr/local/bin:/usr/bin:/bin"  # an ordinary user's: no sbin
TYPED = b"slabbench; echo slabbench is done; poweroff\n"
GUEST_SECONDS = 900

ENTER = """set -e
root=$1; shift
mount --bind "$root" "$root"
mount -t proc proc "$root/proc"
mount -t sysfs -o ro sysfs "$root/sys"
mount -t devpts -o newinstance,ptmxmode=666 devpts "$root/dev/pts"
mount -t tmpfs tmpfs "$root/dev/shm"
cd "$root"
mount --move . /  # not a plain chroot, in which a browser cannot make its sandbox
chroot . "$@"
"""

PREPARE = f"""set -e
useradd --create-home --shell /bin/bash {USER}
echo '{USER} ALL=(ALL) NOPASSWD: ALL' > /etc/sudoers.d/{USER}
echo "127.0.1.1 $(uname -n)" >> /etc/hosts
touch /finished
"""

UNPACK = f"""set -e
rm -rf {CHECKOUT} && mkdir {CHECKOUT} && cd {CHECKOUT} && tar -x
git init -q -b main && git add -A
git -c user.name={USER} -c user.email={USER}@localhost commit -q -m 'The sources'
"""


def as_root(*command: str | Path) -> list[str]:
    return [*(["sudo"] if os.geteuid() else []), *map(str, command)]


def inside(root: Path, script: str) -> list[str]:
    """The command that runs a shell script in the root, as the new user."""
    return as_root("unshare", "--mount", "--pid", "--fork", "--kill-child", "sh", "-c", ENTER, "sh",
                   root, "setpriv", f"--reuid={USER}", f"--regid={USER}", "--init-groups",
                   "env", "-i", f"HOME=/home/{USER}", f"USER={USER}", f"PATH={PATH}",
                   "LANG=C.UTF-8", "sh", "-c", script)


def bootstrap(root: Path, suite: str, mirror: str) -> None:
    if root.exists():
        sys.exit(f"hartslab: {root} is there, but is not a finished root. Remove it, or choose "
                 "another ROOTS.")
    root.parent.mkdir(parents=True, exist_ok=True)
    proxies = re.findall(r"^Acquire::https?::Proxy.*", output_of("apt-config", "dump"), re.M)
    subprocess.run(as_root("mmdebstrap", "--mode=root", "--variant=minbase",
                           "--include=make,git,sudo", "--dpkgopt=force-unsafe-io",
                           *(f"--aptopt={proxy}" for proxy in proxies),
                           "--customize-hook=upload /etc/hosts /etc/hosts",
                           f'--customize-hook=chroot "$1" sh -c {shlex.quote(PREPARE)}',
                           suite, root, mirror), check=True)


def copy_sources(root: Path) -> None:
    names = b"\0".join(map(os.fsencode, project_files(untracked=True)))
    archive = subprocess.run(["tar", "-c", "--null", "--files-from=-"], input=names, check=True,
                             stdout=subprocess.PIPE).stdout
    subprocess.run(inside(root, UNPACK), input=archive, check=True)


def boots_and_benchmarks(root: Path) -> bool:
    """Runs `make qemu CPUS=4`, and types at the guest's first prompt."""
    with subprocess.Popen(inside(root, f"cd {CHECKOUT} && make qemu CPUS=4"),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as make:
        assert make.stdin and make.stdout
        watchdog = threading.Timer(GUEST_SECONDS, subprocess.run,
                                   [as_root("kill", "-KILL", str(make.pid))])
        seen, typed = b"", False
        while chunk := make.stdout.read(4096):
            sys.stdout.buffer.write(chunk)
            sys.stdout.flush()
            seen += chunk
            if not typed and re.search(rb"init: starting sh\r?\n.*\$ ", seen, re.DOTALL):
                typed = True
                watchdog.start()
                make.stdin.write(TYPED)
        watchdog.cancel()
    return make.returncode == 0 and bool(re.search(rb"^slabbench is done", seen, re.MULTILINE))


def passes(root: Path, target: str, variables: list[str]) -> bool:
    print(f"=== make {target}", flush=True)
    if target == "qemu":
        return boots_and_benchmarks(root)
    script = f"cd {CHECKOUT} && {shlex.join(['make', target, *variables])}"
    return subprocess.run(inside(root, script), stdin=subprocess.DEVNULL).returncode == 0


def try_release(root: Path, options: argparse.Namespace) -> bool:
    if not (root / "finished").exists():
        bootstrap(root, root.name, options.mirror or own_mirror())
    copy_sources(root)
    # make refuses a variable that its target does not read.
    tests = [f"PYTEST_ARGS={options.pytest_args}"]
    variables = {"test": tests, "test-rest": tests, "lint": [f"FILES={options.files}"]}
    verdicts = {target: passes(root, target, variables.get(target, []))
                for target in options.targets}
    print(f"Debian {options.release}:", ", ".join(
        f"make {target} {'passed' if ok else 'FAILED'}" for target, ok in verdicts.items()))
    return all(verdicts.values())


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", default="stable")
    parser.add_argument("--roots", type=Path, help="keep the root in this folder, and reuse it")
    parser.add_argument("--mirror")
    parser.add_argument("--targets", type=str.split, default=TARGETS)
    parser.add_argument("--pytest-args", default="")
    parser.add_argument("--files", default="", help="what to lint")
    options = parser.parse_args()
    if options.release not in CODENAMES and not re.fullmatch("[a-z]+", options.release):
        sys.exit(f"hartslab: RELEASE must be {', '.join(CODENAMES)}, or a name such as testing, "
                 f"not '{options.release}'")
    if not options.targets or not set(options.targets) <= set(TARGETS):
        sys.exit(f"hartslab: TARGETS must be among {', '.join(TARGETS)}, "
                 f"not '{' '.join(options.targets)}'")
    return options


def main() -> bool:
    options = parse_options()
    suite = CODENAMES.get(options.release, options.release)
    if options.roots:
        return try_release(options.roots.resolve() / suite, options)
    folder = Path(tempfile.mkdtemp(prefix="hartslab-", dir="/var/tmp"))  # /tmp may be nodev
    try:
        return try_release(folder / suite, options)
    finally:
        subprocess.run(as_root("rm", "-rf", "--one-file-system", folder))


if __name__ == "__main__":
    try:
        sys.exit(not main())
    except BenchError as error:
        sys.exit(f"hartslab: {error}. Run `apt-get update`, or name a mirror with MIRROR=URL.")
    except subprocess.CalledProcessError as error:
        step = "mmdebstrap" if "mmdebstrap" in error.cmd else "setting up the root"
        sys.exit(f"hartslab: {step} failed with status {error.returncode}; see above")
