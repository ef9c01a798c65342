"""What the tests of slabcheck share."""
import subprocess
import sys

from hartslab import paths
from hartslab.slablog.replay import Replay
from slablog.textbook import CACHE, Textbook, at

SLAB = 0x88000000  # the textbook allocator's first
LAST = SLAB + 4 * 4096  # at the first dump of good_log(), its objects 3 to 7 are free


def object_at(slab, index):
    return at(slab + (96 if slab == CACHE else 24) + 504 * index)


def judged(lines, strict=False):
    return Replay(lines, strict).play()


def passes(lines, strict=False):
    said = judged(lines, strict)
    assert said.word != "failed", said.findings
    return said


def verdict(lines, strict=False):
    """The rule and the line of the one failure."""
    [failure] = [finding for finding in judged(lines, strict).findings if finding.is_failure]
    return failure.rule, failure.line


def labels(lines):
    return [(finding.label, finding.line) for finding in judged(lines).findings]


def slabcheck(*arguments, data=b""):
    done = subprocess.run([sys.executable, paths.ROOT / "tools/slabcheck", *arguments], input=data,
                          capture_output=True, timeout=120)
    return done.returncode, (done.stdout + done.stderr).decode()


def piped(lines, *options):
    return slabcheck(*options, data="\n".join(lines).encode())


def good_log(**style):
    """Fills four slabs and a bit, dumps, frees it all from the last on, and dumps again."""
    kernel = Textbook(holding=42, **style)
    kernel.dump()
    kernel.free_all()
    kernel.dump()
    return kernel.lines


def replaced(lines, old, new):
    """The log with the first `old` changed, and the number of the line where it began."""
    before, found, after = "\n".join(lines).partition(old)
    assert found
    return (before + new + after).split("\n"), before.count("\n") + 1


def line_of(lines, text):
    return replaced(lines, text, text)[1]


def handed_out_twice(lines):
    return replaced(lines, f"Object {object_at(SLAB, 1)}", f"Object {object_at(SLAB, 0)}")
