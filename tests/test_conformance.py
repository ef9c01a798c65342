"""The xv6 user interface, corner cases and races included. The cases are in guest/conform/."""
import re
import shutil

import pytest

import disks
from hartslab import disk, paths

GROUPS = ("files", "names", "pipes", "processes", "memory", "races", "limits")


def assert_conforms(run_guest, image, groups, **machine):
    """The cases pass, and afterwards the image is sound and holds exactly what it did."""
    before = disks.tree(disks.load(image))
    result = run_guest("conform " + " ".join(groups), image=image, persist=True, debug=False,
                       extra=disks.NO_HOST_SYNC, **machine)
    assert result.ok, result.reason + "\n" + result.output
    assert re.search(r"^passed ", result.output, re.MULTILINE)
    assert "damaged" not in result.output
    disks.assert_tidy(image)
    after = disks.tree(disks.load(image))
    assert after == {"console": b"", **before}
    return result.output


@pytest.fixture
def image(built, tmp_path):
    shutil.copy(paths.TEST_IMAGE, tmp_path / "fs.img")
    return tmp_path / "fs.img"


@pytest.mark.parametrize("group", GROUPS)
def test_on_four_harts(run_guest, image, group):
    assert_conforms(run_guest, image, [group], cpus=4)


def test_on_one_hart_under_the_locked_policy(run_guest, image):
    assert_conforms(run_guest, image, GROUPS, cpus=1, slab="locked")


def test_full_disk(run_guest, image):
    disk.mkfs(image, disks.programs("conform"), blocks=1000, inodes=60)
    output = assert_conforms(run_guest, image, ["fulldisk"])
    assert "fs: the disk is full" in output and "fs: no inodes are left" in output


@pytest.mark.parametrize("nlog", [10, 30, 300])
def test_on_an_xv6_image(run_guest, image, nlog):
    image.write_bytes(disks.xv6_image(disks.programs("conform"), nlog))
    assert_conforms(run_guest, image, ["files", "links", "directory_rules", "fulldisk"], cpus=2)


def test_the_headers_that_xv6_programs_include(run_guest):
    result = run_guest("xv6headers", cpus=1, debug=False)
    assert result.ok, result.output


# Under percpu, each of a child's proc, file table, pipe and two files may keep a slab to itself.
@pytest.mark.parametrize("slab, leeway", [("locked", 0), ("percpu", 5)])
def test_sbrk_finds_the_same_memory_again(run_guest, slab, leeway):
    result = run_guest("headroom", cpus=3, mem="32M", slab=slab, debug=False)
    counts = [int(count) for count in re.findall(r"^headroom (\d+)", result.output, re.MULTILINE)]
    assert result.ok and len(counts) == 5, result.output
    assert min(counts) > 7000 and max(counts) - min(counts) <= leeway, counts


def test_an_unknown_case_is_an_error(run_guest):
    result = run_guest("conform nonsense", cpus=1, debug=False)
    assert not result.ok and "no group or case is called 'nonsense'" in result.output
