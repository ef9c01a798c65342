"""Host tools of hartslab: booting the kernel, making its disks and reading its logs."""
import sys

__version__ = "0.4.0"

# Every command imports this file first, and any Python 3 can read it.
if sys.version_info[:2] < (3, 9):
    sys.exit("hartslab needs Python 3.9 or newer, and this is %d.%d" % sys.version_info[:2])
