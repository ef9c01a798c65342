"""mkfs, fsck and update on the host."""
import random
import subprocess
import sys

import pytest

import disks
from hartslab import disk
from hartslab.disk import files
from hartslab.disk.image import BLOCK, MAX_FILE_SIZE, ROOT

VICTIM = {"victim": b"v" * 20000, "other": b"o"}


@pytest.fixture
def image(tmp_path):
    disk.mkfs(tmp_path / "fs.img", VICTIM, blocks=1000, inodes=64)
    return tmp_path / "fs.img"


def tool(*arguments):
    return subprocess.run([sys.executable, "-m", "hartslab.disk", *map(str, arguments)], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def test_files_of_every_shape_come_back(image):
    sizes = [0, 1, BLOCK, 12 * BLOCK, 12 * BLOCK + 1, MAX_FILE_SIZE]
    contents = {f"f{size}": random.Random(size).randbytes(size) for size in sizes}
    contents["fourteen-bytes"] = b"x"
    disk.mkfs(image, contents)
    disks.assert_tidy(image)
    assert disk.read_files(image) == contents


@pytest.mark.parametrize("count", [2, 62])  # 62 fill the root's block, so its size covers a hole
def test_an_xv6_image_is_read_and_updated(image, count):
    contents = {f"f{i}": bytes([i]) * 300 * i for i in range(count)}
    image.write_bytes(disks.xv6_image(contents))
    disk.update(image, {"new": b"n"})
    disks.assert_tidy(image)
    assert disk.read_files(image) == {**contents, "new": b"n"}


def test_update_keeps_other_files_and_other_names(image):
    disks.damage_file(image, disks.set_entry("alias", disks.number_of(disks.load(image), "other")))
    disks.damage_file(image, disks.set_inode("other", nlink=2))
    disk.update(image, {"other": b"changed", "victim": b"short"})
    disks.assert_tidy(image)
    assert disk.read_files(image) == {"victim": b"short", "other": b"changed", "alias": b"o"}


def test_update_replays_the_log_first(image):
    loaded = disks.load(image)
    disks.put_in_log(loaded, {loaded.inode(disks.number_of(loaded, "other")).addrs[0]: b"L"})
    image.write_bytes(loaded.data)
    assert "replay 1 blocks" in tool("fsck", image).stdout
    disk.update(image, {"new": b"n"})
    disks.assert_tidy(image)
    assert disk.read_files(image)["other"] == b"L"


def test_update_follows_a_link_and_keeps_the_mode(image):
    link = image.with_name("link.img")
    link.symlink_to(image)
    image.chmod(0o600)
    disk.update(link, {"new": b"n"})
    assert link.is_symlink() and image.stat().st_mode & 0o777 == 0o600
    assert "new" in disk.read_files(image)


@pytest.mark.parametrize("contents, cause", [
    ({"fifteen-bytes!!": b""}, "longer than 14 bytes"),
    ({"..": b""}, "cannot be a file's name"),
    ({"console": b""}, "a directory or a device has that name"),
    ({"victim": bytes(MAX_FILE_SIZE + 1)}, "victim: 274433 bytes are more than a file can hold"),
    ({f"f{i}": bytes(MAX_FILE_SIZE) for i in range(4)}, "the image is full"),
    ({f"f{i}": b"" for i in range(64)}, "no inodes left"),
])
def test_a_failed_update_changes_nothing(image, contents, cause):
    before = image.read_bytes()
    with pytest.raises(disk.DiskError, match=cause):
        disk.update(image, contents)
    assert image.read_bytes() == before and list(image.parent.iterdir()) == [image]


def test_update_refuses_an_image_that_a_machine_has_open(boot, image):
    disk.mkfs(image, disks.programs())
    boot(image=image, persist=True, cpus=1, debug=False)
    with pytest.raises(disk.DiskError, match="in use"):
        disk.update(image, {"new": b"n"})


def share_a_block(image):
    block = image.inode(disks.number_of(image, "victim")).addrs[0]
    disks.set_inode("other", addrs=[block] + [0] * 12)(image)


def repeat_an_entry(image):
    contents = files.read(image, ROOT)
    files.write(image, ROOT, contents + contents[-16:])


DAMAGE = [
    *disks.FATAL_DAMAGE.items(),
    *((cause, damage) for damage, _, cause in disks.FILE_DAMAGE),
    ("is in inodes 3 and 4", share_a_block),
    ("in no file, but marked in use", lambda image: image.mark(999, True)),
    ("holds a name twice", repeat_an_entry),
    ("wrong or missing '.' or '..'", disks.set_entry("..", 3)),
    ("second name for directory 1", disks.set_entry("loop", ROOT)),
    ("counts 1 links, but has 0", disks.set_entry("victim", 0)),
]


@pytest.mark.parametrize("cause, damage", DAMAGE, ids=[cause for cause, _ in DAMAGE])
def test_damage_is_named_and_left_alone(image, cause, damage):
    disks.damage_file(image, damage)
    before = image.read_bytes()
    with pytest.raises(disk.DiskError, match=cause):
        disk.update(image, {"new": b"n"})
    assert image.read_bytes() == before


def test_the_command_line(image, tmp_path):
    (tmp_path / "a").write_bytes(b"1")
    assert tool("mkfs", image, tmp_path / "a").returncode == 0
    assert tool("update", image, __file__).stdout.endswith("longer than 14 bytes\n")
    assert "clean, 3 inodes" in tool("fsck", image).stdout
    disks.damage_file(image, disks.set_inode("a", nlink=2))
    for arguments, cause in [
        (("fsck", image), "counts 2 links, but has 1"),
        (("fsck", tmp_path / "missing"), "missing: No such file"),
        (("mkfs", image, tmp_path / "a", tmp_path / "a"), "has the same name"),
        (("mkfs", tmp_path), "not a plain file"),
        (("mkfs", image, "--blocks", "5"), "too small"),
    ]:
        done = tool(*arguments)
        assert done.returncode == 1 and cause in done.stdout and "Traceback" not in done.stdout


def test_mkfs_replaces_only_an_image(tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("my work")
    with pytest.raises(disk.DiskError, match="is no disk image"):
        disk.mkfs(notes, {})
    assert notes.read_text() == "my work"
