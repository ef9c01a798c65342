"""Times slabcheck on logs of up to a million lines: `make slabcheck-speed`."""
import subprocess
import sys
import tempfile
import time

from hartslab import paths
from slablog.textbook import Textbook

# The second is the worst case: hardly a line repeats, and the model keeps growing.
SHAPES = {
    "up to 200 objects, frequent dumps": lambda size: Textbook().churn(size, 200, 1, 500),
    "ever more objects, no page reused": lambda size: Textbook(reuse_pages=False).churn(
        size, size, 1, size),
}


def main():
    print(f"{'log':36}{'lines':>10}{'seconds':>9}{'us a line':>11}")
    for name, shape in SHAPES.items():
        for size in 250_000, 500_000, 1_000_000:
            lines = shape(size).lines
            with tempfile.NamedTemporaryFile("w") as log:
                log.write("\n".join(lines))
                log.flush()
                start = time.perf_counter()
                subprocess.run([sys.executable, paths.ROOT / "tools/slabcheck", "--strict",
                                log.name], check=True, stdout=subprocess.DEVNULL)
                seconds = time.perf_counter() - start
            print(f"{name:36}{len(lines):10}{seconds:9.2f}{seconds / len(lines) * 1e6:11.2f}",
                  flush=True)


if __name__ == "__main__":
    main()
