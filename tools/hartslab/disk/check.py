"""Holds an image against every rule of the format."""

from collections import Counter
from dataclasses import dataclass, field

from . import files
from .image import DEVICE, DIRECT, DIRECTORY, ENTRY, FILE, MAX_FILE_SIZE, ROOT, Image, Inode


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    # What a crash leaves and the next mount tidies up; neither is damage.
    logged_blocks: int = 0
    orphans: list[int] = field(default_factory=list)
    inodes_used: int = 0
    blocks_used: int = 0


def _inode_problem(image: Image, inode: Inode) -> str:
    if inode.type not in (DIRECTORY, FILE, DEVICE):
        return f"has the unknown type {inode.type}"
    if inode.size > MAX_FILE_SIZE or (inode.type == DIRECTORY and inode.size % ENTRY.size):
        return f"has the impossible size {inode.size}"
    data_blocks = image.super.data_blocks
    can_follow = inode.addrs[DIRECT] in data_blocks
    for block in files.owned_blocks(image, inode) if can_follow else inode.addrs:
        if block and block not in data_blocks:
            return f"names block {block}, which is no data block"
    return ""


def _check_inodes(image: Image, findings: Findings) -> dict[int, Inode]:
    """Returns the inodes in use."""
    inodes = {}
    for number in image.inode_numbers:
        inode = image.inode(number)
        if inode.type != 0:
            inodes[number] = inode
            if problem := _inode_problem(image, inode):
                findings.problems.append(f"inode {number} {problem}")
    if ROOT not in inodes or inodes[ROOT].type != DIRECTORY:
        findings.problems.append("the root inode is not a directory")
    findings.inodes_used = len(inodes)
    return inodes


def _check_blocks(image: Image, inodes: dict[int, Inode], findings: Findings) -> None:
    owners: dict[int, int] = {}
    for number, inode in inodes.items():
        for block in files.owned_blocks(image, inode):
            if block in owners:
                findings.problems.append(f"block {block} is in inodes {owners[block]} and {number}")
            owners[block] = number
    data_blocks = image.super.data_blocks
    for block in range(image.super.size):
        in_use = block in owners or block not in data_blocks
        if image.is_marked(block) != in_use:
            state = "in use, but marked free" if in_use else "in no file, but marked in use"
            findings.problems.append(f"block {block} is {state}")
    findings.blocks_used = len(owners)


def _count_links(image: Image, inodes: dict[int, Inode], findings: Findings) -> Counter[int]:
    """Walks the tree. A directory's ".." counts as a link, and its "." as none."""
    links: Counter[int] = Counter()
    parents = {ROOT: ROOT}
    pending = [ROOT]
    while pending:
        directory = pending.pop()
        entries = files.read_directory(image, directory)
        names = dict(entries)
        if len(names) != len(entries):
            findings.problems.append(f"directory {directory} holds a name twice")
        if names.pop(b".", 0) != directory or names.pop(b"..", 0) != parents[directory]:
            findings.problems.append(f"directory {directory} has a wrong or missing '.' or '..'")
        links[parents[directory]] += 1
        for name, number in names.items():
            where = f"{name.decode(errors='replace')!r} in directory {directory}"
            if number not in inodes:
                findings.problems.append(f"{where} names inode {number}, which is not in use")
                continue
            links[number] += 1
            if inodes[number].type == DIRECTORY and number in parents:
                findings.problems.append(f"{where} is a second name for directory {number}")
            elif inodes[number].type == DIRECTORY:
                parents[number] = directory
                pending.append(number)
    return links


def check(image: Image) -> Findings:
    findings = Findings(logged_blocks=image.replayed)
    inodes = _check_inodes(image, findings)
    if findings.problems:
        return findings  # the rest would follow numbers that cannot be trusted
    links = _count_links(image, inodes, findings)
    for number, inode in inodes.items():
        if inode.nlink != links[number]:
            findings.problems.append(
                f"inode {number} counts {inode.nlink} links, but has {links[number]}")
        elif inode.nlink == 0:
            findings.orphans.append(number)
    _check_blocks(image, inodes, findings)
    return findings
