"""Installing missing tools, the lint and the CI script, each against stand-ins for what it runs."""
import os
import re
import shutil
import sys

import pytest
from host_commands import hartslab, run, script

from hartslab import paths

LINTERS = {"clang-format", "clang-tidy", "flake8", "mypy", "shellcheck"}

# Writes down its arguments, and "installs" the compiler and QEMU.
APT_GET = """
echo "$*" >> "$PATH/apt.log"
case "$*" in *install*)
    for tool in riscv64-unknown-elf-gcc qemu-system-riscv64; do ln -s env "$PATH/$tool"; done
esac
"""


@pytest.fixture
def system(tmp_path):
    """A PATH like that of a new Debian machine, with root's rights."""
    for tool in "sh", "grep", "env", "ln", "tr", "sort", "tail":
        (tmp_path / tool).symlink_to(shutil.which(tool))
    script(tmp_path / "id", "echo 0")
    script(tmp_path / "apt-get", APT_GET)
    return tmp_path


def need_on(system, *names, **variables):
    done = run(paths.ROOT / "tools/need", *names, env={"PATH": str(system), **variables})
    log = system / "apt.log"
    return done, log.read_text().splitlines() if log.exists() else []


@pytest.mark.parametrize("candidate, package", [("(none)", "qemu-system-misc"),
                                                ("1:10.0", "qemu-system-riscv")])
def test_missing_tools_are_installed_once(system, candidate, package):
    script(system / "apt-cache", f"echo '  Candidate: {candidate}'")
    done, calls = need_on(system, "riscv-gcc", "qemu", "grep")
    assert done.returncode == 0 and f"installing gcc-riscv64-unknown-elf {package}" in done.stderr
    assert calls[0].endswith(" update") and calls[1].endswith(f"-elf {package}")

    again, all_calls = need_on(system, "riscv-gcc", "qemu")
    assert (again.returncode, again.stderr, all_calls) == (0, "", calls)


@pytest.mark.parametrize("library, listed, package", [
    ("libmimalloc.so", "libmimalloc-dev libmimalloc2.0", "libmimalloc2.0"),
    ("libmimalloc.so", "libmimalloc3 libmimalloc2.0 libmimalloc-dev", "libmimalloc3"),
    ("libtcmalloc_minimal.so", "libtcmalloc-minimal4t64", "libtcmalloc-minimal4t64"),
])
def test_a_library_is_found_whatever_its_version(system, library, listed, package):
    script(system / "apt-cache", f"printf '%s\\n' {listed}")
    script(system / "ldconfig", f"[ -e {system}/qemu-system-riscv64 ] && echo '\t{library}.7 (x)'")
    done, calls = need_on(system, library)
    assert done.returncode == 0 and calls[1].endswith(f"recommends {package}")
    assert need_on(system, library)[1] == calls


def test_a_library_that_apt_lacks_is_named(system):
    script(system / "apt-cache", "")
    done, calls = need_on(system, "libnosuch.so")
    assert done.returncode == 1 and "libnosuch.so (apt has no package for it)" in done.stderr
    assert len(calls) == 1


def test_a_package_counts_under_any_name_that_it_provides(system):
    script(system / "dpkg-query", "echo 'installed libx4t64 liby (= 1), libx4 '\n"
                                  "echo 'config-files gone  '")
    for name, there in ("libx4t64", True), ("libx4", True), ("libx", False), ("gone", False):
        assert (need_on(system, name, AUTO_INSTALL="0")[0].returncode == 0) == there, name


def test_without_dpkg_what_is_there_is_found(system):
    script(system / "gcc", 'read -r line; [ "$line" != "#include <elfutils/libdw.h>" ]')
    script(system / "python3", '[ "$2" != "import wheel" ]')
    for command in "xz", "node", "dtc", "riscv64-linux-gnu-gcc":
        script(system / command, "")
    done, _ = need_on(system, "libunicorn-dev", "libdw-dev", "python3-pip", "python3-wheel",
                      "nodejs", "xz-utils", "device-tree-compiler", "gcc-riscv64-linux-gnu",
                      AUTO_INSTALL="0")
    assert "missing: libdw-dev python3-wheel (" in done.stderr


def test_ubuntus_snap_is_not_taken_for_chromium(system):
    script(system / "apt-cache", "[ $2 = chromium-browser ] && echo '  Candidate: 2:1snap1'")
    done, calls = need_on(system, "chromium", "chromium-driver")
    assert done.returncode == 1 and "apt has no package" in done.stderr and len(calls) == 1


@pytest.mark.parametrize("in_ci", ["", "true"])
def test_only_ci_insists_on_the_optional_tools(make, tmp_path, in_ci):
    script(tmp_path / "need", 'case "$*" in --pytest-python) echo echo ;; *peer*) exit 1 ;; esac')
    done = make("test-rest", f"NEED={tmp_path}/need", "MAKE=true", "TEST_WANTS=peer",
                env={**os.environ, "CI": in_ci})
    assert (done.returncode == 0) == ("-m pytest" in done.stdout) == (not in_ci)


@pytest.mark.parametrize("missing, arguments, passed_on", [
    ("nothing", "", "--numprocesses auto"), ("xdist", "", "-m not"),
    ("nothing", "-k grep", "-k grep")])
def test_the_whole_suite_runs_in_parallel_if_it_can(make, tmp_path, missing, arguments, passed_on):
    script(tmp_path / "need", f'case "$*" in --pytest-*) echo echo ;; *{missing}*) exit 1 ;; esac')
    done = make("test", f"NEED={tmp_path}/need", "MAKE=true", f"PYTEST_ARGS={arguments}")
    assert done.stdout.splitlines()[-1].split()[:4] == ["-m", "pytest", *passed_on.split()]


@pytest.mark.parametrize("destdir", ["", "stage"])
def test_install_asks_for_what_its_commands_need_and_goes_on_without(make, tmp_path, destdir):
    need = script(tmp_path / "need", 'case "$*" in *qemu*) echo "missing: $*"; exit 1 ;; esac')
    output = make("install", f"NEED={need}", "MAKE=true", "PYTHON=echo", f"DESTDIR={destdir}",
                  check=True).stdout
    assert ("missing: qemu gnuplot pkg-config\nGoing on" in output) == (not destdir)
    assert "install.py install" in output


@pytest.mark.parametrize("option, complaint", [
    ("--release=7.1", "RELEASE must be"), ("--release=../x", "RELEASE must be"),
    ("--targets=qemu tset", "TARGETS must be among"), ("--release=13", "not a finished root"),
])
def test_trying_debian_refuses_before_it_changes_anything(tmp_path, option, complaint):
    (tmp_path / "trixie").mkdir()
    done = run(sys.executable, paths.ROOT / "tools/try_debian.py", option, f"--roots={tmp_path}",
               "--mirror=file:/none")
    assert done.returncode == 1 and complaint in done.stderr
    assert list(tmp_path.rglob("*")) == [tmp_path / "trixie"]


def test_sudo_is_used_by_others_than_root(system):
    script(system / "id", "echo 1000")
    assert "there is no sudo" in need_on(system, "qemu")[0].stderr
    script(system / "sudo", 'echo "sudo $1" >> "$PATH/apt.log"; shift; exec "$@"')
    done, calls = need_on(system, "qemu")
    assert done.returncode == 0 and calls[::2] == ["sudo -n", "sudo -n"]


@pytest.mark.parametrize("apt_get, variables, why", [
    (APT_GET, {"AUTO_INSTALL": "0"}, "AUTO_INSTALL is 0"),
    (None, {}, "there is no apt here"),
    ("exit 100", {}, "apt-get failed"),
    ("exit 0", {}, "still not found"),
], ids=["turned off", "no apt", "apt fails", "apt does not help"])
def test_otherwise_the_packages_are_named(system, apt_get, variables, why):
    (system / "apt-get").unlink()
    if apt_get:
        script(system / "apt-get", apt_get)
    done, calls = need_on(system, "riscv-gcc", "gnuplot", **variables)
    assert done.returncode == 1 and why in done.stderr and calls == []
    assert "sudo apt-get install gcc-riscv64-unknown-elf gnuplot-nox" in done.stderr


@pytest.mark.parametrize("target, tools", [
    ("lint", LINTERS), ("test", {"qemu", "cc", "gdb", "device-tree-compiler"}),
    ("test-rest", LINTERS | {"qemu", "chromium"}), ("dist", {"python"}),
])
def test_a_target_asks_for_its_tools(make, target, tools):
    commands = make("--dry-run", "MAKE=true", target, check=True).stdout
    asked = " ".join(re.findall(r"^sh tools/need (.*)", commands, re.MULTILINE)).split()
    assert tools <= set(asked)
    assert target != "test" or not set(asked) & {*LINTERS, "chromium"}
    assert ("git" in asked) == (paths.ROOT / ".git").exists()


def test_the_boards_tool_asks_for_its_compiler(make):
    program = os.path.relpath(paths.BUILD / "describe_machine", paths.ROOT)
    assert "sh tools/need cc\n" in make("--dry-run", "--always-make", program, check=True).stdout


def test_another_toolchain_is_found(system):
    script(system / "riscv64-linux-gnu-gcc", "")
    assert need_on(system, "--toolprefix")[0].stdout == "riscv64-linux-gnu-\n"
    done, calls = need_on(system, "riscv-gcc")
    assert (done.returncode, calls) == (0, [])


def test_a_python_without_pytest_is_passed_over(system):
    script(system / "bare-python", "exit 1")
    script(system / "python3", "exit 0")
    assert need_on(system, "--pytest-python", PYTHON="bare-python")[0].stdout == "python3\n"


@pytest.mark.parametrize("lint, summary, test, closing", [
    (0, "12 passed, 1 skipped", 0, "24 passed, 0 failed"),
    (0, "2 failed, 9 passed, 1 error", 1, "18 passed, 6 failed"),
    (1, "12 passed", 0, "24 passed, 1 failed"),
    (0, "no tests ran", 5, "0 passed, 2 failed"),
])
def test_ci_counts_every_kind_of_failure(tmp_path, lint, summary, test, closing):
    script(tmp_path / "make", f"[ $1 = lint ] && exit {lint}\n"
                              f"echo '==== {summary} in 61.5s (0:01:01) ===='; exit {test}")
    done = run("bash", paths.ROOT / ".ci/run",
               env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert done.stdout.splitlines()[-1] == closing
    assert (done.returncode == 0) == closing.endswith(" 0 failed")


@pytest.mark.rest
@pytest.mark.parametrize("name, text, linter", [
    ("good.c", "int one(void)\n{\n    return 1;\n}\n", None),
    ("ugly.h", "int   x ;\n", "clang-format"),
    ("null.c", "int bad(void)\n{\n    int *p = 0;\n    return *p;\n}\n", "clang-tidy"),
    ("unused.py", "import os\n", "flake8"),
    ("untyped.py", "def f(x):\n    return x\n", "mypy"),
    ("unquoted", "#!/bin/sh\nrm $1\n", "shellcheck"),
], ids=lambda value: str(value)[:12])
def test_each_linter_can_complain(need, tmp_path, name, text, linter):
    need(linter or "clang-tidy", "clang-format", "flake8", "bear")
    for settings in ".clang-format", ".clang-tidy":
        shutil.copy(paths.ROOT / settings, tmp_path)
    (tmp_path / name).write_text(text)
    run(paths.ROOT / "tools/compile_commands", "compile_commands.json",
        input="gcc -c good.c null.c", cwd=tmp_path, check=True)
    done = run(sys.executable, paths.ROOT / "tools/lint.py", ".", name, cwd=tmp_path)
    assert done.returncode == bool(linter)
    assert done.stdout.endswith(f"from {linter}\n" if linter else "no complaints\n")


@pytest.mark.parametrize("command", ["bin/hartslab", "tools/slabcheck", "tools/slabview"])
def test_an_old_python_is_told_the_version_needed(command):
    start = ("import runpy, sys; sys.version_info = (3, 6, 9); "
             f"sys.path.insert(0, 'tools'); runpy.run_path({command!r}, run_name='__main__')")
    done = run(sys.executable, "-B", "-c", start, cwd=paths.ROOT)
    assert done.returncode == 1
    assert done.stderr == "hartslab needs Python 3.9 or newer, and this is 3.6\n"


def test_scripts_run_from_a_checkout_made_as_on_windows(need, tmp_path):
    need("git")
    (tmp_path / "tools").mkdir()
    for name in ".gitattributes", "tools/need":
        shutil.copy(paths.ROOT / name, tmp_path / name)
    for command in ["init"], ["add", "."], ["checkout-index", "--all", "--prefix=copy/"]:
        run("git", "-c", "core.autocrlf=true", *command, cwd=tmp_path, check=True)
    assert run(tmp_path / "copy/tools/need", "git").returncode == 0


def test_plot_asks_for_gnuplot(system):
    done = hartslab("plot", "--plots", system, paths.ROOT / "results/scaling.csv",
                    env={"PATH": str(system)})
    assert (system / "apt.log").read_text().endswith(" gnuplot-nox\n")
    assert done.returncode and "gnuplot is not installed" in done.stderr
