"""Fixtures that build the kernel once and boot it on the image with the test programs."""
import contextlib
import os
import shutil
import socket
import subprocess

import pytest
from host_commands import run

from hartslab import __version__, paths, qemu

# A make that a test starts must not inherit the variables of the `make test` around it.
for inherited in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "MAKEOVERRIDES", "CPUS", "MEM", "SLAB", "PMM",
                  "DEBUG", "FS", "USER_EXTRA", "PYTEST_ARGS", "TIMEOUT", "BUILD", "DESTDIR",
                  "NODES", "EXPECT", "KERNEL_EXTRA"):
    os.environ.pop(inherited, None)
os.environ["PYTHONPATH"] = "tools"


@pytest.fixture(scope="session")
def make():
    """make("run", "CPUS=1") -> CompletedProcess, with both output streams in .stdout."""
    def start(*arguments, cwd=paths.ROOT, check=False, timeout=900, **options):
        build = [f"BUILD={os.path.relpath(paths.BUILD, cwd)}"] if cwd == paths.ROOT else []
        done = subprocess.run(["make", *build, *map(str, arguments)], cwd=cwd, text=True,
                              timeout=timeout, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, **options)
        assert not check or done.returncode == 0, done.stdout
        return done
    return start


@pytest.fixture(scope="session")
def toolprefix(make):
    return make("--eval=prefix: ; @echo $(TOOLPREFIX)", "prefix", check=True).stdout.strip()


@pytest.fixture(scope="session")
def need():
    """need("gnuplot") installs a missing tool, or fails with what to install."""
    def ensure(*names):
        done = run("sh", paths.ROOT / "tools/need", *names)
        assert done.returncode == 0, done.stderr
    return ensure


@pytest.fixture(scope="session")
def built(make):
    """The kernel and both images are up to date."""
    make("test-image", check=True)


@pytest.fixture(scope="session")
def run_guest(built):
    """run_guest("ls\\nps", cpus=1) -> Result(output, ok, reason)"""
    def start(commands, timeout=qemu.DEFAULT_TIMEOUT, image=paths.TEST_IMAGE, **machine):
        return qemu.run(qemu.Machine(image=image, **machine), commands, timeout)
    return start


@pytest.fixture(scope="session")
def guest_output(run_guest):
    """guest_output("ls", cpus=1) -> the console of a run that succeeded, by default with no log."""
    def output(commands, debug=False, **machine):
        result = run_guest(commands, debug=debug, **machine)
        assert result.ok, f"{result.reason}\n{result.output[-4000:]}"
        return result.output
    return output


@pytest.fixture
def boot(built):
    """boot(cpus=1) -> a Guest at its prompt (unless wait=False), which ends with the test."""
    with contextlib.ExitStack() as guests:
        def start(timeout=qemu.DEFAULT_TIMEOUT, wait=True, image=paths.TEST_IMAGE, **machine):
            guest = qemu.Guest(qemu.Machine(image=image, **machine), timeout, wait=wait)
            return guests.enter_context(guest)
        yield start


@pytest.fixture
def port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def gdb(make, port, tmp_path):
    """gdb("break main", "continue") -> what gdb printed, attached to the QEMU at `port`."""
    def session(*commands):
        script = tmp_path / "commands.gdb"
        script.write_text("\n".join(commands) + "\n")
        return make("gdb", f"GDBPORT={port}", f"GDBFLAGS=-nx -batch -x {script}",
                    timeout=120).stdout
    return session


@pytest.fixture(scope="session")
def package(make, tmp_path_factory):
    """The source package, unpacked as a user would, with a space and a colon in its path."""
    archive = tmp_path_factory.mktemp("package") / f"hartslab-{__version__}"
    make("dist", f"PACKAGE={archive}", check=True)
    shutil.unpack_archive(f"{archive}.tar.gz", archive.parent / "lab 2: sources")
    return archive.parent / "lab 2: sources" / archive.name


@pytest.fixture(scope="session")
def prefix(make, package, tmp_path_factory):
    """Where that package is installed."""
    folder = tmp_path_factory.mktemp("installed here")
    make("install", f"PREFIX={folder}", cwd=package, check=True)
    return folder


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if "show" in item.fixturenames:  # it opens slabview's page in a browser
            item.add_marker(pytest.mark.rest)
    # The longest file goes first, so that no worker is left alone with it at the end.
    items.sort(key=lambda item: item.nodeid.partition("::")[0] != "tests/slab/test_slab_host.py")


def pytest_addoption(parser):
    parser.addoption("--rounds", type=int, default=1,
                     help="repeat the course pipelines and the churn this many times")
