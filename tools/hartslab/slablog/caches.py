"""The live caches of a boot, and which of them a line speaks of when two have one name."""

from __future__ import annotations

import itertools
from typing import Iterable, Iterator

from . import events as ev
from .cache import Cache, Watcher


class Caches:
    def __init__(self, watcher: Watcher) -> None:
        self._watcher = watcher
        self._by_name: dict[str, list[Cache]] = {}  # the one that a line last spoke of is last
        self._is_told = False  # whether this log has lines that say which one is meant

    def __bool__(self) -> bool:
        return bool(self._by_name)

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def __iter__(self) -> Iterator[Cache]:
        return itertools.chain.from_iterable(self._by_name.values())

    def __getitem__(self, name: str) -> Cache:
        return self._by_name[name][-1] if name in self._by_name else self.add(name, 0)

    def add(self, name: str, address: int) -> Cache:
        """A student's log has no line for a cache's end, but its address may come back."""
        for cache in self._by_name.get(name, [])[:]:
            if cache.address in (0, address):
                self.remove(cache)
        namesakes = self._by_name.setdefault(name, [])
        ranks = {cache.rank for cache in namesakes}
        cache = Cache(name, min(set(range(len(ranks) + 1)) - ranks), self._watcher)
        cache.address = address
        namesakes.append(cache)
        return cache

    def remove(self, cache: Cache) -> None:
        cache.forget()
        self._by_name[cache.name].remove(cache)
        if not self._by_name[cache.name]:
            del self._by_name[cache.name]

    def _choose(self, cache: Cache) -> Cache:
        namesakes = self._by_name[cache.name]
        namesakes.append(namesakes.pop(namesakes.index(cache)))
        return cache

    def _at(self, name: str, address: int) -> Cache | None:
        found = [cache for cache in self._by_name.get(name, ()) if cache.address == address]
        return self._choose(found[0]) if found else None

    def tell(self, event: ev.Meant) -> None:
        self._is_told = True
        if not self._at(event.cache, event.address):
            self.add(event.cache, event.address)

    def dumped(self, event: ev.DumpStart) -> Cache:
        cache = self._at(event.cache, event.address) or self[event.cache]
        # From a student's kernel, another address is more likely a mistake than another cache.
        if cache.policy and cache.tracing and cache.address not in (0, event.address):
            return self.add(event.cache, event.address)
        return cache

    def is_ambiguous(self, name: str) -> bool:
        return not self._is_told and len(self._by_name.get(name, ())) > 1

    def guess(self, name: str, operation: Iterable[object]) -> None:
        """Chooses among namesakes by the first slab that an operation's lines name."""
        namesakes = self._by_name[name]
        event = next((event for event in operation if hasattr(event, "slab")), None)
        if isinstance(event, ev.NewSlab):
            fitting = [cache for cache in namesakes
                       if not (cache.known and cache.is_one_lock and cache.not_all_live)]
            if len(fitting) > 1:
                self.confuse(name)
        else:
            address = getattr(event, "slab", 0)
            fitting = [cache for cache in namesakes if cache.known and cache.find(address)]
            fitting = fitting or [cache for cache in namesakes if not cache.known]
        if fitting:
            self._choose(fitting[-1])

    def confuse(self, name: str) -> None:
        """For a line that may speak of any of the namesakes."""
        for cache in self._by_name[name]:
            cache.is_confused = True
            cache.forget()
