"""Follows the free list of a dumped slab, and names the link that is wrong."""

from __future__ import annotations

from typing import Mapping, NamedTuple

from .cache import Slab, blame_reopening, is_on_free_list
from .rules import Rule, Violation, hex16

HEAD = 0  # stands for the slab's `freelist` among its objects' addresses


class Link(NamedTuple):
    line: int
    target: int


def _wrong(slab: Slab, links: Mapping[int, Link], source: int, why: str) -> Violation:
    field = (f"the `freelist` of slab {hex16(slab.address)}" if source == HEAD
             else f"the `as_ptr` of object {hex16(source)}")
    line, target = links[source]
    return Violation(Rule.FREE_LIST, f"{field} is {hex16(target)}, {why}", line)


def free_objects(slab: Slab, links: Mapping[int, Link], is_compared: bool) -> set[int]:
    """What the list reaches. If `is_compared`, that must be what is free by the log."""
    sources = {}  # of the link that leads to each object, and to 0 at the end
    source = HEAD
    while target := links[source].target:
        if target in sources:
            raise _wrong(slab, links, source, "so the free list loops")
        if target not in links:
            raise _wrong(slab, links, source, "which is no object of this slab")
        if is_compared and not is_on_free_list(slab.places[target]):
            raise _wrong(slab, links, source,
                         f"but by the log that object is {slab.whereabouts(target)}")
        sources[target], source = source, target
    reached = set(sources)
    sources[0] = source
    missed = [address for address, place in slab.places.items()
              if is_on_free_list(place) and address not in reached]
    if missed:
        # The wrong link leads where the last of the missed objects does.
        culprit = next((sources[links[address].target] for address in missed
                        if address in links and links[address].target in sources), source)
        raise blame_reopening(_wrong(
            slab, links, culprit, f"so the free list misses object {hex16(missed[0])}, which by "
            f"the log is {slab.whereabouts(missed[0])}"), None if reached else slab)
    return reached
