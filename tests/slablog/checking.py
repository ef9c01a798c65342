"""What the tests of slabcheck share."""
import subprocess
import sys

from hartslab import paths
from hartslab.slablog.replay import Replay
from hartslab.slablog.rules import Rule
from slablog.textbook import Textbook

SLAB = 0x88000000  # the textbook allocator's first


def judged(lines, strict=False):
    return Replay(lines, strict).play()


def passes(lines, strict=False):
    said = judged(lines, strict)
    assert said.word != "failed", said.findings
    return said


def verdict(lines, strict=False):
    """The rule and the line of the one failure."""
    [failure] = [finding for finding in judged(lines, strict).findings if finding.is_failure]
    return Rule(failure.label), failure.line


def labels(lines):
    return [(finding.label, finding.line) for finding in judged(lines).findings]


def slabcheck(*arguments, data=b""):
    done = subprocess.run([sys.executable, paths.ROOT / "tools/slabcheck", *arguments], input=data,
                          capture_output=True, timeout=120)
    return done.returncode, (done.stdout + done.stderr).decode()


def good_log(**style):
    """Fills four slabs and a bit, dumps, frees it all from the last on, and dumps again."""
    kernel = Textbook(**style)
    for _ in range(42):
        kernel.alloc()
    kernel.dump()
    while kernel.live:
        kernel.free()
    kernel.dump()
    return kernel.lines


def replaced(lines, old, new):
    """The log with the first `old` changed, and the number of the line where it began."""
    before, found, after = "\n".join(lines).partition(old)
    assert found
    return (before + new + after).split("\n"), before.count("\n") + 1
