"""The bundle needs nothing but a port, and takes few names from the kernel that it joins."""
import platform
import re
import shutil
import subprocess

import pytest

from hartslab import paths
from hartslab.port import bundle
from host_commands import run

HOBBY = paths.ROOT / "tests/porting/hobby"
STRICT = ["-Wall", "-Wextra", "-Werror", "-fno-strict-aliasing"]
KMALLOC_NAMES = re.findall(r"^\w.*?(\w+)\(", (paths.ROOT / "kernel/kmalloc.h").read_text(),
                           re.MULTILINE)


@pytest.fixture(scope="module")
def bundles(make, need):
    """By the value of WATCH."""
    need("cc")
    make("bundle", check=True)
    make("bundle", "WATCH=0", check=True)
    return [paths.BUILD / "bundle-small", paths.BUILD / "bundle"]


def hobby_kernel(folder, place):
    """Renames kmalloc.h's calls with the manual's own command."""
    for path in *folder.iterdir(), *HOBBY.iterdir():
        shutil.copy(path, place)
    command = re.search(r"^perl .*kfree.*", (paths.ROOT / "docs/porting.md").read_text(),
                        re.MULTILINE)[0]
    for name in KMALLOC_NAMES:
        subprocess.run(command.replace("kfree", name), shell=True, cwd=place, check=True)
    return place


def symbols(path, *options):
    listing = subprocess.check_output(["nm", *options, path], text=True)
    return set(re.findall(r"\w+$", listing, re.MULTILINE))


def test_a_kernel_with_the_usual_names_and_a_poor_printf_gets_a_good_log(bundles, tmp_path):
    assert sorted(path.name for path in bundles[1].iterdir()) == sorted(bundle.FILES)
    kernel = hobby_kernel(bundles[1], tmp_path)
    subprocess.run(["gcc", *STRICT, "-c", *kernel.glob("*.c")], cwd=kernel, check=True)
    subprocess.run(["gcc", *kernel.glob("*.o")], cwd=kernel, check=True)
    log = subprocess.check_output([kernel / "a.out"], text=True)
    verdict = run(paths.ROOT / "tools/slabcheck", "-", input=log)
    assert verdict.returncode == 0 and "40 allocations" in verdict.stdout, verdict.stdout
    assert "[slab] BUG" in subprocess.check_output([kernel / "a.out", "twice"], text=True)

    defined = symbols(kernel / "slab.o", "-g", "--defined-only")
    assert {"kmem_init", "kmem_cache_alloc", "print_kmem_cache"} <= defined
    assert [name for name in defined if not re.match(r"(print_)?kmem_|slab_", name)] == []
    assert not [name for name in symbols(kernel / "slab.o", "-u") if name.startswith("my_")]


@pytest.mark.parametrize("watch, flags", [(0, ["-Os"]), (1, ["-O0", "-DSLAB_WATCH=0"])])
def test_without_the_watchers_it_prints_nothing_and_a_bad_free_panics(bundles, tmp_path, watch,
                                                                      flags):
    kernel = hobby_kernel(bundles[watch], tmp_path)
    subprocess.run(["gcc", *STRICT, *flags, *kernel.glob("*.c")], cwd=kernel, check=True)
    assert subprocess.check_output([kernel / "a.out"]) == b""
    assert b"[SLAB]" not in (kernel / "a.out").read_bytes()
    done = run(kernel / "a.out", "twice")
    assert done.returncode == 1 and "panic: a slab object was freed twice" in done.stdout


@pytest.mark.parametrize("compiler, flags", [
    ("riscv", "-std=gnu99"),
    ("riscv", "-march=rv32imac -mabi=ilp32"),
    pytest.param("host", "-m32 -fno-pie -fno-stack-protector",
                 marks=pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86")),
])
def test_it_needs_two_headers_two_functions_and_no_libgcc(bundles, toolprefix, tmp_path, compiler,
                                                          flags):
    gcc = f"{toolprefix}gcc" if compiler == "riscv" else "gcc"
    own = subprocess.check_output([gcc, "-print-file-name=include"], text=True).strip()
    kernel = hobby_kernel(bundles[1], tmp_path)
    (kernel / "main.c").unlink()
    for name in "stdbool.h", "stddef.h":
        shutil.copy(f"{own}/{name}", kernel)
    subprocess.run([gcc, *STRICT, *flags.split(), "-nostdinc", "-isystem.", "-nostdlib", "-r",
                    *kernel.glob("*.c")], cwd=kernel, check=True)
    assert symbols(kernel / "a.out", "-u") - {"memset", "memcpy"} == {"kalloc", "kfree", "cprintf",
                                                                      "panic"}


@pytest.mark.rest
@pytest.mark.parametrize("watch", [0, 1])
def test_it_works_when_clang_compiles_it(bundles, need, tmp_path, watch):
    need("clang")
    kernel = hobby_kernel(bundles[watch], tmp_path)
    subprocess.run(["clang", *STRICT, *kernel.glob("*.c")], cwd=kernel, check=True)
    subprocess.run([kernel / "a.out"], stdout=subprocess.DEVNULL, check=True, timeout=60)


def test_it_reads_from_the_interface_down_through_the_essays_layers(bundles):
    header, source = ((bundles[1] / name).read_text() for name in ("slab.h", "slab.c"))
    assert header.index("kmem_cache_destroy(") < header.index('#include "slab_port.h"')
    listed = re.findall(r"^//   (\w+\.c) ", source, re.MULTILINE)
    joined = re.findall(r"^// ==== \S*/(\w+\.c) ", source, re.MULTILINE)
    assert len(listed) > 3 and joined[:len(listed)] == listed
