"""The check that the kernel's includes point one way, on small trees and through `make lint`."""
import shutil
import sys

import pytest
from host_commands import run

import layers
from hartslab import paths


def complaints(folder, includes_by_file):
    for name, included in includes_by_file.items():
        path = folder / "kernel" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("".join(f"#include {target}\n" for target in included))
    return layers.complaints(folder / "kernel")


def test_includes_may_point_down_and_sideways(tmp_path):
    assert complaints(tmp_path, {
        "fs/a.c": ['"kernel/fs/a.h"', '"b.h"', '"kernel/proc/c.h"', "<stddef.h>"],
        "fs/a.h": [], "fs/b.h": ['"kernel/proc/c.h"'], "proc/c.h": []}) == []


@pytest.mark.parametrize("lower, spelling, upper", [
    ("proc/a.c", '"kernel/fs/b.h"', "fs/b.h"),
    ("proc/a.h", '"../fs/b.h"', "fs/b.h"),
    ("arch/a.S", "<kernel/dev/b.h>", "dev/b.h"),
    ("check/a.c", '"kernel/sys/b.h"', "sys/b.h"),
    ("slab/watch/a.c", '"kernel/file.h"', "file.h"),
])
def test_an_include_that_points_up_is_named(tmp_path, lower, spelling, upper):
    assert complaints(tmp_path, {lower: ["<stddef.h>", spelling], upper: []}) == [
        f"kernel/{lower}:2: includes kernel/{upper}, which lies above it"]


def test_the_port_lies_between_the_slabs_and_the_pages(tmp_path):
    assert complaints(tmp_path, {
        "page/a.c": ['"slab_port.h"'], "slab/b.c": ['"slab_port.h"'], "proc/c.h": [],
        "../ports/kernel/slab_port.h": ['"kernel/proc/c.h"']}) == [
        "ports/kernel/slab_port.h:1: includes kernel/proc/c.h, which lies above it",
        "kernel/page/a.c:1: includes ports/kernel/slab_port.h, which lies above it"]


def test_a_ring_is_named_step_by_step(tmp_path):
    [ring] = complaints(tmp_path, {
        "slab/a.c": ['"watch/b.h"'], "slab/watch/b.c": ['"kernel/slab/c.h"'], "slab/c.h": ['"a.h"'],
        "slab/a.h": [], "slab/watch/b.h": []})
    assert sorted(ring.split("\n    ")) == [
        "kernel/slab/a.c:1: includes kernel/slab/watch/b.h",
        "kernel/slab/c.h:1: includes kernel/slab/a.h",
        "kernel/slab/watch/b.c:1: includes kernel/slab/c.h", "these files form a ring:"]


def test_a_new_folder_needs_a_place(tmp_path):
    assert complaints(tmp_path, {"net/a.c": []}) == [
        "kernel/net/a.c has no place in LAYERS, in tools/layers.py"]


def test_lint_passes_the_kernel_and_fails_a_spoiled_copy(tmp_path):
    shutil.copytree(paths.ROOT / "kernel", tmp_path / "kernel")
    (tmp_path / "compile_commands.json").write_text("[]")
    spoiled = tmp_path / "kernel/arch/boot.S"  # no other linter reads it
    lint = sys.executable, paths.ROOT / "tools/lint.py", ".", spoiled
    done = run(*lint, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    spoiled.write_text('#include "kernel/slab.h"\n')
    done = run(*lint, cwd=tmp_path)
    assert done.returncode == 1 and "boot.S:1: includes kernel/slab.h" in done.stdout
