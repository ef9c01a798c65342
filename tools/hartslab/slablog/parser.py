"""Parses one line of a log into an event, forgiving what does not change its meaning."""

from __future__ import annotations

import functools
import re
from typing import Callable, Optional

from . import events as ev

_ADDRESS = r"(?:0x)?[0-9a-f]{1,16}\b"
_PLACEHOLDERS = {
    "ADDR": f"({_ADDRESS})",
    "NAME": r"(.{0,64}?)",
    "N": r"(\d{1,10})\b",
}
_TAG = re.compile(r"\[(SLAB|slab|Slab)\]\s*(\[\s*)?([A-Za-z_]*)")
_CONSOLE = re.compile(r"Switch debug mode to ([01])|xv6 kernel is booting|^(?:\$ )?panic: ")
_QEMU_FAREWELL = re.compile(r"QEMU: Terminated|qemu-system-\w+: terminating")
_PAIR = re.compile(r"\b(\w+) ?: ?(\[[^][]*\]|[^\s,{}]*)")
_IS_ADDRESS = re.compile(_ADDRESS, re.IGNORECASE).fullmatch
_IS_NUMBER = re.compile(r"[0-9]{1,10}").fullmatch


class _BadField(Exception):
    pass


class _Fields:
    """The `key: value` pairs between braces, in any order, unknown keys among them."""

    def __init__(self, text: str) -> None:
        self.values: dict[str, str] = dict(reversed(_PAIR.findall(text)))

    def word(self, key: str) -> str:
        if key not in self.values:
            raise _BadField(f"the key `{key}` is missing")
        return self.values[key]

    def number(self, key: str) -> int:
        value = self.word(key)
        if not _IS_NUMBER(value):
            raise _BadField(f"`{key}` should be a count, but is `{value}`")
        return int(value)

    def optional_number(self, key: str) -> int | None:
        return self.number(key) if key in self.values else None

    def address(self, key: str) -> int:
        return _address(key, self.word(key))

    def objects(self) -> tuple[int, ...]:
        words = self.word("objects").strip("[]").replace(",", " ").split()
        if len(words) != self.number("count"):
            raise _BadField(f"`count` is {self.word('count')}, but {len(words)} are listed")
        return tuple(_address("objects", word) for word in words)


def _address(key: str, value: str) -> int:
    if value == "(nil)":
        return 0
    if not _IS_ADDRESS(value):
        raise _BadField(f"`{key}` should be an address, but is `{value}`")
    return int(value, 16)


def _configured(cache: str, text: str) -> object:
    fields = _Fields(text)
    numbers = map(fields.number, ("magazine", "slab_pages", "stride", "first_offset"))
    return ev.Configured(cache, fields.word("policy"), *numbers)


def _transfer(hart: str, verb: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    slab, objects = fields.address("slab"), fields.objects()
    if verb.lower() == "refill":
        return ev.Refill(cache, int(hart), slab, fields.word("from"), objects)
    return ev.Drain(cache, int(hart), slab, fields.word("to"), objects)


def _dump_start(cache: str, text: str) -> object:
    fields = _Fields(text)
    return ev.DumpStart(
        cache, fields.number("object_size"), fields.address("at"), fields.number("in_cache_obj")
    )


def _dump_slab(address: str, text: str) -> object:
    fields = _Fields(text)
    return ev.DumpSlab(
        int(address, 16),
        fields.address("freelist"),
        fields.address("nxt"),
        fields.optional_number("in_use"),
        fields.optional_number("hart"),
    )


def _dump_object(position: str, text: str) -> object:
    head, _, contents = text.partition("as_obj")
    fields = _Fields(head if "as_ptr" in head else text)
    return ev.DumpObject(int(position), fields.address("addr"), fields.address("as_ptr"), contents)


# The first word of a line -> the forms that it can take, and how each becomes an event.
_FORMS: dict[str, list[tuple[str, Callable[..., object]]]] = {
    "new": [(
        "New kmem_cache (name: NAME, object size: N bytes, at: ADDR, max objects per slab: N, "
        "support in cache obj: N) is created",
        lambda name, size, at, most, own: ev.Created(
            name, int(size), int(at, 16), int(most), int(own)),
    )],
    "alloc": [("Alloc request on cache NAME", ev.AllocRequest)],
    "a": [(
        "A new slab ADDR (NAME) is allocated",
        lambda slab, name: ev.NewSlab(name, int(slab, 16)),
    )],
    "object": [(
        "Object ADDR in slab ADDR (NAME) is allocated and initialized",
        lambda at, slab, name: ev.Allocated(name, int(slab, 16), int(at, 16)),
    )],
    "free": [(
        "Free ADDR in slab ADDR (NAME)",
        lambda at, slab, name: ev.Free(name, int(slab, 16), int(at, 16)),
    )],
    "slab": [
        ("slab ADDR (NAME) is freed due to save memory",
         lambda slab, name: ev.Released(name, int(slab, 16), False)),
        ("slab ADDR (NAME) is released by a flush",
         lambda slab, name: ev.Released(name, int(slab, 16), True)),
    ],
    "end": [("End of free", ev.EndOfFree)],
    "hart": [
        ("hart N alloc|free (NAME) served by magazine|active|node|page",
         lambda hart, verb, name, layer: ev.Served(name, int(hart), verb.lower(), layer.lower())),
        ("hart N refill|drain (NAME) { ... }", _transfer),
        ("hart N activates slab ADDR (NAME)",
         lambda hart, slab, name: ev.Activated(name, int(hart), int(slab, 16))),
        ("hart N retires slab ADDR (NAME)",
         lambda hart, slab, name: ev.Retired(name, int(hart), int(slab, 16))),
        ("hart N magazine { ... }",
         lambda hart, text: ev.DumpMagazine(int(hart), _Fields(text).objects())),
        ("hart N alloc (NAME) failed: out of memory",
         lambda hart, name: ev.OutOfMemory(name, int(hart))),
    ],
    "cache": [
        ("cache (NAME) { ... }", _configured),
        ("cache (NAME) is destroyed", ev.Destroyed),
    ],
    "flush": [("flush (NAME)", ev.Flush)],
    "trace": [("trace on|off (NAME)", lambda to, name: ev.Tracing(name, to.lower() == "on"))],
    "kmem_cache": [("kmem_cache { name: NAME, ... }", _dump_start)],
    "[": [
        ("[ idx N ] { ... }", _dump_object),
        ("[ slab ADDR ] { ... }", _dump_slab),
        ("[ cache|partial|full|free|empty slabs ]", lambda name: ev.DumpList(name.lower())),
    ],
    "print_kmem_cache": [("print_kmem_cache end", ev.DumpEnd)],
}


def _compile(form: str) -> re.Pattern[str]:
    """Words must stand apart; around punctuation, a space is optional."""
    pattern, after_word = "", False
    for token in re.findall(r"\.\.\.|[\w|]+|\S", form):
        is_word = token[0].isalpha()
        pattern += " " if is_word and after_word else " ?"
        after_word = is_word
        if token == "...":
            pattern += "(.*)"
        elif "|" in token:
            pattern += f"({token})"
        else:
            pattern += _PLACEHOLDERS.get(token, re.escape(token))
    return re.compile(pattern, re.IGNORECASE)


_GRAMMAR = {
    word: [(_compile(form).fullmatch, build) for form, build in forms]
    for word, forms in _FORMS.items()
}


def _console_event(line: str) -> object:
    match = _CONSOLE.search(line)
    if not match:
        return None
    if match[1]:
        return ev.DebugMode(match[1] == "1")
    return ev.Alarm("the kernel panicked") if "panic" in match[0] else ev.Boot()


def _parse_body(word: str, body: str) -> object:
    for matches, build in _GRAMMAR[word]:
        match = matches(body)
        if match:
            try:
                return build(*match.groups())
            except _BadField as error:
                return ev.Malformed(str(error))
    forms = " or ".join(f"`{form}`" for form, _ in _FORMS[word])
    return ev.Malformed(f"this should read {forms}; did other output land inside it?")


# A kernel reuses its addresses, so most lines of a long log have been seen before.
@functools.lru_cache(maxsize=1 << 15)
def parse_line(line: str) -> Optional[object]:
    """One of the classes in events.py, or None for a line that is none of our business."""
    tag = _TAG.search(line)
    if not tag:
        return _console_event(line)
    word = "[" if tag[2] else tag[3].lower()
    rest = line[tag.end(1) + 1:]
    if tag[1] == "slab" and (tag[3] == "BUG" or rest.startswith("  ") and word != "hart"):
        return ev.Alarm("a debug cache reported a bug") if tag[3] == "BUG" else None
    if word in _GRAMMAR:
        return _parse_body(word, " ".join(rest.split()))
    if tag[1] == "SLAB" and not line[:tag.start()].strip(" \t$"):
        return ev.Malformed("this is not one of the lines that may start with [SLAB]")
    return None


def is_cut_off(line: str, is_last: bool) -> bool:
    """Whether a line may be incomplete only because the recording stopped there."""
    return is_last or bool(_QEMU_FAREWELL.search(line))
