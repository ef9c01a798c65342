"""Commands for gdb that read the allocator's state: slab-caches, slab-hart and slab-find.

They only read memory, so they also work in a panic. A hart that was stopped in the middle of
an operation may show it half done.
"""
from __future__ import annotations

import contextlib
import math
from typing import Any, Callable, Iterator

import gdb

PAGE_SIZE = 4096
MOST_IN_A_MAGAZINE = PAGE_SIZE // 8
WORD_BITS = 64
BITS_IN_A_DESCRIPTOR = 256  # a slab with more objects has its bits at its end
BYTES_OF_BITS_IN_A_SLAB = 64
NOWHERE = -2  # the place of a slab that is on no node
RED_ZONE = 16
WORD_MASK = (1 << WORD_BITS) - 1
SUPERVISOR_MODE = 1

Value = Any  # a gdb.Value


def pointer(type_name: str, address: int) -> Value:
    return gdb.Value(address & WORD_MASK).cast(gdb.lookup_type(type_name).pointer())


def variable(name: str) -> Value:
    """Not parse_and_eval(), which would prefer a local variable of that name."""
    return (gdb.lookup_global_symbol(name) or gdb.lookup_static_symbol(name)).value()


def policy(cache: Value) -> str:
    return str(cache["policy"].cast(gdb.lookup_type("enum kmem_policy"))).split("_")[-1].lower()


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


def nodes(cache: Value) -> list[Value]:
    count = len(hart_numbers()) if cache["has_hart_nodes"] else variable("machine")["node_count"]
    return [cache["first_node"], *(cache["other_nodes"][i]["node"] for i in range(int(count) - 1))]


def stacked(bottom: Value, count: int) -> list[int]:
    return [int(bottom[i]) for i in range(min(count, MOST_IN_A_MAGAZINE))]


def magazine(local: Value) -> list[int]:
    """Bottom first."""
    bottom = local["slots"][1].address
    return stacked(bottom, int(local["magazine"]["top"] - bottom))


def outbox(local: Value) -> list[int]:
    if not local["cache"]["outbox_size"]:
        return []
    bottom = local["slots"][2].address + int(local["cache"]["magazine_size"])
    return stacked(bottom, int(local["outbox"]["top"] - bottom))


def bit_set(words: Value, count: int) -> set[int]:
    """The numbers of those of the first `count` bits that are set."""
    values = [int(words[word]) for word in range(math.ceil(count / WORD_BITS))]
    return {bit for bit in range(count) if values[bit // WORD_BITS] >> bit % WORD_BITS & 1}


def active_free(local: Value) -> set[int]:
    """The indexes of the objects that a hart has yet to take from its active slab."""
    return bit_set(local["active"]["free"], int(local["cache"]["objects_per_slab"]))


def taken(slab: Value) -> set[int]:
    """As freeset_words() in kernel/slab/freeset.h."""
    words = descriptor_of(slab_address(slab))["taken"]
    if int(slab["capacity"]) > BITS_IN_A_DESCRIPTOR:
        end = slab_address(slab) + int(slab["page_count"]) * PAGE_SIZE
        words = pointer("slab_word", end - BYTES_OF_BITS_IN_A_SLAB)
    return bit_set(words, int(slab["capacity"]))


def is_debugged(cache: Value) -> bool:
    return bool(int(cache["flags"]) & int(gdb.parse_and_eval("KMEM_DEBUG")))


def history(cache: Value, item: int) -> Value:
    """As debug_history() in kernel/slab/watch/debug.h."""
    offset = math.ceil((int(cache["object_size"]) + RED_ZONE) / 8) * 8
    return pointer("struct object_history", item + offset)


def quarantine(cache: Value) -> Iterator[int]:
    """Bounded by the count, so that a corrupt list cannot hold gdb up."""
    if is_debugged(cache):
        queue = pointer("struct quarantine", int(cache + 1))
        item = int(queue["oldest"])
        for _ in range(int(queue["count"])):
            yield item
            item = int(history(cache, item)["next_in_quarantine"])


def where_free(cache: Value, slab: Value, index: int, item: int) -> str | None:
    for hart in hart_numbers():
        local = cache["harts"][hart]
        if item in magazine(local):
            return f"in hart {hart}'s magazine"
        if item in outbox(local):
            return f"in hart {hart}'s outbox"
        if local["active"]["slab"] == slab and index in active_free(local):
            return f"in hart {hart}'s active slab"
    if int(slab["place"]) == NOWHERE or index not in taken(slab):
        return "in its slab"
    return "in quarantine" if item in quarantine(cache) else None


def slab_role(cache: Value, slab: Value) -> str:
    if int(slab["place"]) == NOWHERE:
        return "empty: a spare, or being made or released"
    node, is_full = divmod(int(slab["place"]), 2)
    role = "the in-cache slab" if slab == cache["in_cache"] else "full" if is_full else "partial"
    return f"{role}, on node {node}"


def print_event(verb: str, event: Value) -> None:
    """A return address can be the first of the next line, so this looks one byte before it."""
    call = int(event["caller"]) - 1
    if event["caller"]:
        function = gdb.execute(f"info symbol {call}", to_string=True).split()[0]
        line = gdb.find_pc_line(call)
        place = f" ({line.symtab.filename}:{line.line})" if line.symtab else ""
        print(f"{verb} by {function}{place} on hart {int(event['hart'])}")


def slab_caches(argument: str) -> None:
    """List every cache.
Usage: slab-caches"""
    if argument:
        raise gdb.GdbError("usage: slab-caches")
    found = list(caches())  # before the heading, since it fails until the kernel has started
    print(f"{'cache':16}{'address':>18}  policy   size  per slab  slabs  partial  spare"
          "  in magazines  in outboxes")
    for cache in found:
        shares = [cache["harts"][hart] for hart in hart_numbers()]
        print(f"{cache['name'].string():16}{int(cache):#018x}  {policy(cache):6}"
              f"{int(cache['object_size']):7}{int(cache['objects_per_slab']):10}"
              f"{int(cache['tally']['slabs']):7}"
              f"{sum(int(node['partial_count']) for node in nodes(cache)):9}"
              f"{sum(int(node['spare_count']) for node in nodes(cache)):7}"
              f"{sum(len(magazine(local)) for local in shares):14}"
              f"{sum(len(outbox(local)) for local in shares):13}")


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
    print(f"{'cache':16}magazine  {'active slab':18}  free      hits  refills  drains"
          "  outbox  partial  spare")
    for cache in chosen:
        local = cache["harts"][hart]
        fill = f"{len(magazine(local))}/{int(cache['magazine_size'])}"
        slab = local["active"]["slab"]
        active = f"{slab_address(slab):#018x}" if slab else "none"
        counters = local["counters"]
        hits = int(counters["hits"]) - int(local["allowed"])
        print(f"{cache['name'].string():16}{fill:>8}  {active:18}{len(active_free(local)):6}"
              f"{hits:10}{int(counters['refills']):9}{int(counters['drains']):8}"
              f"{len(outbox(local)):8}{int(local['node']['partial_count']):9}"
              f"{int(local['node']['spare_count']):7}")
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
    index, offset = divmod(address - slab_address(slab) - int(cache["first_offset"]),
                           int(cache["stride"]))
    capacity = int(slab["capacity"])
    first = capacity - int(cache["in_cache_objects"]) if slab == cache["in_cache"] else 0
    print(f"{address:#018x} is in cache {cache['name'].string()}, "
          f"slab {slab_address(slab):#018x} ({slab_role(cache, slab)})")
    if not first <= index < capacity:
        print("in no object")
        return
    place = where_free(cache, slab, index, address - offset)
    beyond = " (past its end)" if offset >= int(cache["object_size"]) else ""
    print(f"object {index - first} at {address - offset:#018x}, offset {offset}{beyond}: "
          f"{'free, ' + place if place else 'in use'}")
    if is_debugged(cache):
        print_event("allocated", history(cache, address - offset)["allocated"])
        print_event("last freed", history(cache, address - offset)["freed"])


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
