"""The contents of files and directories in an image whose inodes are sound."""

from .image import (BLOCK, DIRECT, ENTRY, MAX_FILE_SIZE, NAME_SIZE, NUMBERS, DiskError, Image,
                    Inode)


def content_blocks(image: Image, inode: Inode) -> list[int]:
    """The block for each part of the contents, 0 standing for none."""
    indirect = inode.addrs[DIRECT]
    return inode.addrs[:DIRECT] + (image.numbers(indirect) if indirect else [])


def owned_blocks(image: Image, inode: Inode) -> list[int]:
    return [block for block in content_blocks(image, inode) + inode.addrs[DIRECT:] if block]


def read(image: Image, number: int) -> bytes:
    inode = image.inode(number)
    blocks = content_blocks(image, inode)[:inode.size // BLOCK + 1]
    contents = b"".join(image.block(block) if block else bytes(BLOCK) for block in blocks)
    return contents[:inode.size].ljust(inode.size, b"\0")


def write(image: Image, number: int, contents: bytes) -> None:
    """Replaces the inode's contents."""
    if len(contents) > MAX_FILE_SIZE:
        raise DiskError(f"{len(contents)} bytes are more than a file can hold ({MAX_FILE_SIZE})")
    inode = image.inode(number)
    for block in owned_blocks(image, inode):
        image.mark(block, False)
    blocks = [image.add_block(contents[at:at + BLOCK]) for at in range(0, len(contents), BLOCK)]
    blocks += [0] * (MAX_FILE_SIZE // BLOCK - len(blocks))
    indirect = image.add_block(NUMBERS.pack(*blocks[DIRECT:])) if blocks[DIRECT] else 0
    inode.addrs = blocks[:DIRECT] + [indirect]
    inode.size = len(contents)
    image.set_inode(number, inode)


def drop_link(image: Image, number: int) -> None:
    """Counts one name less, and frees the inode if that was its last."""
    inode = image.inode(number)
    inode.nlink -= 1
    if inode.nlink == 0:
        write(image, number, b"")
        inode = Inode()
    image.set_inode(number, inode)


def read_directory(image: Image, number: int) -> list[tuple[bytes, int]]:
    """Each name with its inode's number."""
    contents = read(image, number)
    whole = contents[:len(contents) - len(contents) % ENTRY.size]
    return [(name.split(b"\0")[0], child) for child, name in ENTRY.iter_unpack(whole) if child]


def write_directory(image: Image, number: int, entries: dict[bytes, int]) -> None:
    write(image, number, b"".join(ENTRY.pack(child, name) for name, child in entries.items()))


def check_name(name: bytes) -> None:
    if len(name) > NAME_SIZE:
        raise DiskError(f"the name is longer than {NAME_SIZE} bytes")
    if name in (b"", b".", b"..") or b"/" in name or b"\0" in name:
        raise DiskError("that cannot be a file's name")
