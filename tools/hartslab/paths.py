"""Where hartslab's own files are. An installed copy has the layout of a checkout."""
import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
IN_CHECKOUT = (ROOT / "Makefile").exists()

# The Makefile passes its BUILD on in HARTSLAB_BUILD.
BUILD = ROOT / (os.environ.get("HARTSLAB_BUILD", "build") if IN_CHECKOUT else "build")
KERNEL = BUILD / "kernel.elf"
IMAGE = BUILD / "fs.img"
TEST_IMAGE = BUILD / "test.img"
PLOT_SCRIPTS = ROOT / "plots"
