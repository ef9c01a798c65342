"""The bundle needs nothing but a port, and takes few names from the kernel that it joins."""
import re
import shutil
import subprocess

import pytest

from hartslab import paths
from hartslab.port import bundle
from hartslab.port.csource import pieces

FIRST_PORT = paths.ROOT / "tests/porting/first_contract"


@pytest.fixture(scope="module")
def folder(make, need):
    need("cc")
    make("bundle", check=True)
    return paths.BUILD / "bundle"


def compile_in(place, *arguments):
    subprocess.run(["gcc", "-std=gnu11", "-Wall", "-Wextra", "-Werror", "-fno-strict-aliasing",
                    *arguments], cwd=place, check=True)


def test_a_port_of_the_first_release_works_unchanged(folder, tmp_path):
    assert sorted(path.name for path in folder.iterdir()) == sorted(bundle.FILES)
    for path in *folder.iterdir(), *FIRST_PORT.iterdir():
        shutil.copy(path, tmp_path)
    compile_in(tmp_path, "-O2", *tmp_path.glob("*.c"))
    log = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert log.endswith("all calls worked\n")
    verdict = subprocess.run([paths.ROOT / "tools/slabcheck", "-"], input=log, text=True,
                             stdout=subprocess.PIPE)
    assert verdict.returncode == 0, verdict.stdout


def test_it_needs_no_kmalloc_and_defines_only_names_of_its_own(folder, tmp_path):
    for path in folder / "slab.h", folder / "slab.c", FIRST_PORT / "slab_port.h":
        shutil.copy(path, tmp_path)
    compile_in(tmp_path, "-c", "slab.c")
    symbols = re.findall(r" ([A-Z]) (\w+)", subprocess.check_output(["nm", tmp_path / "slab.o"],
                                                                    text=True))
    defined = {name for kind, name in symbols if kind != "U"}
    documented = {name for name in defined if re.match(r"(print_)?kmem_", name)}
    assert {"kmem_init", "kmem_cache_alloc", "print_kmem_cache"} <= documented
    assert all(name.startswith("slab_") for name in defined - documented)
    assert len(defined - documented) <= 12
    assert not [name for kind, name in symbols if kind == "U" and name.startswith("k")]


@pytest.mark.parametrize("flags", [
    "-ffreestanding", "-std=gnu99", "-march=rv32imac -mabi=ilp32"])
def test_it_needs_no_c_library(folder, toolprefix, tmp_path, flags):
    gcc = f"{toolprefix}gcc"
    own = subprocess.check_output([gcc, "-print-file-name=include"], text=True).strip()
    headers = ["stdbool.h", "stddef.h"] + ["stdint.h"] * (flags != "-ffreestanding")
    for path in *folder.iterdir(), paths.ROOT / "ports/xv6/slab_port.h", *(
            f"{own}/{name}" for name in headers):
        shutil.copy(path, tmp_path)
    subprocess.run([gcc, "-Wall", "-Werror", *flags.split(), "-nostdinc", "-isystem.",
                    "-fsyntax-only", *tmp_path.glob("*.c")], cwd=tmp_path, check=True)


def test_it_reads_from_the_interface_down_through_the_essays_layers(folder):
    header, source = (folder / "slab.h").read_text(), (folder / "slab.c").read_text()
    assert header.index("kmem_cache_destroy(") < header.index('#include "slab_port.h"')
    assert header[:header.index("kmem_cache_create(")].count("\n") < 50
    listed = re.findall(r"^//   (\w+\.c) ", source, re.MULTILINE)
    joined = re.findall(r"^// ==== \S*/(\w+\.c) ", source, re.MULTILINE)
    assert len(listed) > 3 and [name for name in joined if name in listed] == [
        name for name in listed if name in joined]


def test_two_layers_may_have_a_private_name_in_common(need, tmp_path, monkeypatch):
    need("cc")
    layer = '#include "kernel/slab/inner.h"\n#define STEP {0}\nstatic int step(void)\n{{\n' \
            '    return STEP; // one step\n}}\n\nint {1}(void)\n{{\n    return step();\n}}\n'
    sources = {
        "slab.h": "#pragma once\nint kmem_sum(void);\n",
        "slab.c": '// Essay.\n\n#include "slab.h"\n#include "slab/inner.h"\n'
                  "int kmem_sum(void)\n{\n    return first() + second();\n}\n",
        "slab/inner.h": "#pragma once\nint first(void);\nint second(void);\nint unused(void);\n",
        "slab/a.c": layer.format(1, "first"),
        "slab/b.c": layer.format(20, "second"),
        "slab/c.c": layer.format(300, "unused"),
        "kmalloc.h": "",
    }
    for name, text in sources.items():
        (tmp_path / "kernel" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "kernel" / name).write_text(text)
    monkeypatch.setattr(paths, "ROOT", tmp_path)
    monkeypatch.setattr(bundle, "KERNEL", tmp_path / "kernel")
    bundle.main(tmp_path)
    (tmp_path / "main.c").write_text('#include "slab.h"\nint first;\n'
                                     "int main(void) { return kmem_sum(); }\n")
    compile_in(tmp_path, "main.c", "slab.c")
    assert subprocess.run([tmp_path / "a.out"]).returncode == 21
    assert (tmp_path / "slab.c").read_text().count("// one step") == 2


@pytest.mark.parametrize("text, names", [
    ("static bool (*hook)(void);\n", {"hook"}),
    ("void *(wrapped)(struct a *b)\n{\n    return \"}\";\n}\n", {"wrapped"}),
    ("void(wrapped)(int a);\n", {"wrapped"}),
    ("/* a;\n\n b */\nstatic __attribute__((cold, section(\"x\"))) int\nf(int a);\n", {"f"}),
    ("extern struct pair {\n    int a; // }\n} both;\n", {"pair", "both"}),
    ("static const struct {\n    int a;\n} table[] = {\n    {1},\n};\n", {"table"}),
    ("enum colour {\n    RED = 1, // a, b\n    GREEN,\n};\n", {"colour", "RED", "GREEN"}),
    ("#define OPEN(a) \\\n    if (a) {\n", {"OPEN"}),
    ("typedef void (*visitor)(int a);\n", {"visitor"}),
    ("struct forward;\n", set()),
    ("_Static_assert(sizeof(int) == 4, \"\");\n", set()),
])
def test_declarations_are_told_apart(text, names):
    first, second = pieces(text + "int next;\n")
    assert (first.text, first.declares, second.name) == (text, names, "next")
