"""What the kernel makes of odd and damaged images, and of a disk that fails."""
import random

import pytest

import disks
from hartslab import disk
from hartslab.disk import files
from hartslab.disk.image import BLOCK, FILE, Inode

VICTIM = b"line\n" * 4000


@pytest.fixture
def image(built, tmp_path):
    disk.mkfs(tmp_path / "fs.img", {**disks.programs(), "victim": VICTIM}, blocks=1000, inodes=64)
    return tmp_path / "fs.img"


@pytest.fixture
def start(boot, image):
    def start_on_image(extra=(), **machine):
        return boot(image=image, persist=True, cpus=1, debug=False,
                    extra=(*disks.NO_HOST_SYNC, *extra), **machine)
    return start_on_image


def assert_refused(guest, cause):
    assert guest.wait() != 0
    assert "fs: cannot mount: " in guest.output and cause in guest.output
    assert "panic" not in guest.output


@pytest.mark.parametrize("cause", disks.FATAL_DAMAGE)
def test_an_image_that_cannot_be_mounted(start, image, cause):
    disks.damage_file(image, disks.FATAL_DAMAGE[cause])
    before = image.read_bytes()
    assert_refused(start(wait=False), cause)
    assert image.read_bytes() == before


@pytest.mark.parametrize("damage, cause", [case[:2] for case in disks.FILE_DAMAGE])
def test_a_damaged_file_fails_alone(start, image, damage, cause):
    disks.damage_file(image, damage)
    before = image.read_bytes()
    guest = start()
    output = guest.command("rm victim")
    assert guest.status != 0 and "fs: damaged image: " in output and cause in output
    assert image.read_bytes() == before
    guest.command("cat victim; ls")
    assert guest.command("echo alive") == "alive\n"


@pytest.mark.rest
@pytest.mark.parametrize("seed", range(3))
def test_random_damage_never_panics_or_hangs(start, image, seed):
    """The damage spares the programs, so that there is something to ask questions with."""
    generator = random.Random(seed)
    loaded = disks.load(image)
    entries = dict(files.read_directory(loaded, 1))
    for i in range(40):
        addrs = [generator.choice([0, 900 + generator.randrange(20), generator.getrandbits(11)])
                 for _ in range(13)]
        entries[b"j%d" % i] = loaded.add_inode(Inode(
            generator.choice([1, 1, 2, 2, 7]), nlink=generator.choice([1, 1, 2, 32767]),
            size=generator.choice([17, 5000, 274432]), addrs=addrs))
    for block in range(900, 920):
        loaded.set_block(block, generator.randbytes(BLOCK))
        loaded.mark(block, generator.random() < 0.8)
    files.write_directory(loaded, 1, entries)
    image.write_bytes(loaded.data)
    guest = start()
    for i in range(40):
        guest.command(f"cat j{i} > copy; mkdir j{i}/d; cat j{i}/d/../x; rm j{i}")
    assert "fs: damaged image: " in guest.output
    assert guest.command("echo alive") == "alive\n"


@pytest.mark.parametrize("nlog, count", [(30, 29), (300, 255)])
def test_an_xv6_log_is_replayed(start, image, nlog, count):
    image.write_bytes(disks.xv6_image({**disks.programs(), "big": bytes(count * BLOCK)}, nlog))
    loaded = disks.load(image)
    blocks = files.content_blocks(loaded, loaded.inode(disks.number_of(loaded, "big")))[:count]
    disks.put_in_log(loaded, {block: bytes([i]) * BLOCK for i, block in enumerate(blocks)})
    image.write_bytes(loaded.data)
    start().power_off()
    disks.assert_tidy(image)
    assert disk.read_files(image)["big"] == b"".join(bytes([i]) * BLOCK for i in range(count))


def test_an_xv6_root_whose_size_covers_a_hole(start, image):
    contents = disks.programs()
    contents.update({f"f{i}": b"" for i in range(62 - len(contents))})
    image.write_bytes(disks.xv6_image(contents))
    guest = start()
    assert guest.command("echo text > new; cat new") == "text\n"
    guest.power_off()
    disks.assert_tidy(image)


@pytest.mark.parametrize("log_blocks", [0, 1, 2])
def test_a_log_too_short_for_changes_still_mounts(start, image, log_blocks):
    disk.mkfs(image, disks.programs(), log_blocks=log_blocks)
    assert "log is too short" in start().command("mkdir d")
    disks.assert_tidy(image)


def test_orphans_are_freed(start, image):
    used = disk.fsck(image).blocks_used
    loaded = disks.load(image)
    number = loaded.add_inode(Inode(FILE, nlink=0))
    files.write(loaded, number, VICTIM)
    image.write_bytes(loaded.data)
    assert disk.fsck(image).orphans == [number]
    assert f"fs: freed inode {number}," in start().output
    disks.assert_tidy(image)
    assert disk.fsck(image).blocks_used == used


def test_a_named_file_with_no_links_is_not_taken_for_an_orphan(start, image):
    disks.damage_file(image, disks.set_inode("victim", nlink=0))
    guest = start()
    assert "has a name, but a link count of 0" in guest.output
    assert guest.command("cat victim") == VICTIM.decode()


@pytest.mark.rest
def test_a_file_that_spans_many_bitmap_blocks_is_freed_in_steps(start, image):
    disk.mkfs(image, disks.programs(), blocks=7 * 8192, inodes=64, log_blocks=6)
    loaded = disks.load(image)
    blocks = [8192 * i for i in range(1, 7)]
    for block in blocks:
        loaded.mark(block, True)
    wide = Inode(FILE, nlink=1, size=6 * BLOCK, addrs=blocks + [0] * 7)
    disks.set_entry("wide", loaded.add_inode(wide))(loaded)
    image.write_bytes(loaded.data)
    assert start().command("rm wide") == ""
    disks.assert_tidy(image)
    assert "wide" not in disk.read_files(image)


@pytest.mark.parametrize("extra", [
    ("-global", "virtio-mmio.force-legacy=true"),
    ("-global", "virtio-blk-device.config-wce=off", "-global", "virtio-blk-device.write-cache=off"),
], ids=["legacy transport", "no write cache"])
def test_another_kind_of_disk(start, image, extra):
    start(extra).command("cat victim > copy")
    assert disk.read_files(image)["copy"] == VICTIM


def test_a_read_only_disk(start, image):
    guest = start(extra=("-set", "drive.disk.readonly=on"))
    assert "fs: the disk is read-only" in guest.command("rm victim")
    assert guest.command("cat victim") == VICTIM.decode()


def failing(image, event, block):
    """QEMU options under which reading or writing `block` gives an I/O error."""
    rules = image.with_name("rules")
    rules.write_text(f'[inject-error]\nevent = "{event}_aio"\niotype = "{event}"\nerrno = "5"\n'
                     f'sector = "{2 * block}"\n')
    return "-set", f"drive.disk.file=blkdebug:{rules}:{image}"


def test_read_errors(start, image):
    assert_refused(start(failing(image, "read", 1), wait=False), "I/O error")
    loaded = disks.load(image)
    block = loaded.inode(disks.number_of(loaded, "victim")).addrs[3]
    guest = start(failing(image, "read", block))
    assert f"fs: I/O error in reading block {block}" in guest.command("cat victim; ls")
    assert guest.status != 0 and guest.command("echo alive > f; cat f") == "alive\n"


@pytest.mark.parametrize("place, made, then", [
    (lambda super: super.logstart + 1, False, "I/O error in writing the log"),
    (lambda super: super.logstart, False, "read-only since an I/O error"),
    (lambda super: super.bmapstart, True, "read-only since an I/O error"),
], ids=["log", "header", "home"])
def test_write_errors(start, image, place, made, then):
    """What the guest is told, what it sees, and what the next mount finds all agree."""
    guest = start(failing(image, "write", place(disks.load(image).super)))
    assert "I/O error" in guest.command("mkdir d") and (guest.status == 0) == made
    assert then in guest.command("mkdir e")
    guest.command("ls d")
    assert (guest.status == 0) == made
    guest.kill()
    start().power_off()
    disks.assert_tidy(image)
    assert ("d" in disks.tree(disks.load(image))) == made
