"""The page managers and the bitmap slab on the host, against models, under ASan and UBSan.

CLASSIC_SEEDS=1000 makes it a long run.
"""
import os
import subprocess

import pytest

from hartslab import paths
from hartslab.machine import PAGE_ALLOCATORS

SEEDS = os.environ.get("CLASSIC_SEEDS", "40")


@pytest.fixture(scope="module")
def host(make, need):
    """host("page_model", "buddy", "3") builds that program, runs it, and gives its output."""
    need("cc")

    def run(name, *arguments):
        make(f"build/models/{name}", check=True)
        done = subprocess.run([paths.ROOT / "build/models" / name, *arguments], text=True,
                              capture_output=True, timeout=300 + int(SEEDS))
        assert done.returncode == 0, done.stderr
        return done.stdout
    return run


def findings(output):
    return dict(line.split(": ", 1) for line in output.splitlines())


@pytest.mark.parametrize("manager", PAGE_ALLOCATORS)
def test_page_manager_follows_the_model(host, manager):
    assert host("page_model", manager, SEEDS) == ""


@pytest.mark.parametrize("manager", PAGE_ALLOCATORS)
def test_check_names_each_corruption(host, manager):
    found = findings(host("page_check", manager))
    assert len(found) == 10
    assert "not merged" in found["unmerged"]
    assert "outside" in found["foreign block"]
    assert "link" in found["back link"]
    assert "count" in found["lost block"]
    assert "overlap" in found["double free"] or "inside" in found["double free"]


def test_bitmap_slab_follows_the_model_and_names_each_corruption(host):
    found = findings(host("bitmap_model", SEEDS))
    assert len(set(found.values())) == len(found) == 6
