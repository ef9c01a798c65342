"""python3 -m hartslab.disk: makes, checks and updates disk images."""

import argparse
import sys
from pathlib import Path

from . import commands
from .image import DiskError

MAX_PROBLEMS_SHOWN = 20


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hartslab.disk", description=__doc__)
    actions = parser.add_subparsers(dest="action", required=True)
    mkfs = actions.add_parser("mkfs", help="make an image that holds the files")
    update = actions.add_parser("update", help="add or replace files in the root; keep the rest")
    fsck = actions.add_parser("fsck", help="check an image without changing it")
    for action in (mkfs, update, fsck):
        action.add_argument("image", type=Path)
    for action in (mkfs, update):
        action.add_argument("files", type=Path, nargs="*", metavar="file")
    for option, default, meaning in (
        ("--blocks", commands.DEFAULT_BLOCKS, "size in blocks of 1024 bytes"),
        ("--inodes", commands.DEFAULT_INODES, "room for this many files and directories"),
        ("--log-blocks", commands.DEFAULT_LOG_BLOCKS, "blocks in the log, with its header"),
    ):
        mkfs.add_argument(option, type=int, default=default, metavar="N",
                          help=f"{meaning} (default {default})")
    return parser


def _read_inputs(paths: list[Path]) -> dict[str, bytes]:
    contents_by_name = {}
    for path in paths:
        with commands.errors_about(path):
            if path.name in contents_by_name:
                raise DiskError("another of the files has the same name")
            contents_by_name[path.name] = path.read_bytes()
    return contents_by_name


def _fsck(path: Path) -> int:
    findings = commands.fsck(path)
    for problem in findings.problems[:MAX_PROBLEMS_SHOWN]:
        print(f"{path}: {problem}")
    if findings.problems:
        print(f"{path}: damaged; problems found: {len(findings.problems)}")
        return 1
    if findings.logged_blocks:
        print(f"{path}: the next mount will replay {findings.logged_blocks} blocks from the log")
    if findings.orphans:
        print(f"{path}: the next mount will free {len(findings.orphans)} inodes that have no name")
    print(f"{path}: clean, {findings.inodes_used} inodes and {findings.blocks_used} data blocks "
          "in use")
    return 0


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    try:
        if args.action == "fsck":
            return _fsck(args.image)
        inputs = _read_inputs(args.files)
        if args.action == "mkfs":
            commands.mkfs(args.image, inputs, args.blocks, args.inodes, args.log_blocks)
        else:
            commands.update(args.image, inputs)
    except DiskError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
