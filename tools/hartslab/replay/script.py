"""Compiles a trace into the script that kernel/bench/script.h describes."""
from __future__ import annotations

import atexit
import struct
import sys
import tempfile
from array import array
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from hartslab.replay.trace import LARGEST, Trace, read_trace
from hartslab.text import printable

MAGIC = b"replay1"
MOST_POOLS = 64  # JOB_MAX_POOLS
MOST_HARTS = 256
HEADER = struct.Struct(f"<8s4I{MOST_POOLS}I")
SLOT = struct.Struct("<IH2B")
WORD_BYTES, STEP_BYTES = 8, 16
CLASSES = sorted([96, 192, *(1 << power for power in range(3, LARGEST.bit_length()))])  # as Linux's


class Slot(NamedTuple):
    allocated_on: int
    freed_on: int
    size: int
    pool_size: int


def whole_words(size: int) -> int:
    return max(-(-size // WORD_BYTES), 1) * WORD_BYTES


def pool_sizes(trace: Trace) -> dict[tuple[int, int], int]:
    """For each size, and whether it came from a cache. The most used caches keep their own size,
    while there is room. Everything else goes to its class."""
    uses = Counter(zip(trace.sizes, trace.from_cache))
    chosen = {(size, from_cache): next(each for each in CLASSES if each >= size)
              for size, from_cache in uses}
    pools = set(chosen.values())
    for (size, from_cache), _ in uses.most_common():
        if from_cache and (len(pools) < MOST_POOLS or whole_words(size) in pools):
            chosen[size, from_cache] = whole_words(size)
            pools.add(whole_words(size))
    return chosen


def assign_slots(trace: Trace) -> tuple[list[Slot], array[int]]:
    """The slots, and each object's. One that goes between two harts is used only once, so that an
    allocation does not wait for another hart's free."""
    harts = {hart: place % MOST_HARTS for place, hart in enumerate(trace.harts)}
    pools = pool_sizes(trace)
    slots: list[Slot] = []
    slot_of = array("I")
    vacant: dict[Slot, list[int]] = defaultdict(list)
    for event in trace.events:
        number = event >> 1
        if not event & 1:
            size = trace.sizes[number]
            slot = Slot(harts[trace.allocated_on[number]], harts[trace.freed_on[number]],
                        whole_words(size), pools[size, trace.from_cache[number]])
            if not vacant[slot]:
                vacant[slot].append(len(slots))
                slots.append(slot)
            slot_of.append(vacant[slot].pop())
        elif trace.allocated_on[number] == trace.freed_on[number]:
            vacant[slots[slot_of[number]]].append(slot_of[number])
    # Slots of the same harts lie together, so that no other hart touches their cache lines.
    order = sorted(range(len(slots)), key=lambda index: slots[index][:2])
    place = {index: place for place, index in enumerate(order)}
    return [slots[index] for index in order], array("I", map(place.__getitem__, slot_of))


def compile_script(trace: Trace) -> bytes:
    slots, slot_of = assign_slots(trace)
    pools = sorted({slot.pool_size for slot in slots}, reverse=True)
    events = array("I", (slot_of[event >> 1] << 1 | event & 1 for event in trace.events))
    return b"".join([
        HEADER.pack(MAGIC, len(pools), len(slots), len(events), trace.peak()[1],
                    *pools, *[0] * (MOST_POOLS - len(pools))),
        *(SLOT.pack(slot.size, pools.index(slot.pool_size), slot.allocated_on, slot.freed_on)
          for slot in slots),
        events.tobytes(),
        bytes(len(slots) * WORD_BYTES + len(events) * STEP_BYTES)])


class Script(NamedTuple):
    file: Path  # until this program ends
    harts: int
    largest: int  # of its pools


def script_for(path: Path, quiet: bool = False) -> Script:
    """Reads a trace, and says on standard error what it lacks."""
    trace = read_trace(path)
    for line in [] if quiet else trace.gap_lines():
        print(f"hartslab: {printable(path.name)}: {line}", file=sys.stderr)
    file = tempfile.NamedTemporaryFile(prefix="hartslab-script-")
    atexit.register(file.close)
    file.write(compile_script(trace))
    file.flush()
    return Script(Path(file.name), len(trace.harts), max(pool_sizes(trace).values()))
