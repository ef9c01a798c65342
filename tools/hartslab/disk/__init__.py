"""Disk images in xv6's format, from the host: make, check, read and update them."""

from .commands import fsck, mkfs, read_files, update
from .image import DiskError

__all__ = ["DiskError", "fsck", "mkfs", "read_files", "update"]
