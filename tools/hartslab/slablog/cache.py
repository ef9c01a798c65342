"""The model of one cache: its slabs, and where each of their objects is."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict

from ..text import LogError
from . import events as ev
from .rules import Rule, Suspicion, Violation, counted, hex16

PAGE_SIZE = 4096
MAX_SLABS = 500_000  # with more, the model would not fit in 1 GiB

# An object's place is one of these, outbox_of(hart), active_of(hart), shelf_of(hart), or the number
# of the hart whose magazine holds it. page/state.js numbers them alike. Only format 2 has shelves
# and a depot.
FREE = -1
IN_USE = -2
UNKNOWN = -3
DEPOT = -4
_NOBODYS = {FREE: "free in its slab", IN_USE: "in use", UNKNOWN: "in an unknown place",
            DEPOT: "in the depot"}


def pages_for(size: int) -> int:
    return (size + PAGE_SIZE - 1) // PAGE_SIZE


def outbox_of(hart: int) -> int:
    return DEPOT - 1 - 3 * hart


def active_of(hart: int) -> int:
    return DEPOT - 2 - 3 * hart


def shelf_of(hart: int) -> int:
    return DEPOT - 3 - 3 * hart


def hart_of(place: int) -> int:
    """Whose a place is; negative if it is nobody's."""
    return (DEPOT - 1 - place) // 3 if place < DEPOT else place


def is_on_free_list(place: int) -> bool:
    """Of a dump, which joins what the node and the harts have of a slab."""
    return place == FREE or place < DEPOT and place == active_of(hart_of(place))


def describe_place(place: int) -> str:
    hart = hart_of(place)
    if hart < 0:
        return _NOBODYS[place]
    if place == shelf_of(hart):
        return f"on hart {hart}'s shelf"
    stock = {hart: "magazine", outbox_of(hart): "outbox", active_of(hart): "active slab"}[place]
    return f"in hart {hart}'s {stock}"


class Slab:
    """A log names objects only as it uses them, so `places` holds those seen so far."""

    __slots__ = ("address", "capacity", "pages", "in_cache", "unseen", "free", "live", "owner",
                 "node", "places", "addresses", "moved_at", "reopened_at")

    def __init__(self, address: int, capacity: int, in_cache: bool, unseen: int) -> None:
        self.address = address
        self.capacity = capacity
        self.pages = 1 if in_cache else 0  # 0 if it has as many as any other
        self.in_cache = in_cache
        self.unseen = unseen  # the place of the objects that no line has named
        self.free = capacity if unseen == FREE else 0  # at its node
        self.live = capacity if unseen == IN_USE else 0  # in use; the rest may be in magazines
        self.owner: int | None = None  # in formats 1 to 3, the hart whose active slab this is
        self.node: int | None = None  # None if there is only one, or if no line has said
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


class Watcher:
    """Is told of every change to a cache. This one ignores them all."""

    def cleared(self, cache: Cache) -> None: ...
    def known_changed(self, cache: Cache) -> None: ...
    def slab_added(self, cache: Cache, slab: Slab) -> None: ...
    def slab_changed(self, cache: Cache, slab: Slab) -> None: ...
    def slab_released(self, cache: Cache, slab: Slab) -> None: ...
    def owner_changed(self, cache: Cache, slab: Slab) -> None: ...
    def node_changed(self, cache: Cache, slab: Slab) -> None: ...
    def object_moved(self, cache: Cache, slab: Slab, address: int) -> None: ...


class Cache:
    """Every change takes constant time (bounded by a slab's size), so a replay is linear."""

    def __init__(self, name: str, rank: int, watcher: Watcher) -> None:
        self.name = name
        self.rank = rank  # among the live caches of this name
        self.is_confused = False  # a line may have been meant for another of those
        self.holds_files = False  # it is the one that the course's grader looks at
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
        self.format = 0  # of the [slab] lines
        self.magazine_size = 0
        self.is_shuffled = False  # so no line shows the order in a magazine
        self.depot_size = 0
        self.spare_size = 0
        self.outbox_size = 0
        self.nodes = 0
        self.tracing: bool | None = None  # None: the log has not said
        self.known = False  # if not, the model has only what lines have happened to name
        self._empty()

    def _empty(self) -> None:
        self.slabs: dict[int, Slab] = {}
        self.released_at: dict[int, int] = {}
        self.with_free: dict[int, Slab] = {}  # every slab that has a free object
        self.available: Counter[int | None] = Counter()  # by node: those not owned or in-cache
        self.not_all_live: dict[int, Slab] = {}  # those too whose free objects are in magazines
        self.active: dict[int, int] = {}  # the address of the slab that each hart activated last
        self.owned: defaultdict[int, dict[int, Slab]] = defaultdict(dict)  # in formats 1 to 3
        # By place, the objects that are neither in their slab nor in use, oldest first.
        self.held: defaultdict[int, dict[int, Slab]] = defaultdict(dict)
        self.spares: dict[int, set[tuple[int, ...]]] = {}  # the magazines on each shelf, and DEPOT
        # Picked up from a dump that lists none of them.
        self.may_hide_full_slabs = self.may_hide_empty_slabs = False

    def forget(self) -> None:
        self._empty()
        self.known = False
        self.watcher.cleared(self)

    def set_known(self, known: bool) -> None:
        self.known = known
        self.watcher.known_changed(self)

    def configure(self, event: ev.Configured) -> None:
        self.policy, self.format, self.is_shuffled = event.policy, event.format, event.is_shuffled
        self.magazine_size = event.magazine if event.policy == "percpu" else 0
        self.slab_pages, self.stride = event.slab_pages, event.stride
        self.first_offset = event.first_offset
        self.depot_size, self.spare_size, self.outbox_size = event.depot, event.spare, event.outbox
        if not self.capacity and event.stride and not event.first_offset:
            self.capacity = event.slab_pages * PAGE_SIZE // event.stride
        if self.nodes > 1 and event.nodes <= 1:
            for slab in self.slabs.values():
                self.set_node(slab, None)
        self.nodes = event.nodes

    @property
    def is_old(self) -> bool:
        return self.format in (1, 2, 3)

    @property
    def magazine_room(self) -> int:
        """No line says whether a hart has its own magazine loaded, or a spare."""
        return max(self.magazine_size, self.spare_size)

    @property
    def has_node_for_each_hart(self) -> bool:
        return self.format == 4 and self.policy == "percpu" and self.depot_size > 0

    @property
    def is_one_lock(self) -> bool:
        """Whether it has the duties and the leeway that the course's grader gives."""
        return self.policy != "percpu"

    def slab_address(self, address: int) -> int:
        """Any address in the cache's page may stand for the in-cache slab."""
        in_page = self.in_cache_capacity and address // PAGE_SIZE == self.address // PAGE_SIZE
        return self.address if in_page else address

    def find(self, address: int) -> Slab | None:
        return self.slabs.get(address) or self.slabs.get(self.slab_address(address))

    def slab(self, address: int) -> Slab:
        slab = self.find(address)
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
        if len(self.slabs) == MAX_SLABS:
            raise LogError(f"a cache has more than {MAX_SLABS:,} slabs at once, which is the limit")
        in_cache = address == self.address and self.in_cache_capacity > 0
        capacity = self.in_cache_capacity if in_cache else self.capacity
        slab = self.slabs[address] = Slab(address, capacity, in_cache, unseen)
        self._list(slab)
        if unseen != IN_USE:
            self.not_all_live[address] = slab
        self.watcher.slab_added(self, slab)
        return slab

    def release_slab(self, slab: Slab, line: int) -> None:
        self._unlist(slab)
        del self.slabs[slab.address]
        self.not_all_live.pop(slab.address, None)
        self.released_at[slab.address] = line
        self.watcher.slab_released(self, slab)

    def set_owner(self, slab: Slab, hart: int | None) -> None:
        self._unlist(slab)
        slab.owner = hart
        self._list(slab)
        self.watcher.owner_changed(self, slab)

    def set_node(self, slab: Slab, node: int | None) -> None:
        self._unlist(slab)
        slab.node = node
        self._list(slab)
        self.watcher.node_changed(self, slab)

    def shorten(self, slab: Slab, pages: int, capacity: int) -> None:
        """Of a slab none of whose objects has been named."""
        self._count_free(slab, capacity - slab.free if slab.unseen == FREE else 0)
        slab.pages, slab.capacity = pages, capacity
        self.watcher.slab_changed(self, slab)

    def _list(self, slab: Slab) -> None:
        if slab.owner is not None:
            self.owned[slab.owner][slab.address] = slab
        if slab.free:
            self.with_free[slab.address] = slab
            if slab.owner is None and not slab.in_cache:
                self.available[slab.node] += 1

    def _unlist(self, slab: Slab) -> None:
        if slab.owner is not None:
            del self.owned[slab.owner][slab.address]
        if slab.free:
            del self.with_free[slab.address]
            if slab.owner is None and not slab.in_cache:
                self.available[slab.node] -= 1

    def _count_free(self, slab: Slab, change: int) -> None:
        if slab.free and slab.free + change:
            slab.free += change
        else:
            self._unlist(slab)
            slab.free += change
            self._list(slab)

    def place(self, slab: Slab, address: int) -> int:
        """Where an object is. One that is new to the model must fit in its slab."""
        place = slab.places.get(address)
        if place is None:
            if self.size:
                self._check_bounds(slab, address)
            self._admit(slab, address)
            place = slab.places[address] = slab.unseen
            if place < DEPOT:
                self.held[place][address] = slab
        return place

    def _check_bounds(self, slab: Slab, address: int) -> None:
        pages = slab.pages or self.slab_pages or pages_for(self.size * (self.capacity or 1))
        if pages > 1 and not self.slab_pages:
            pages *= 2  # no line has said how much padding lies between large objects
        end = slab.address - slab.address % PAGE_SIZE + pages * PAGE_SIZE
        start = slab.address + 1 if slab.in_cache else slab.address  # the cache itself is there
        if not start <= address <= end - self.size:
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
        if slab.capacity and len(slab.addresses) == slab.capacity:
            raise Violation(Rule.OUTSIDE_SLAB, f"slab {hex16(slab.address)} has room for "
                            f"{counted(slab.capacity, 'object')}, and {hex16(address)} "
                            "would be one more")
        slab.addresses.insert(position, address)

    def move(self, slab: Slab, address: int, target: int, line: int) -> None:
        if self.slabs.get(slab.address) is not slab:  # as after a release that broke a rule
            raise Violation(Rule.UNKNOWN_SLAB, f"slab {hex16(slab.address)} has been released")
        source = self.place(slab, address)
        if source == FREE:
            self._count_free(slab, -1)
        elif source == IN_USE:
            slab.live -= 1
            self.not_all_live[slab.address] = slab
        elif source != UNKNOWN:
            self.held[source].pop(address, None)
        if target == FREE:
            self._count_free(slab, +1)
        elif target == IN_USE:
            slab.live += 1
            if slab.live == slab.capacity:
                self.not_all_live.pop(slab.address, None)
        else:
            self.held[target][address] = slab
        slab.places[address] = target
        slab.moved_at[address] = line
        self.watcher.object_moved(self, slab, address)

    def count_at(self, slab: Slab, place: int) -> int:
        unnamed = slab.capacity - len(slab.places) if slab.unseen == place else 0
        return unnamed + list(slab.places.values()).count(place)

    def move_all(self, slab: Slab, source: int, target: int, line: int) -> None:
        """Between the node and a hart's active slab, with those that no line has named."""
        for address in slab.addresses:
            if slab.places[address] == source:
                self.move(slab, address, target, line)
        if slab.unseen == source:
            unnamed = slab.capacity - len(slab.places)
            self._count_free(slab, unnamed if target == FREE else -unnamed)
            slab.unseen = target
            self.watcher.slab_changed(self, slab)

    def add_spare(self, objects: tuple[int, ...], place: int, line: int) -> None:
        """Note that these objects, on a shelf or in the depot, are one magazine."""
        spares = self.spares.setdefault(place, set())
        # `depot` is the most on a shelf. Each node has a depot as large, and no line says whose.
        most = self.depot_size * (max(self.nodes, 1) if place == DEPOT else 1)
        spares.add(objects)
        if len(spares) > most and self.policy and self.tracing:
            raise Violation(Rule.DEPOT, f"this is one spare magazine too many "
                            f"{describe_place(place)}: {self.name} may keep {most} there", line)
