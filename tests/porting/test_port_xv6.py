"""`hartslab port xv6`, on a miniature of our own making that has the identifiers it looks for."""
import re
import shutil
import subprocess

import pytest

from hartslab import paths
from hartslab.port import plan
from host_commands import hartslab, run

SLABCHECK = paths.ROOT / "tools/slabcheck"
MINIATURE = paths.ROOT / "tests/porting/miniature"
COURSE = paths.ROOT / "tests/porting/course"  # what the miniature needs to be a template


def contents(tree):
    return {path: path.read_bytes() for path in tree.rglob("*") if path.is_file()}


def port(tree, *options):
    return hartslab("port", "xv6", tree, *options)


@pytest.fixture
def tree(tmp_path):
    return shutil.copytree(MINIATURE, tmp_path / "my xv6")


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def run_kernel(tree):
    done = run("make", "-s", "-j2", "run", cwd=tree)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_files_come_from_a_cache_that_kalloc_can_shrink_and_the_log_is_good(tree, need):
    need("cc")
    assert run_kernel(tree).endswith("4 files, 0 pages lost\n")
    assert port(tree, "--log").returncode == 0
    log = run_kernel(tree)
    assert log.endswith("600 files, 0 pages lost\n") and "Alloc request on cache pipe" in log
    checked = run(SLABCHECK, "-", input=log)
    assert checked.returncode == 0 and "601 allocations" in checked.stdout, checked.stdout


@pytest.mark.rest
def test_it_compiles_for_riscv_with_small_frames_and_no_lock_on_the_fast_path(tree, toolprefix):
    assert port(tree, "--cost").returncode == 0
    subprocess.run([f"{toolprefix}gcc", "-O2", "-Wall", "-Werror", "-mcmodel=medany",
                    "-ffreestanding", "-nostdlib", "-fstack-usage", "-r",
                    *tree.glob("kernel/slab*.c"), "-o", "all.o"], cwd=tree, check=True)
    frames = dict(re.findall(r":([\w.]+)\t(\d+)", next(tree.glob("*slab.su")).read_text()))
    del frames["kmem_for_each_cache"]  # it holds the statistics, and calls no layer
    assert max(map(int, frames.values())) <= 512, "xv6's stacks are one page"
    undefined = run(f"{toolprefix}nm", "-u", tree / "all.o").stdout.split()
    assert set(undefined) - {"U", "memset", "memcpy"} == {"kalloc", "kfree", "kmalloc", "printf",
                                                          "panic"}
    code = run(f"{toolprefix}objdump", "--disassemble=kmem_cache_alloc", tree / "all.o").stdout
    assert "\tret" in code and "\tamo" not in code and "\tlr." not in code


def test_a_dry_run_shows_what_a_run_does_and_a_second_run_does_nothing(tree, tmp_path):
    before = contents(tree)
    diff = port(tree, "--dry-run").stdout
    assert contents(tree) == before
    patched = shutil.copytree(tree, tmp_path / "patched")
    subprocess.run(["patch", "-s", "-p1"], cwd=patched, input=diff, text=True, check=True)
    assert port(tree).returncode == 0
    after = contents(tree)
    assert after == {tree / path.relative_to(patched): data
                     for path, data in contents(patched).items()}
    assert "already ported" in port(tree).stdout and contents(tree) == after


def test_windows_line_ends_are_kept(tree):
    pipe = tree / "kernel/pipe.c"
    pipe.write_bytes(pipe.read_bytes().replace(b"\n", b"\r\n"))
    assert port(tree).returncode == 0
    edited = pipe.read_bytes()
    assert b"pipe_cache" in edited and edited.count(b"\n") == edited.count(b"\r\n")


@pytest.mark.parametrize("name, old, new, place", [
    ("kernel/main.c", "kinit();", "", "kernel/main.c:"),
    ("kernel/pipe.c", "pipeclose", "pipe_close",
     "kernel/pipe.c: there is no definition of pipeclose"),
    ("kernel/file.c", "ref = 1;", "ref = opened = 1;", "would lose its use of opened"),
    ("kernel/uart.c", "void", "int kmem_init;\nvoid", "uart.c:9: the port defines kmem_init"),
    ("kernel/defs.h", "struct pipe;", "struct slab {int a;};", "the port defines struct slab"),
    ("kernel/memlayout.h", "RAM_PAGES *", "pages_found *", "PHYSTOP should be a constant"),
    ("kernel/syscall.h", "SYS_sync", "SYS_slabinfo", "there is a system call slabinfo already"),
    ("Makefile", "OBJS", "OBJECTS", "Makefile: there is no list OBJS"),
])
def test_what_it_does_not_understand_is_named_and_nothing_is_written(tree, name, old, new, place):
    change(tree / name, old, new)
    before = contents(tree)
    done = port(tree, "--commands")
    assert done.returncode == 1 and place in done.stderr and contents(tree) == before


@pytest.mark.parametrize("old, new, cause", [
    ("kernel/kalloc.c", "kernel/memory/kalloc.c", "memory/kalloc.c: the port needs this as"),
    ("kernel", "lab 1/kernel", "my xv6/lab 1?"),
    ("kernel/main.c", "x86.h", "xv6 for the x86"),
])
def test_another_layout_is_named(tree, old, new, cause):
    (tree / new).parent.mkdir(exist_ok=True)
    (tree / old).rename(tree / new)
    done = port(tree)
    assert done.returncode == 1 and cause in done.stderr


@pytest.mark.rest
def test_a_fork_with_printk_a_kmalloc_a_race_detector_and_more_in_filealloc(tree):
    for path in *tree.glob("kernel/*"), tree / "Makefile":
        path.write_text(re.sub(r"\bprintf\b", "printk", path.read_text()))
    (tree / "kernel/printf.c").rename(tree / "kernel/printk.c")
    change(tree / "kernel/uart.c", "void uart", "int kmalloc;\nvoid uart")
    change(tree / "Makefile", "run:", "$(OBJS): EXTRA := $(KCSANFLAG)\nCFLAGS += $(EXTRA)\nrun:")
    change(tree / "kernel/file.c", "    for (", '    printk("(%d)\\n", 1);\n    for (')
    assert "kmalloc() is left out: kernel/uart.c" in port(tree).stderr
    output = run_kernel(tree)
    assert output.endswith("600 files, 0 pages lost\n") and output.count("(1)") == 600
    commands = subprocess.check_output(["make", "-nB", "KCSANFLAG=-fwatch"], cwd=tree, text=True)
    watched = re.findall(r"-fwatch .*/(\w+)\.c", commands)
    assert "file" in watched and not [name for name in watched if "slab" in name]


def test_what_sets_a_new_file_up_is_kept(tree):
    source = tree / "kernel/file.c"
    source.write_text(re.sub(r"(?s)for \(int slot.*?\n    }", """struct file *it;
    for (it = ftable.file; it < ftable.file + NFILE; it++)
        if (it->ref == 0) { it->ref = 1; it->off = FIRST; note(it, "new"); return it; }""",
                             source.read_text()))
    assert port(tree).returncode == 0
    assert re.search(r'zalloc[^}]*it->off = FIRST;\s*note\(it, "new"\);', source.read_text())


def test_files_stay_in_a_table_that_others_use(tree):
    change(tree / "kernel/file.c", "ftable.lock = 0", "ftable.file[0].ref = 0")
    before = (tree / "kernel/file.c").read_text()
    assert "files get no cache: kernel/file.c:12: this uses" in port(tree).stderr
    assert (tree / "kernel/file.c").read_text() == before


def test_the_commands_take_free_numbers_and_compile(tree, toolprefix):
    assert port(tree).returncode == 0 and port(tree, "--commands").returncode == 0
    assert "already ported" in port(tree, "--commands").stdout
    assert port(tree, "--log").returncode == 0
    assert "slab_set_logging(true)" in (tree / "kernel/main.c").read_text()
    numbers = dict(re.findall(r"SYS_(\w+) +(\d+)", (tree / "kernel/syscall.h").read_text()))
    assert [numbers[name] for name in ("printfslab", "debugswitch", "slabinfo", "slabbench")] == [
        "37", "38", "39", "40"]
    assert '[SYS_slabinfo] "slabinfo",' in (tree / "kernel/syscall.c").read_text()
    flags = [f"{toolprefix}gcc", "-Wall", "-Wextra", "-Werror", "-ffreestanding", "-I."]
    subprocess.run([*flags, "-fsyntax-only", *tree.glob("user/*.c")], cwd=tree, check=True)
    subprocess.run([*flags, "-nostdlib", "-r", "kernel/syscall.c", "kernel/file.c",
                    "kernel/slab_commands.c"], cwd=tree, check=True)
    undefined = subprocess.check_output([f"{toolprefix}nm", "-u", tree / "a.out"], text=True)
    assert re.findall(r"sys_\w+", undefined) == ["sys_fork"]


def test_an_earlier_port_is_upgraded_and_the_users_changes_are_not_lost(tree):
    assert port(tree).returncode == 0
    wanted = contents(tree)
    older = b"// an older version\n"
    older += plan.STAMP + plan.checksum(older) + b"\n"
    (tree / "kernel/slab.c").write_bytes(older)
    (tree / "kernel/slab_port.h").write_bytes(b"// mine\n" + older)
    (tree / "kernel/slab_defaults.c").unlink()
    change(tree / "Makefile", "kernel/slab_defaults.o ", "")
    change(tree / "kernel/slab_port.c", "static", "/* mine */ static")
    notes = port(tree).stderr
    assert "slab_port.h.orig" in notes and "kept kernel/slab_port.c" in notes
    assert {path.name for path, data in contents(tree).items() if data != wanted.get(path)} == {
        "Makefile", "slab_port.c", "slab_port.h.orig"}
    assert (tree / "kernel/slab_port.h.orig").read_bytes() == b"// mine\n" + older
    assert "SLAB_OBJS += kernel/slab_defaults.o\n" in (tree / "Makefile").read_text()


@pytest.fixture
def template(tree):
    shutil.copytree(COURSE, tree / "kernel", dirs_exist_ok=True)
    shutil.copy(paths.ROOT / "kernel/list.h", tree / "kernel")
    change(tree / "kernel/list.h", "list_init", "INIT_LIST_HEAD")
    change(tree / "Makefile", "kernel/uart.o", "kernel/uart.o kernel/debug.o kernel/slab.o")
    change(tree / "kernel/file.c", '"param.h"\n', '"mp2_checker.h"\n')
    change(tree / "kernel/file.c", "ftable.lock = 0;\n}", 'initlock(&ftable.lock);\n}\n'
           'void fileprint_metadata(void *f) { debug("%s", f ? PRINTED : ""); }')
    change(tree / "kernel/main.c", '    printf("%d', '    sys_printfslab();\n    printf("%d')
    change(tree / "kernel/main.c", '"memlayout.h"', '"memlayout.h"\n#include "mp2_checker.h"')
    return tree


@pytest.mark.rest
def test_the_courses_template_becomes_a_solution_with_its_forbidden_files_unchanged(template):
    before = contents(template)
    assert port(template).returncode == 0
    assert {path.name for path, data in before.items() if path.read_bytes() != data} == {
        "Makefile", "slab.h", "slab.c", "file.c", "kalloc.c", "debug.c", "printf.c", "uart.c",
        "syscall.h", "syscall.c"}
    assert "struct list_head " in (template / "kernel/slab.h").read_text()
    checked = run(SLABCHECK, "--strict", "-", input=run_kernel(template))
    assert checked.returncode == 0 and "600 allocations" in checked.stdout, checked.stdout
    assert "already ported" in port(template).stdout


def test_a_students_work_in_the_template_is_not_replaced(template):
    change(template / "kernel/slab.c", "return 0", "return kalloc()")
    before = contents(template)
    assert "has been worked on" in port(template).stderr and contents(template) == before
