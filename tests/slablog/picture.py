"""Remakes the picture of slabview from a real run on four harts: `make slabview-picture`."""
import subprocess
import sys
import tempfile
from pathlib import Path

from hartslab import qemu
from hartslab.slablog import events, view
from hartslab.slablog.replay import Replay
from slablog import browser

COMMANDS = "slabctl file magazine 6; crowd"


def fullest_moment(lines):
    """The refill or drain at which the most parts of the picture have something to show."""
    replay, moments = Replay(lines), []

    def rate(event, line):
        if isinstance(event, (events.Refill, events.Drain)):
            cache = replay.caches["file"]
            moments.append((sum(map(bool, cache.held.values())),
                            min(sum(cache.available.values()), 3), len(event.objects),
                            len(cache.slabs), line))

    replay.play(rate)
    return max(moments)[-1]


def main(picture):
    result = qemu.run(qemu.Machine(cpus=4), COMMANDS)
    if not result.ok:
        sys.exit(f"the run failed: {result.reason}")
    with tempfile.TemporaryDirectory() as scratch:
        log, page = Path(scratch, "four-harts.log"), Path(scratch, "page.html")
        log.write_text(result.output)
        view.main([str(log), "-o", str(page)])
        address = f"{page.as_uri()}#line={fullest_moment(result.output.splitlines())}"
        subprocess.run([browser.PROGRAM, *browser.flags(Path(scratch, "profile")),
                        "--window-size=1366,590", f"--screenshot={Path(picture).resolve()}",
                        address],
                       check=True, capture_output=True, timeout=300)
    print(f"wrote {picture}")


if __name__ == "__main__":
    main(sys.argv[1])
