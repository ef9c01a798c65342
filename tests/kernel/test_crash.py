"""Cuts the power during writes: the image mounts, is sound, and holds every completed write."""
import json
import os
import random
import re
import struct
import time

import pytest

import disks
from hartslab import disk
from hartslab.disk.check import check
from hartslab.disk.image import Image

KILLS = int(os.environ.get("CRASH_KILLS", "6"))
KEPT_STEPS = 4


def step_data(step):
    """What guest/diskwork.c writes in that step."""
    return bytes((i + step) % 251 for i in range(1 + step * 9973 % (40 * 1024)))


def assert_holds_steps(image, done):
    """`done` steps are known to be complete; the next may have got anywhere."""
    assert check(image).problems == []
    tree = disks.tree(image)
    recorded = tree.get("steps", b"")
    count = len(recorded) // 4
    assert count >= done and recorded == struct.pack(f"<{count}I", *range(count))
    for step in range(max(0, count - KEPT_STEPS), count):
        assert tree[f"s{step}/data"] == step_data(step) and f"s{step}/new" not in tree
    assert not any(f"s{step}" in tree for step in range(done - KEPT_STEPS))
    assert step_data(count).startswith(tree.get(f"s{count}/new", b""))
    return count


@pytest.fixture
def image(built, tmp_path):
    disk.mkfs(tmp_path / "fs.img", disks.programs("diskwork"), blocks=600, inodes=64)
    return tmp_path / "fs.img"


@pytest.mark.parametrize("seed", range(KILLS))
def test_killing_qemu(boot, image, seed):
    generator = random.Random(seed)
    machine = dict(image=image, persist=True, cpus=2, debug=False, extra=disks.NO_HOST_SYNC)
    guest = boot(**machine)
    guest.send("diskwork 1000000\n")
    guest.expect(f"^done {generator.randrange(30)}$")
    time.sleep(generator.uniform(0, 0.02))
    guest.kill()
    done = len(re.findall(r"^done \d+$", guest.output, re.MULTILINE))
    assert_holds_steps(disks.load(image), done)

    guest = boot(**machine)
    assert "which a crash left without a name" in guest.output
    guest.power_off()
    disks.assert_tidy(image)
    assert_holds_steps(disks.load(image), done)


def recorded_writes(log):
    """Reads a log of QEMU's blklogwrites driver: the (offset, sector) writes between flushes."""
    _, _, count, unit = struct.unpack_from("<QQQI", log)
    epochs, at = [[]], unit
    for _ in range(count):
        first, sectors, flags = struct.unpack_from("<QQQ", log, at)
        at += unit
        for sector in range(first, first + sectors):
            epochs[-1].append((sector * unit, log[at:at + unit]))
            at += unit
        if flags & 1:
            epochs.append([])
    return epochs


def apply(data, writes):
    for offset, sector in writes:
        data[offset:offset + len(sector)] = sector
    return data


def test_a_power_cut_that_loses_unflushed_sectors(boot, image):
    """A killed QEMU loses nothing that it was given. A disk's write cache may lose any part."""
    steps, log, stable = 5, image.with_name("writes.log"), bytearray(image.read_bytes())
    log.touch()
    unsynced = {"driver": "file", "cache": {"no-flush": True}}
    recorder = {"driver": "blklogwrites", "file": {**unsynced, "filename": str(image)},
                "log": {**unsynced, "filename": str(log)}, "log-super-update-interval": 1}
    drive = "json:" + json.dumps({"driver": "raw", "file": recorder})
    guest = boot(image=image, persist=True, cpus=1, debug=False,
                 extra=("-set", f"drive.disk.file={drive}"))
    assert f"done {steps - 1}" in guest.command(f"diskwork {steps}")
    guest.kill()

    generator = random.Random(1)
    *flushed, unflushed = recorded_writes(log.read_bytes())
    assert unflushed == [] and len(flushed) > 100
    count = 0
    for epoch in flushed:
        if len(epoch) > 2:  # else it is the log's header, of which one sector matters
            survivors = [write for write in epoch if generator.random() < 0.5]
            assert_holds_steps(Image(apply(stable.copy(), survivors)), max(0, count - 1))
        count = assert_holds_steps(Image(apply(stable, epoch)), max(0, count - 1))
    assert count == steps and stable == image.read_bytes()
