"""Commands for gdb that read the allocator's state: slab-caches, slab-hart and slab-find.

They only read memory, so they also work in a panic. A hart that was stopped in the middle of
an operation may show it half done.
"""
from __future__ import annotations

import contextlib
from typing import Any, Callable, Iterator

import gdb

PAGE_SIZE = 4096
EIGHTS = 8  # what a short link, and a slab's first_free, count in
MOST_IN_A_MAGAZINE = PAGE_SIZE // 8
NODE, NOBODY = -1, -2  # a slab's owner, if that is no hart
WORD_MASK = (1 << 64) - 1
SUPERVISOR_MODE = 1

Value = Any  # a gdb.Value


def pointer(type_name: str, address: int) -> Value:
    return gdb.Value(address & WORD_MASK).cast(gdb.lookup_type(type_name).pointer())


def variable(name: str) -> Value:
    """Not parse_and_eval(), which would prefer a local variable of that name."""
    return (gdb.lookup_global_symbol(name) or gdb.lookup_static_symbol(name)).value()


def enum_word(value: Value) -> str:
    return str(value).rpartition("_")[2].lower()


def hart_numbers() -> range:
    return range(int(variable("harts_present")))


def caches() -> Iterator[Value]:
    head = variable("slab_caches").address
    link_offset = int(pointer("struct kmem_cache", 0)["all_caches"].address)
    link = head["next"]
    while link != head:
        yield pointer("struct kmem_cache", int(link) - link_offset)
        link = link["next"]


def descriptor_of(address: int) -> Value:
    origin = pointer("struct page_descriptor", int(variable("slab_memory")["origin"]))
    return origin + address // PAGE_SIZE


def slab_address(slab: Value) -> int:
    distance = int(slab) - int(variable("slab_memory")["origin"]) & WORD_MASK
    return distance // int(gdb.lookup_type("struct page_descriptor").sizeof) * PAGE_SIZE


def next_free(cache: Value, item: int) -> int:
    """As link_decode() in kernel/slab/freelist.c."""
    link = item + int(cache["link_offset"])
    kind = enum_word(cache["link_kind"])
    if kind == "short":
        distance = int(pointer("short", link).dereference())
        return item + distance * EIGHTS if distance else 0
    mask = int(cache["link_key"]) ^ (link << 32 | link >> 32) if kind == "checked" else 0
    return (int(pointer("unsigned long", link).dereference()) ^ mask) & WORD_MASK


def free_list(cache: Value, head: int, count: int) -> Iterator[int]:
    """Bounded by the count, so that a corrupt list cannot hold gdb up."""
    while head and count > 0:
        yield head
        head, count = next_free(cache, head), count - 1


def nodes(cache: Value) -> list[Value]:
    others = int(variable("machine")["node_count"]) - 1 if cache["other_nodes"] else 0
    return [cache["first_node"], *(cache["other_nodes"][i] for i in range(others))]


def stacked(bottom: Value, count: int) -> list[int]:
    return [int(bottom[i]) for i in range(min(count, MOST_IN_A_MAGAZINE))]


def magazine(local: Value) -> list[int]:
    """Bottom first."""
    bottom = local["slots"][1].address
    return stacked(bottom, int(local["top"] - bottom))


def outbox(local: Value) -> list[int]:
    bottom = local["slots"][1].address + int(local["cache"]["magazine_size"])
    return stacked(bottom, int(local["outbox_top"] - bottom))


def inbox(hart: int) -> Iterator[int]:
    """The objects of all caches. Bounded by their bytes."""
    box = variable("slab_harts")[hart]["inbox"]
    item, left = int(box["objects"]), int(box["bytes"])
    while item and left > 0:
        yield item
        cache = descriptor_of(item)["cache"]
        item, left = next_free(cache, item), left - int(cache["stride"])


def where_free(cache: Value, slab: Value, item: int) -> str | None:
    for hart in hart_numbers():
        local = cache["harts"][hart]
        places = {"magazine": magazine(local), "outbox": outbox(local), "inbox": inbox(hart)}
        for place, items in places.items():
            if item in items:
                return f"in hart {hart}'s {place}"
    count, owner = int(cache["objects_per_slab"]), int(slab["owner"])
    if owner == NODE:
        head = slab_address(slab) + int(slab["first_free"]) * EIGHTS
        count -= int(slab["taken"])
    else:
        head = int(slab["own"]["free_list"])
    if owner == NOBODY or item in free_list(cache, head, count):
        return "on the slab's free list"
    return None


def slab_role(cache: Value, slab: Value) -> str:
    if slab == cache["in_cache"]:
        return "the in-cache slab"
    if int(slab["owner"]) == NOBODY:
        return "waiting for its constructors or destructors"
    if int(slab["owner"]) != NODE:
        return f"hart {int(slab['owner'])}'s active slab"
    return "full" if slab["taken"] == cache["objects_per_slab"] else "partial"


def slab_caches(argument: str) -> None:
    """List every cache.
Usage: slab-caches"""
    if argument:
        raise gdb.GdbError("usage: slab-caches")
    found = list(caches())  # before the heading, since it fails until the kernel has started
    print(f"{'cache':16}{'address':>18}  policy   size  per slab  slabs  partial  in magazines"
          "  harts' slabs  on their way")
    for cache in found:
        shares = [cache["harts"][hart] for hart in hart_numbers()]
        partial = sum(int(node["partial_count"]) for node in nodes(cache))
        slabs = sum(int(node["slab_count"]) for node in nodes(cache))
        moving = sum(len(outbox(local)) + int(local["posted"]) for local in shares) % (1 << 32)
        print(f"{cache['name'].string():16}{int(cache):#018x}  {enum_word(cache['policy']):6}"
              f"{int(cache['object_size']):7}{int(cache['objects_per_slab']):10}"
              f"{slabs:7}{partial:9}"
              f"{sum(len(magazine(local)) for local in shares):14}"
              f"{sum(int(local['free_count']) for local in shares):14}{moving:14}")


def slab_hart(argument: str) -> None:
    """Show what a hart holds of every cache, or of one cache with the magazine's objects.
Usage: slab-hart HART [CACHE]"""
    words = argument.split()
    if not 1 <= len(words) <= 2 or words[0] not in map(str, hart_numbers()):
        raise gdb.GdbError(f"usage: slab-hart HART [CACHE], with HART from 0 to "
                           f"{len(hart_numbers()) - 1}")
    hart, name = int(words[0]), "".join(words[1:])
    chosen = [cache for cache in caches() if name in ("", cache["name"].string())]
    if not chosen:
        raise gdb.GdbError(f"there is no cache '{name}'; slab-caches lists them")

    state = variable("harts")[hart]
    running = f"runs {state['proc']['name'].string()}" if state["proc"] else "runs no process"
    print(f"hart {hart} (gdb's thread {int(state['hardware_id']) + 1}) {running}, "
          f"{'inside' if state['busy'] else 'outside'} the guard")
    print(f"{'cache':16}magazine  {'active slab':18}     free      hits  refills  drains"
          "   slabs  outbox")
    for cache in chosen:
        local = cache["harts"][hart]
        fill = f"{len(magazine(local))}/{int(cache['magazine_size'])}"
        active = f"{slab_address(local['active']):#018x}" if local["active"] else "none"
        counters = local["counters"]
        hits = int(counters["hits"]) - int(local["countdown"])
        print(f"{cache['name'].string():16}{fill:>8}  {active:18}{int(local['free_count']):9}"
              f"{hits:10}{int(counters['refills']):9}{int(counters['drains']):8}"
              f"{int(local['owned']):8}{len(outbox(local)):8}")
        if name:
            print("magazine, bottom first:", *(f"{item:#018x}" for item in magazine(local)))


def slab_find(argument: str) -> None:
    """Say which cache, slab and object an address belongs to, and whether that is free.
Usage: slab-find EXPRESSION"""
    if not argument:
        raise gdb.GdbError("usage: slab-find EXPRESSION")
    address = int(gdb.parse_and_eval(argument)) & WORD_MASK
    start, size = (int(variable("slab_memory")[field]) for field in ("start", "bytes"))
    if not start <= address < start + size or not descriptor_of(address)["cache"]:
        print(f"{address:#018x} is in no slab")
        return

    page = descriptor_of(address)
    cache, slab = page["cache"], (page - int(page["slab"]["page_index"]))["slab"].address
    first, capacity = (("in_cache_offset", "in_cache_objects") if slab == cache["in_cache"] else
                       ("first_offset", "objects_per_slab"))
    index, offset = divmod(address - slab_address(slab) - int(cache[first]), int(cache["stride"]))
    print(f"{address:#018x} is in cache {cache['name'].string()}, "
          f"slab {slab_address(slab):#018x} ({slab_role(cache, slab)})")
    if not 0 <= index < int(cache[capacity]):
        print("in no object")
        return
    place = where_free(cache, slab, address - offset)
    beyond = " (past its end)" if offset >= int(cache["object_size"]) else ""
    print(f"object {index} at {address - offset:#018x}, offset {offset}{beyond}: "
          f"{'free, ' + place if place else 'in use'}")


@contextlib.contextmanager
def kernel_memory() -> Iterator[None]:
    """QEMU reads memory with the rights of the selected hart, which may be in a user program or
    in the firmware. Lend it the kernel's for a moment."""
    if gdb.selected_thread() is None:
        raise gdb.GdbError("not attached to a machine; start `make qemu-gdb`, then `make gdb`")
    mode = int(gdb.parse_and_eval("$priv"))
    if mode != SUPERVISOR_MODE:
        gdb.execute(f"set $priv = {SUPERVISOR_MODE}")
    try:
        yield
    except gdb.MemoryError as error:
        raise gdb.GdbError(f"{error}: the kernel has not started on this hart (continue, then "
                           "Ctrl-C), or its lists are corrupt") from None
    finally:
        if mode != SUPERVISOR_MODE:
            gdb.execute(f"set $priv = {mode}")


def add_command(action: Callable[[str], None]) -> None:
    def invoke(_: object, argument: str, _from_terminal: bool) -> None:
        with kernel_memory():
            action(argument.strip())

    command = type("Command", (gdb.Command,), {"__doc__": action.__doc__, "invoke": invoke})
    command(action.__name__.replace("_", "-"), gdb.COMMAND_DATA)


for function in slab_caches, slab_hart, slab_find:
    add_command(function)
