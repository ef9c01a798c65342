"""The page managers and the bitmap slab on the host, against models, under ASan and UBSan.

CLASSIC_SEEDS=1000 makes it a long run.
"""
import os

import pytest

from hartslab import paths
from hartslab.machine import PAGE_ALLOCATORS
from host_commands import run

SEEDS = os.environ.get("CLASSIC_SEEDS", "40")


@pytest.mark.parametrize("command", [*(f"page_model {manager}" for manager in PAGE_ALLOCATORS),
                                     "bitmap_model"])
def test_the_allocator_follows_its_model(make, need, command):
    name, *arguments = command.split()
    need("cc")
    make(f"build/models/{name}", check=True)
    done = run(paths.ROOT / "build/models" / name, *arguments, SEEDS, timeout=300 + int(SEEDS))
    assert done.returncode == 0, done.stderr[-3000:]
