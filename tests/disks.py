"""Disk images for tests: sound ones, xv6's, and ways to damage them."""
import functools
import struct

from hartslab import disk, paths
from hartslab.disk import files
from hartslab.disk.image import BLOCK, DIRECTORY, ROOT, Image

# Spares the host its fsync calls. The guest cannot tell, and a killed QEMU loses no write by it.
NO_HOST_SYNC = ("-set", "drive.disk.cache=unsafe")
SHELL = ("init", "sh", "cat", "echo", "ls", "mkdir", "rm", "poweroff")


@functools.lru_cache(maxsize=None)
def _built_files():
    return disk.read_files(paths.TEST_IMAGE)


def programs(*more):
    """The shell, a few commands and the programs named. Needs the `built` fixture."""
    return {name: _built_files()[name] for name in SHELL + more}


def load(path):
    return Image(path.read_bytes())


def tree(image, directory=ROOT, prefix=""):
    """Every path in the image: a file's contents, or None for a directory."""
    found = {}
    for name, number in files.read_directory(image, directory):
        if name not in (b".", b".."):
            path = prefix + name.decode()
            is_directory = image.inode(number).type == DIRECTORY
            found[path] = None if is_directory else files.read(image, number)
            if is_directory:
                found.update(tree(image, number, path + "/"))
    return found


def assert_tidy(path):
    findings = disk.fsck(path)
    assert (findings.problems, findings.orphans, findings.logged_blocks) == ([], [], 0)


def xv6_image(contents_by_name, nlog=30):
    """An image with the layout that xv6's mkfs gives, made without our own disk code.

    It has 2000 blocks and 200 inodes, a spare block after the inodes and the bitmap if they end on
    a boundary, no console, and a root whose size is pushed to the next boundary, even from one.
    """
    size, ninodes = 2000, 200
    inodestart = 2 + nlog
    bmapstart = inodestart + ninodes // 16 + 1
    first_data = bmapstart + size // 8192 + 1
    names = [(1, "."), (1, ".."), *enumerate(contents_by_name, 2)]
    root = b"".join(struct.pack("<H14s", number, name.encode()) for number, name in names)
    blocks = []

    def store(data):
        blocks.append(data.ljust(BLOCK, b"\0"))
        return first_data + len(blocks) - 1

    inodes = bytes(64)
    for contents in (root, *contents_by_name.values()):
        addrs = [store(contents[at:at + BLOCK]) for at in range(0, len(contents), BLOCK)]
        if len(addrs) > 12:
            addrs[12:] = [store(struct.pack(f"<{len(addrs) - 12}I", *addrs[12:]))]
        is_root = len(inodes) == 64
        length = (len(root) // BLOCK + 1) * BLOCK if is_root else len(contents)
        inodes += struct.pack(f"<4hI{len(addrs)}I", 1 if is_root else 2, 0, 0, 1, length,
                              *addrs).ljust(64, b"\0")

    data = bytearray(size * BLOCK)
    for block, contents in (
        (1, struct.pack("<8I", 0x10203040, size, size - first_data, ninodes, nlog, 2, inodestart,
                        bmapstart)),
        (inodestart, inodes),
        (bmapstart, ((1 << first_data + len(blocks)) - 1).to_bytes(BLOCK, "little")),
        (first_data, b"".join(blocks)),
    ):
        data[block * BLOCK:block * BLOCK + len(contents)] = contents
    return bytes(data)


def number_of(image, name):
    return dict(files.read_directory(image, ROOT))[name.encode()]


def put_in_log(image, contents_by_block):
    """Leaves a commit in the log, as a crash would."""
    start, homes = image.super.logstart, list(contents_by_block)
    image.set_block(start, struct.pack(f"<{len(homes) + 1}I", len(homes), *homes))
    for entry, contents in enumerate(contents_by_block.values()):
        image.set_block(start + 1 + entry, contents)


def set_super(**fields):
    def damage(image):
        image.set_block(1, struct.pack("<8I", *image.super._replace(**fields)))
    return damage


def set_inode(name, **fields):
    def damage(image):
        number = number_of(image, name)
        inode = image.inode(number)
        vars(inode).update(fields)
        image.set_inode(number, inode)
    return damage


def set_entry(name, number):
    def damage(image):
        entries = dict(files.read_directory(image, ROOT))
        files.write_directory(image, ROOT, {**entries, name.encode(): number})
    return damage


def cut_to(size):
    def damage(image):
        del image.data[size:]
    return damage


def set_log_header(*numbers):
    def damage(image):
        image.set_block(image.super.logstart, struct.pack(f"<{len(numbers)}I", *numbers))
    return damage


def free_first_block(image):
    image.mark(image.inode(number_of(image, "victim")).addrs[0], False)


def damage_file(path, damage):
    image = load(path)
    damage(image)
    path.write_bytes(image.data)


# What the kernel and fsck both say about an image that cannot be mounted.
FATAL_DAMAGE = {
    "magic number is wrong": set_super(magic=0),
    "too short to hold a superblock": cut_to(BLOCK),
    "shorter than its superblock says": cut_to(500 * BLOCK),
    "more data blocks than blocks": set_super(nblocks=2**32 - 1),
    "counts no inodes": set_super(ninodes=0),
    "log overlaps the superblock": set_super(logstart=1),
    "log overlaps the inodes": set_super(nlog=2**32 - 1),
    "inodes overlap the bitmap": set_super(ninodes=2**32 - 1),
    "bitmap overlaps the data blocks": set_super(bmapstart=2**32 - 1),
    "more blocks than the log holds": set_log_header(30),
    "names a block outside the file system": set_log_header(1, 1),
    "root inode is not a": set_inode(".", type=2),
}

# Damage to the file "victim": what the kernel says when it is used, and what fsck says.
FILE_DAMAGE = [
    (set_inode("victim", type=0), "has a name, but is free", "which is not in use"),
    (set_inode("victim", type=9), "unknown type 9", "unknown type 9"),
    (set_inode("victim", size=2**32 - 1), "impossible size", "impossible size"),
    (set_inode("victim", nlink=-1), "negative link count", "counts -1 links, but has 1"),
    (set_inode("victim", addrs=[1] * 13), "block 1, which is no data", "block 1, which is no data"),
    (set_inode("victim", addrs=[2**31] * 13), "which is no data", "which is no data"),
    (set_entry("victim", 60000), "60000, which does not exist", "60000, which is not in use"),
    (free_first_block, "but marked free", "in use, but marked free"),
]
