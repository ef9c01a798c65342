"""The model of one cache: its slabs, and where each of their objects is."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from typing import Protocol

from .rules import Rule, Suspicion, Violation, counted, hex16

PAGE_SIZE = 4096

# An object's place is one of these, outbox_of(hart), shelf_of(hart), or the number of the hart
# whose magazine holds it. page/state.js numbers them alike. Only format 2 has shelves and a depot.
FREE = -1
IN_USE = -2
DEPOT = -3


def outbox_of(hart: int) -> int:
    return DEPOT - 1 - 2 * hart


def shelf_of(hart: int) -> int:
    return DEPOT - 2 - 2 * hart


def hart_of(place: int) -> int:
    """Whose magazine, outbox or shelf a place is; negative if it is nobody's."""
    return (DEPOT - 1 - place) // 2 if place < DEPOT else place


def describe_place(place: int) -> str:
    hart = hart_of(place)
    if hart < 0:
        return {FREE: "on its slab's free list", IN_USE: "in use", DEPOT: "in the depot"}[place]
    if place == shelf_of(hart):
        return f"on hart {hart}'s shelf"
    return f"in hart {hart}'s {'magazine' if place == hart else 'outbox'}"


class Slab:
    """A log names objects only as it uses them, so `places` holds those seen so far."""

    __slots__ = ("address", "capacity", "in_cache", "unseen", "free", "live", "owner", "places",
                 "addresses", "moved_at", "reopened_at")

    def __init__(self, address: int, capacity: int, in_cache: bool, unseen: int) -> None:
        self.address = address
        self.capacity = capacity
        self.in_cache = in_cache
        self.unseen = unseen  # the place of the objects that no line has named
        self.free = capacity if unseen == FREE else 0
        self.live = capacity - self.free  # in use; the rest may be in magazines
        self.owner: int | None = None  # the hart whose active slab this is
        self.places: dict[int, int] = {}
        self.addresses: list[int] = []  # the keys of `places`, sorted
        self.moved_at: dict[int, int] = {}  # the line of each object's last move
        # The free that ended its being full, until a line shows that the kernel has noticed.
        self.reopened_at = 0

    def whereabouts(self, address: int) -> str:
        place = describe_place(self.places.get(address, self.unseen))
        line = self.moved_at.get(address)
        return f"{place} (since line {line})" if line else place


def blame_reopening(violation: Violation, slab: Slab | None) -> Violation:
    """Adds a possible cause, if a symptom can come from a slab that was left on the full list."""
    if slab and slab.reopened_at:
        violation.suspicion = Suspicion(slab.address, slab.reopened_at)
    return violation


class Watcher(Protocol):
    """Is told of every change to a cache."""

    def cleared(self, cache: Cache) -> None: ...
    def slab_added(self, cache: Cache, slab: Slab) -> None: ...
    def slab_released(self, slab: Slab) -> None: ...
    def owner_changed(self, slab: Slab) -> None: ...
    def object_moved(self, slab: Slab, address: int) -> None: ...


class Cache:
    """Every change takes constant time (bounded by a slab's size), so a replay is linear."""

    def __init__(self, name: str, watcher: Watcher | None = None) -> None:
        self.name = name
        self.watcher = watcher
        # Geometry. A number is 0 until a line gives it.
        self.address = 0
        self.size = 0
        self.capacity = 0
        self.in_cache_capacity = 0
        self.slab_pages = 0
        self.stride = 0
        self.first_offset = 0
        self.policy = ""  # stays empty in a textbook log
        self.magazine_size = 0
        self.depot_size = 0  # the most spare magazines on a shelf, and in each depot
        self.spare_size = 0
        self.outbox_size: int | None = None
        self.nodes = 0
        self.tracing: bool | None = None  # None: the log has not said
        self.known = False  # whether the contents below are up to date
        self._forget_contents()

    def _forget_contents(self) -> None:
        self.slabs: dict[int, Slab] = {}
        self.released_at: dict[int, int] = {}
        self.with_free: dict[int, Slab] = {}  # every slab that has a free object
        self.node_available = 0  # how many of those are neither active nor in-cache
        self.not_all_live: dict[int, Slab] = {}  # those too whose free objects are in magazines
        self.active: defaultdict[int, dict[int, Slab]] = defaultdict(dict)  # by hart, by address
        self.held: Counter[int] = Counter()  # how many objects each outbox or shelf holds
        self.magazines: dict[int, dict[int, None]] = {}  # ordered sets, bottom first
        self.homes: dict[int, Slab] = {}  # of the objects that have been in a magazine
        self.spares: dict[int, set[tuple[int, ...]]] = {}  # the magazines on each shelf, and DEPOT
        # Picked up from a dump that lists none of them.
        self.may_hide_full_slabs = self.may_hide_empty_slabs = False

    def clear(self, known: bool) -> None:
        self._forget_contents()
        self.known = known
        if self.watcher:
            self.watcher.cleared(self)

    @property
    def magazine_room(self) -> int:
        """No line says whether a hart has its own magazine loaded, or a spare."""
        return max(self.magazine_size, self.spare_size)

    @property
    def is_format_3(self) -> bool:
        """Whether a hart has an outbox, and any number of active slabs."""
        return self.outbox_size is not None

    @property
    def has_students_leeway(self) -> bool:
        """Whether it may do as the course's grader lets pass. The percpu policy never does."""
        return self.policy != "percpu"

    def slab_address(self, address: int) -> int:
        """Any address in the cache's page may stand for the in-cache slab."""
        in_page = self.in_cache_capacity and address // PAGE_SIZE == self.address // PAGE_SIZE
        return self.address if in_page else address

    def slab(self, address: int) -> Slab:
        slab = self.slabs.get(address) or self.slabs.get(self.slab_address(address))
        if slab:
            return slab
        line = self.released_at.get(address)
        why = f"was released at line {line}" if line else "was never allocated"
        raise Violation(Rule.UNKNOWN_SLAB, f"slab {hex16(address)} ({self.name}) {why}")

    def could_be_hidden(self, address: int, unseen: int) -> bool:
        """Whether this may be a slab, full (IN_USE) or empty (FREE), that a dump left out."""
        return ((self.may_hide_empty_slabs if unseen == FREE else self.may_hide_full_slabs)
                and self.slab_address(address) not in self.slabs
                and address not in self.released_at)

    def add_slab(self, address: int, unseen: int = FREE) -> Slab:
        address = self.slab_address(address)
        if address in self.slabs:
            raise Violation(Rule.DOUBLE_SLAB, f"{hex16(address)} is already a slab of "
                            f"{self.name}, and has not been released")
        in_cache = address == self.address
        capacity = self.in_cache_capacity if in_cache else self.capacity
        slab = self.slabs[address] = Slab(address, capacity, in_cache, unseen)
        if slab.free:
            self._count_available(slab, +1)
            self.not_all_live[address] = slab
        if self.watcher:
            self.watcher.slab_added(self, slab)
        return slab

    def release_slab(self, slab: Slab, line: int) -> None:
        self._count_available(slab, -1)
        del self.slabs[slab.address], self.not_all_live[slab.address]
        self.released_at[slab.address] = line
        if self.watcher:
            self.watcher.slab_released(slab)

    def set_owner(self, slab: Slab, hart: int | None) -> None:
        if slab.owner is not None:
            del self.active[slab.owner][slab.address]
        if hart is not None:
            self.active[hart][slab.address] = slab
        if slab.free and not slab.in_cache:
            self.node_available += (hart is None) - (slab.owner is None)
        slab.owner = hart
        if self.watcher:
            self.watcher.owner_changed(slab)

    def _count_available(self, slab: Slab, change: int) -> None:
        if change > 0:
            self.with_free[slab.address] = slab
        else:
            del self.with_free[slab.address]
        if slab.owner is None and not slab.in_cache:
            self.node_available += change

    def place(self, slab: Slab, address: int) -> int:
        """Where an object is. One that is new to the model must fit in its slab."""
        place = slab.places.get(address)
        if place is None:
            self._check_bounds(slab, address)
            self._admit(slab, address)
            place = slab.places[address] = slab.unseen
        return place

    def _check_bounds(self, slab: Slab, address: int) -> None:
        pages = self.slab_pages or -(-self.size * max(self.capacity, 1) // PAGE_SIZE)
        if pages > 1 and not self.slab_pages:
            pages *= 2  # no line has said how much padding lies between large objects
        end = slab.address - slab.address % PAGE_SIZE + (1 if slab.in_cache else pages) * PAGE_SIZE
        if not slab.address + slab.in_cache <= address <= end - self.size:
            raise Violation(Rule.OUTSIDE_SLAB, f"the {self.size} bytes of object {hex16(address)} "
                            f"do not lie in the object area of slab {hex16(slab.address)}, "
                            f"which ends at {hex16(end)}")
        offset = address - slab.address - self.first_offset
        if self.stride and not slab.in_cache and offset % self.stride:
            raise Violation(Rule.OVERLAP, f"{hex16(address)} is not the start of an object: "
                            f"they lie {self.stride} bytes apart from offset {self.first_offset}")

    def _admit(self, slab: Slab, address: int) -> None:
        position = bisect(slab.addresses, address)
        for other in slab.addresses[max(position - 1, 0):position + 1]:
            if abs(other - address) < self.size:
                raise Violation(Rule.OVERLAP, f"object {hex16(address)} overlaps object "
                                f"{hex16(other)}: they are {abs(other - address)} bytes apart, "
                                f"and an object has {self.size}")
        if len(slab.addresses) == slab.capacity:
            raise Violation(Rule.OUTSIDE_SLAB, f"slab {hex16(slab.address)} has room for "
                            f"{counted(slab.capacity, 'object')}, and {hex16(address)} "
                            "would be one more")
        slab.addresses.insert(position, address)

    def move(self, slab: Slab, address: int, target: int, line: int) -> None:
        """Move an object that place() has seen."""
        source = slab.places[address]
        if source == FREE:
            slab.free -= 1
            if not slab.free:
                self._count_available(slab, -1)
        elif source == IN_USE:
            slab.live -= 1
            self.not_all_live[slab.address] = slab
        elif source >= 0:
            del self.magazines[source][address]
        else:
            self.held[source] -= 1
        if target == FREE:
            slab.free += 1
            if slab.free == 1:
                self._count_available(slab, +1)
        elif target == IN_USE:
            slab.live += 1
            if slab.live == slab.capacity:
                del self.not_all_live[slab.address]
        elif target >= 0:
            self.magazines.setdefault(target, {})[address] = None
        else:
            self.held[target] += 1
        slab.places[address] = target
        if target >= 0 or target <= DEPOT:
            self.homes[address] = slab
        slab.moved_at[address] = line
        if self.watcher:
            self.watcher.object_moved(slab, address)

    def add_spare(self, objects: tuple[int, ...], place: int, line: int) -> None:
        """Note that these objects, on a shelf or in the depot, are one magazine."""
        spares = self.spares.setdefault(place, set())
        # Each node has a depot, and no line says whose.
        most = self.depot_size * (max(self.nodes, 1) if place == DEPOT else 1)
        if len(spares) >= most and self.policy and self.tracing:
            raise Violation(Rule.DEPOT, f"this is one spare magazine too many "
                            f"{describe_place(place)}: {self.name} may keep {most} there", line)
        spares.add(objects)
