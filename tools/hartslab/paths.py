"""Where hartslab's own files are. An installed copy keeps them as a checkout does."""
import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# pip installs only the package, so setup.py puts the kernel and the rest inside it.
ROOT = PACKAGE / "home" if (PACKAGE / "home").is_dir() else PACKAGE.parents[1]
IN_CHECKOUT = (ROOT / "Makefile").exists()


def from_make(variable: str, default: Path) -> Path:
    """The Makefile says where it built a thing, since BUILD and KERNEL_EXTRA move some."""
    return ROOT / (os.environ.get(variable) or default) if IN_CHECKOUT else default


BUILD = from_make("HARTSLAB_BUILD", ROOT / "build")
KERNEL = from_make("HARTSLAB_KERNEL", BUILD / "kernel.elf")
IMAGE = BUILD / "fs.img"
TEST_IMAGE = BUILD / "test.img"
