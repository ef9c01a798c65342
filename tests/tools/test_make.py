"""The make targets and the hartslab command, as scripts use them."""
import json
import os
import re
import shutil
import signal
import subprocess
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from host_commands import HARTSLAB, hartslab, run, script

from hartslab import disk, paths, qemu
from hartslab.machine import Machine, MachineError, qemu_program
from hartslab.transcript import Transcript
from hartslab.userdisk import refresh_disk

COURSE_PROGRAM = """\
#include "kernel/types.h"
#include "user/user.h"
int main(int argc, char *argv[]) { printfslab(); }
"""

# Uses every header of xv6's, and for its own ends some names that our library has too.
XV6_PROGRAM = """\
#include "kernel/param.h"
#include "kernel/types.h"
#include "kernel/stat.h"
#include "user/user.h"
#include "kernel/fs.h"
#include "kernel/fcntl.h"
#include "kernel/syscall.h"
#define NULL 0
typedef int bool;
int yield = 40, format_to = 1;
static int strncmp(int n) { return n + 1; }
int snprintf(char *text) { return strlen(text); }
void die(char *why) { fprintf(2, "%s %d\\n", why, strncmp(yield) + snprintf("x")); }
int main(void) { int unused; die("own names"); }
"""


def processes_naming(marker):
    def command_line(folder):
        try:
            return (folder / "cmdline").read_text(errors="replace")
        except OSError:
            return ""
    return [folder for folder in Path("/proc").glob("[0-9]*") if marker in command_line(folder)]


def test_run_passes_its_variables_on_and_expands_nothing(built, make):
    output = make("run", "CPUS=2", "MEM=64M", "SLAB=locked", "PMM=bestfit", "DEBUG=0",
                  "CMD=echo '$(HOME) \"a  b\"' $?\nmeminfo -m; slabinfo", check=True).stdout
    assert '\n$(HOME) "a  b" 0\n' in output
    assert "hart 1 starting" in output and "hart 2 starting" not in output
    assert "[SLAB]" not in output and "\x1b" not in output
    assert re.search(r"^file .*locked", output, re.MULTILINE)
    assert 14000 < int(re.search(r"manager=bestfit total=(\d+)", output)[1]) < 16384


def test_run_stops_at_the_first_failing_line(built):
    done = hartslab("run", "--cpus=1", "echo first", "cat no\necho later")
    assert done.returncode == 1 and "'cat no' failed with status 1" in done.stderr
    assert "\nfirst\n" in done.stdout and "later" not in done.stdout


@pytest.mark.parametrize("commands, reason", [
    ("poweroff", ""),
    ("echo 'panic: only words'; echo -n '$ '; sleep 2\ntrue", ""),
    ("poweroff 3", "the machine stopped with status"),
    ("poweroff\nls", "the machine stopped with status 0"),
])
def test_how_a_run_ends(run_guest, commands, reason):
    result = run_guest(commands, cpus=1)
    assert result.ok == (not reason) and result.reason.startswith(reason)


def test_a_panic_or_a_refusal_of_qemu_is_the_reason(run_guest, tmp_path, monkeypatch):
    chatty = f'echo qemu-system-riscv64: a remark >&2; exec {qemu_program()} "$@"'
    assert "-nosuch: invalid option" in run_guest("ls", extra=["-nosuch"]).reason
    monkeypatch.setenv("QEMU", str(script(tmp_path / "qemu", chatty)))
    assert run_guest("ls", bootargs=["pmm=nosuch"]).reason.startswith("the kernel panicked")


def test_a_pattern_must_appear_and_not_only_in_the_command(built, make):
    make("run", "CPUS=1", "DEBUG=0", "CMD=echo '$(x)' 42", r"EXPECT=^\$\(x\) \d+$", check=True)
    done = hartslab("run", "--cpus=1", "--expect=hart", "--expect=secret", "echo secret > f")
    assert done.returncode == 1 and "nothing on the console matches 'secret'" in done.stderr


def test_nodes_share_out_every_hart_and_all_of_the_memory():
    assert Machine().node_arguments() == []
    arguments = " ".join(Machine(cpus=5, mem="100M", nodes=3).node_arguments())
    assert re.findall(r"size=(\d+)M -numa \S+cpus=([\d-]+)", arguments) == [
        ("33", "0-0"), ("33", "1-2"), ("34", "3-4")]
    with pytest.raises(MachineError, match="each node needs a hart"):
        Machine(cpus=1, nodes=2).check()


def test_timeout_fails_and_leaves_no_qemu(built, make):
    marker = f"timeout_test={os.getpid()}"
    done = make("run", "CMD=sleep 9999", "TIMEOUT=1", f"BOOTARGS={marker}")
    assert done.returncode != 0 and "timed out" in done.stdout
    assert not processes_naming(marker)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_qemu(built, number):
    marker = f"signal_test={os.getpid()}"
    with subprocess.Popen([*HARTSLAB, "run", "--cpus=1", f"--bootargs={marker}", "sleep 9999"],
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                          stdout=subprocess.PIPE, text=True) as process:
        assert any("sleep 9999" in line for line in process.stdout)
        assert len(processes_naming(marker)) == 2
        process.send_signal(number)
        assert process.wait(60) != 0
    deadline = time.monotonic() + 60
    while processes_naming(marker) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not processes_naming(marker)


def test_extra_programs_build_as_they_stand_in_runs_side_by_side(built, make, tmp_path):
    (tmp_path / "dump.c").write_text(COURSE_PROGRAM)
    (tmp_path / "ls.c").write_text(XV6_PROGRAM)
    before = paths.IMAGE.read_bytes()
    with ThreadPoolExecutor() as pool:
        dump, own, plain = pool.map(lambda more: make("run", "CPUS=1", *more, check=True).stdout, [
            ("CMD=dump", f"USER_EXTRA={tmp_path}/dump.c"),
            ("CMD=ls", f"USER_EXTRA={tmp_path}/ls.c {tmp_path}/dump.c"),
            ("CMD=ls > f; cat f", "DEBUG=0")])
    assert "\n[SLAB] print_kmem_cache end\n" in dump
    assert "\nown names 42\n" in own
    assert "\ninit " in plain and "\ndump " not in plain
    assert paths.IMAGE.read_bytes() == before


@pytest.mark.rest
@pytest.mark.parametrize("setting, message", [
    ("CPUS=33", "CPUS must be from 1 to 32, not '33'"),
    ("CPUS=two", "CPUS must be from 1 to 32, not 'two'"),
    ("NODES=5", "NODES must be from 1 to 4"),
    ("EXPECT=(", "EXPECT must be a regular expression, not '('"),
    ("MEM=1M", "MEM must be a size like"),
    ("SLAB=slub", "SLAB must be one of percpu, locked, not 'slub'"),
    ("PMM=worst", "PMM must be one of"),
    ("DEBUG=yes", "DEBUG must be from 0 to 1"),
    ("TIMEOUT=0", "TIMEOUT must be from 1"),
    ("FS=no.img", "no.img is not there"),
    ("USER_EXTRA=no.c", "no.c does not exist"),
    ("USER_EXTRA=my programs/a.c", "my is not a .c file (a space ends a path)"),
    ("BUILD=my build", "BUILD must name one folder"),
    ("BUILD=", "BUILD must name one folder"),
    ("QEMUEXTRA='", "cannot split QEMUEXTRA"),
    ("QEMUEXTRA=-cpu sifive-e51", "-cpu sifive-e51 has no MMU"),
    ("MACHINE=vf2", "MACHINE must be one of virt, sifive_u, not 'vf2'"),
    ("USER_EXTRA=lab:2/a.c", "USER_EXTRA: make cannot take a path with ':'"),
    ("BUILD=*", "BUILD: make cannot take a path with '*'"),
    ("BOOTARGS=a=1 a=2", "BOOTARGS sets a twice"),
    ("QEMUEXTRA=-append a=1", "use BOOTARGS"),
    ("CMD=", "there is no command to run"),
    ("TOOLPREFIX=no-", "cannot find no-gcc. Check TOOLPREFIX"),
    ("QEMU=no-qemu", "cannot find no-qemu. Check QEMU"),
])
def test_a_bad_variable_is_named(built, make, setting, message):
    done = make("run", "CMD=ls", setting)
    assert done.returncode != 0 and message in done.stdout
    assert "booting" not in done.stdout


@pytest.mark.parametrize("arguments, message", [
    (["SLAB=locked"], "SLAB has no effect on `make all`"),
    (["qemu", "CMD=ls"], "CMD has no effect on `make qemu`; it is for run"),
    (["install", "PERFIX=x"], "PERFIX is no variable of hartslab"),
    (["run", "CMD=ls", "SLAB=locked", "BOOTARGS=slab=percpu"], "both set slab"),
])
def test_a_setting_that_would_do_nothing_is_refused(built, make, arguments, message):
    done = make(*arguments)
    assert done.returncode != 0 and message in done.stdout


def test_a_boot_argument_that_nothing_read_fails_the_run(run_guest):
    result = run_guest("true", cpus=1, bootargs=["slab_hardn=1", "slab_harden=1 slabbug_panic=1"])
    assert "boot argument slab_hardn=1 did nothing" in result.reason
    assert result.output.count("did nothing") == 1


@pytest.mark.parametrize("console, fails", [
    ("[slab] BUG in cache file: double free", True),
    ("[slab] BUG in cache scratch: double free", True),
    ("$ slabbug leak\n[slab] BUG in cache scratch: leak\n[slab] BUG in kfree: 0x8", True),
    ("[slab] SLAB_DEBUG: no cache is called fiel", True),
    ("$ slabbug wrong-cache > f\n[slab] BUG in cache scratch-other: wrong cache", False),
    ("$ grep '[slab] BUG' notes", False),
])
def test_only_a_report_that_slabbug_asked_for_is_no_alarm(console, fails):
    assert bool(qemu.first_alarm(console)) == fails


def test_a_report_of_misuse_fails_the_run(run_guest):
    assert run_guest("slabbug double-free\nslabbug wrong-cache", cpus=1).ok
    assert "BUG in kfree" in run_guest("echo '[slab] BUG in kfree: 0x8'", cpus=1).reason


def test_a_log_that_cannot_be_written_fails_the_run(built):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*HARTSLAB, "run", "--cpus=1", "true"], stdout=full, text=True,
                              stderr=subprocess.PIPE)
    assert done.returncode != 0 and "cannot write the console's output" in done.stderr


def test_only_a_newline_ends_a_command(guest_output):
    assert "\na\u2028b\x85c\n" in guest_output("echo a\u2028b\x85c", cpus=1)


@pytest.mark.parametrize("channel", [os.pipe, lambda: os.openpty()[::-1]], ids=["pipe", "terminal"])
def test_input_that_comes_before_the_boot_arrives_whole(built, tmp_path, channel):
    reading, writing = channel()
    settings = os.isatty(reading) and termios.tcgetattr(reading)
    os.write(writing, b"echo first\npoweroff\n")
    done = subprocess.run([*HARTSLAB, "boot", "--cpus=1", "--debug=0"], stdin=reading, text=True,
                          capture_output=True, cwd=tmp_path, timeout=300)
    assert done.returncode == 0 and "$ echo first\nfirst\n" in done.stdout
    assert not settings or termios.tcgetattr(reading) == settings


def test_clean_removes_only_a_folder_that_we_began(make, tmp_path):
    tree, theirs, ours = tmp_path / "tree", tmp_path / "theirs", tmp_path / "ours"
    for folder in "mk", "kernel/lib":
        shutil.copytree(paths.ROOT / folder, tree / folder)
    shutil.copy(paths.ROOT / "Makefile", tree)
    kept = [theirs / "notes", tree / "fs.img", tree / "compile_commands.json"]
    for path in *kept, tree / "build/kernel.elf":
        path.parent.mkdir(exist_ok=True)
        path.write_text("some work")
    make("clean", cwd=tree, env={**os.environ, "BUILD": str(theirs)}, check=True)
    for target, folder in ("all", theirs), ("clean", theirs), ("clean", "."), ("clean", "new/.."):
        assert "hartslab did not make" in make(target, f"BUILD={folder}", cwd=tree).stdout
    assert all(path.exists() for path in kept) and not (tree / "build").exists()

    make(f"BUILD={ours}", ours / "kernel/list.h.o", "--eval=%.h.o: ; mkdir -p $@", cwd=tree,
         check=True)
    make("clean", f"BUILD={ours}", cwd=tree, check=True)
    assert not ours.exists()


def test_a_builds_progress_stays_out_of_the_log(built, tmp_path):
    (tmp_path / "fresh.c").write_text(COURSE_PROGRAM)
    for options, progress in (["-s"], False), ([], True):
        (tmp_path / "fresh.c").touch()
        done = run("make", *options, "run", "CPUS=1", f"USER_EXTRA={tmp_path}/fresh.c", "CMD=fresh",
                   cwd=paths.ROOT)
        assert done.stdout.lstrip().startswith("OpenSBI"), done.stdout + done.stderr
        assert ("PROGRAM fresh" in done.stderr) == progress


@pytest.mark.parametrize("version, asked", [("10.2.0", True), ("11.0.0", False)])
def test_only_an_older_qemu_is_asked_to_name_threads(built, monkeypatch, version, asked):
    monkeypatch.setattr("hartslab.machine.qemu_version", lambda _: version)
    assert ("debug-threads" in " ".join(Machine().command_line([]))) == asked


def test_an_old_qemu_is_refused(built, tmp_path):
    old = script(tmp_path / "qemu", "echo QEMU emulator version 4.2.1")
    done = hartslab("boot", env={**os.environ, "QEMU": str(old)}, cwd=tmp_path)
    assert done.returncode == 2 and "QEMU 4.2.1 is too old" in done.stderr
    assert list(tmp_path.iterdir()) == [old]


def test_writes_reach_an_image_named_by_fs(built, make, tmp_path):
    image = shutil.copy(paths.IMAGE, tmp_path / "it's a,disk.img")
    make("run", f"FS={image}", "CPUS=1", "CMD=echo kept > note", check=True)
    assert disk.read_files(image)["note"] == b"kept\n"
    with qemu.Guest(qemu.Machine(cpus=1, image=image, persist=True)):
        assert "is in use" in make("run", f"FS={image}", "CMD=ls").stdout
        with pytest.raises(MachineError, match="is in use"):
            refresh_disk(image, paths.IMAGE)


def test_a_shell_that_reports_no_status_can_be_driven(built, make, tmp_path):
    (tmp_path / "sh.c").write_text("""#include "user/user.h"
        int main(void) { char line[99]; for (;;) { printf("$ "); gets(line, 99);
            printf(line[0] == 'x' ? "exec x failed\\n" : "heard %s", line); } }""")
    done = make("run", "CPUS=1", f"USER_EXTRA={tmp_path}/sh.c", "CMD=a\nb", check=True)
    assert done.stdout.endswith("$ a\nheard a\n$ b\nheard b\n$ ")
    assert "'x' failed" in make("run", "CPUS=1", f"USER_EXTRA={tmp_path}/sh.c", "CMD=x").stdout


def test_new_programs_reach_the_users_disk_and_their_files_stay(tmp_path):
    mine, pristine = tmp_path / "fs.img", tmp_path / "pristine.img"
    disk.mkfs(pristine, {"cat": b"cat 1", "help": b"help 1"})
    assert "made" in refresh_disk(mine, pristine)[0]
    disk.update(mine, {"note": b"my note", "help": b"my help", "new": b"my new"})

    disk.mkfs(pristine, {"cat": b"cat 2", "help": b"help 2", "new": b"new", "wc": b"wc"})
    [note] = refresh_disk(mine, pristine)
    assert "kept your own help, new" in note
    assert disk.read_files(mine) == {"cat": b"cat 2", "help": b"my help", "new": b"my new",
                                     "note": b"my note", "wc": b"wc"}


def test_a_full_or_damaged_disk_loses_nothing(tmp_path):
    mine, pristine = tmp_path / "fs.img", tmp_path / "pristine.img"
    disk.mkfs(pristine, {"big": bytes(200_000), "small": b"fits"})
    disk.mkfs(mine, {"note": b"my note"}, blocks=150, inodes=32)
    [note] = refresh_disk(mine, pristine)
    assert "not updated" in note and "big" in note
    assert disk.read_files(mine) == {"note": b"my note", "small": b"fits"}

    mine.write_bytes(b"not an image" * 999)
    with pytest.raises(MachineError, match="Nothing was changed"):
        refresh_disk(mine, pristine)
    assert mine.read_bytes() == b"not an image" * 999


@pytest.mark.parametrize("piece", [1, 2, 3, 7, 999])
def test_the_transcript_does_not_depend_on_how_the_bytes_come(piece):
    data = "é\r\n\x1b[2J\x1b]133;D;-1\a$ exit\r\n\x1b]133;D;3\a\r\n\x1b]133;D;0\a$ ".encode()
    transcript = Transcript()
    for start in range(0, len(data), piece):
        transcript.feed(data[start:start + piece])
    assert transcript.text == "é\n\x1b[2J$ exit\n$ "
    assert transcript.prompts == [(6, -1), (13, 3)]


def test_help_and_the_manual_agree(make):
    listed = re.findall(r"^  ([\w.-]+)", make("help", check=True).stdout, re.MULTILINE)
    assert {"qemu", "qemu-nox", "qemu-gdb", "print-gdbport", "run", "test", "clean", "install",
            "CPUS", "USER_EXTRA", "SLAB_DEBUG"} <= set(listed)
    manual = "".join(page.read_text() for page in (paths.ROOT / "docs").glob("*.md"))
    assert [name for name in listed if not re.search(rf"(`|make ){name}\b", manual)] == []


def test_print_gdbport_prints_only_a_port(make):
    assert 1024 < int(make("print-gdbport", check=True).stdout) < 65536


@pytest.mark.rest
def test_compile_commands_cover_the_kernel_and_the_programs(make):
    make("compile_commands.json", check=True)
    entries = json.loads((paths.ROOT / "compile_commands.json").read_text())
    arguments = {os.path.relpath(entry["file"], paths.ROOT): entry["arguments"]
                 for entry in entries}
    sources = {str(path.relative_to(paths.ROOT))
               for folder in ("kernel", "user") for path in (paths.ROOT / folder).rglob("*.c")}
    assert sources <= set(arguments)
    assert "-Iports/kernel" in arguments["kernel/slab.c"]


def test_another_toolchain_compiles_again(make, toolprefix, tmp_path):
    (tmp_path / "other-gcc").symlink_to(shutil.which(f"{toolprefix}gcc"))
    build = [f"BUILD={tmp_path}/out", tmp_path / "out/kernel/debug.c.o"]
    assert [("  CC " in make(*build, *more, check=True).stdout)
            for more in ([], [], [f"TOOLPREFIX={tmp_path}/other-"])] == [True, False, True]
