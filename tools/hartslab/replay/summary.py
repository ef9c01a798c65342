"""`hartslab trace`: what a recorded trace asks of an allocator."""
from __future__ import annotations

import argparse
import itertools
from collections import Counter
from pathlib import Path
from typing import Iterable, Iterator

from hartslab.replay.trace import Trace, read_trace

BAR_WIDTH = 40


def lifetimes(trace: Trace) -> Iterator[int]:
    """The allocations, on any hart, from each object's own up to its free."""
    made = 0
    for event in trace.events:
        if event & 1:
            yield made - (event >> 1)
        else:
            made += 1


def histogram(heading: str, values: Iterable[int], factor: int) -> Iterator[str]:
    """Each row goes up to `factor` times as far as the one before."""
    rows: Counter[int] = Counter()
    for value, count in Counter(values).items():
        rows[next(factor**n for n in itertools.count() if factor**n >= value)] += count
    total = sum(rows.values())
    yield f"\n{heading:>28}   objects   share"
    for most, count in sorted(rows.items()):
        bar = "#" * round(BAR_WIDTH * count / total)
        yield f"{most:28,} {count:9,} {count / total:7.1%} {bar}".rstrip()


def summary(trace: Trace) -> Iterator[str]:
    pairs = len(trace.sizes)
    handed = sum(first != last for first, last in zip(trace.allocated_on, trace.freed_on))
    live = itertools.accumulate(-1 if event & 1 else 1 for event in trace.events)
    yield f"kind: {trace.kind}"
    yield f"allocations: {pairs:,}"
    yield f"harts: {len(trace.harts)}"
    yield f"freed on another hart: {handed / pairs:.1%}"
    yield f"most objects live: {max(live):,}"
    yield f"most bytes live: {trace.peak()[0]:,}"
    yield from trace.gap_lines()
    yield from histogram("bytes, up to", trace.sizes, 2)
    yield from histogram("life in allocations, up to", lifetimes(trace), 4)


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="hartslab trace", description="Summarise a recorded trace: its sizes, its lifetimes, "
        "the share that is freed on another hart, and its peak.")
    parser.add_argument("file", type=Path, metavar="FILE",
                        help="Linux's kmem events, a [SLAB] console log, or glibc's mtrace file")
    print("\n".join(summary(read_trace(parser.parse_args(argv).file))))
    return 0
