"""Parses one line of a log into an event, forgiving what does not change its meaning."""

from __future__ import annotations

import functools
import re
from typing import Callable

from . import events as ev
from .rules import Rule

_ADDRESS = r"(?:0x)?[0-9a-f]{1,16}\b"
_PLACEHOLDERS = {
    "ADDR": f"({_ADDRESS})",
    "NAME": r"(.{0,64}?)",
    "N": r"(\d{1,10})\b",
}
_TAG = re.compile(r"\[(SLAB|slab|Slab)\]")
_FIRST_WORD = re.compile(r"\[|[A-Za-z_]*")
# What a terminal or a CI service puts before every line is no output of the kernel's.
_TIME_STAMP = re.compile(r"\s*(\[?(\d{4}-\d\d-\d\d[T ])?\d\d:\d\d:\d\d[\d.,Z+:-]*\]?\s+)?")
_CONSOLE = re.compile(r"Switch debug mode to ([01])|xv6 kernel is booting|\$ |"
                      r"\[FILE\] file(?:alloc|close)")
_ALARM = re.compile(r"panic: |\[MP2\] <FAILED>|\[slab\] BUG ")
_ALARMS = {
    "panic: ": ev.Alarm("the kernel panicked", Rule.PANIC),
    "[MP2] <FAILED>": ev.Alarm("a check of the workload failed", Rule.CHECK_FAILED),
    "[slab] BUG ": ev.Alarm("the allocator reported a bug", Rule.BUG_REPORT),
}
_BEFORE_AN_ARGUMENT = re.compile(r"""\$ +[^\s[][^[]*[ "']$""")
_DUMP_COMMAND = re.compile(r"(?:^|[|;&(])\s*(?:\.?/)?(?:mp2|oap)(?![^\s|;&)<>])")
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|\s#.*""")
_PAIR = re.compile(r"\b(\w+) ?: ?(\[[^][]*\]|[^\s,{}]*)")
_FORMAT_MARKS = (("free_set", 4), ("outbox", 3), ("spare", 2))  # keys of the settings line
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
    numbers = {key: fields.number(key)
               for key in ("magazine", "slab_pages", "stride", "first_offset")}
    for key in "depot", "spare", "nodes", "outbox":
        numbers[key] = fields.optional_number(key) or 0
    version = next((version for key, version in _FORMAT_MARKS if key in fields.values), 1)
    as_new = None
    if fields.optional_number("slabs") == 0 and "at" in fields.values:
        as_new = ev.Created(cache, fields.number("object_size"), fields.address("at"),
                            fields.number("objects_per_slab"), fields.number("in_cache_obj"))
    return ev.Configured(cache, fields.word("policy"), format=version, as_new=as_new,
                         is_shuffled=fields.values.get("order") == "random", **numbers)


def _short(slab: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    return ev.Short(cache, int(slab, 16), fields.number("slab_pages"), fields.number("max_objs"))


def _transfer(hart: str, verb: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    slab, objects = fields.address("slab"), fields.objects()
    if verb.lower() == "refill":
        return ev.Refill(cache, int(hart), slab, fields.word("from"), objects)
    return ev.Drain(cache, int(hart), slab, fields.word("to"), objects)


def _trade(hart: str, verb: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    kind, key = (ev.Stow, "to") if verb.lower() == "stow" else (ev.Load, "from")
    if fields.word(key) not in ("shelf", "depot"):
        raise _BadField(f"`{key}` should be `shelf` or `depot`, but is `{fields.word(key)}`")
    return kind(cache, int(hart), fields.word(key), fields.objects())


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
        fields.optional_number("max_objs"),
        fields.optional_number("node"),
    )


def _dump_object(position: str, text: str) -> object:
    head, _, contents = text.partition("as_obj")
    fields = _Fields(head if "as_ptr" in head else text)
    return ev.DumpObject(int(position), fields.address("addr"), fields.address("as_ptr"), contents)


# The forms that a line can take after each tag, and how each becomes an event.
FORMS: dict[str, dict[str, Callable[..., object]]] = {
    "SLAB": {
        "New kmem_cache (name: NAME, object size: N bytes, at: ADDR, max objects per slab: N, "
        "support in cache obj: N) is created":
            lambda name, size, at, most, own: ev.Created(
                name, int(size), int(at, 16), int(most), int(own)),
        "Alloc request on cache NAME": ev.AllocRequest,
        "A new slab ADDR (NAME) is allocated": lambda slab, name: ev.NewSlab(name, int(slab, 16)),
        "Object ADDR in slab ADDR (NAME) is allocated and initialized":
            lambda at, slab, name: ev.Allocated(name, int(slab, 16), int(at, 16)),
        "Free ADDR in slab ADDR (NAME)":
            lambda at, slab, name: ev.Free(name, int(slab, 16), int(at, 16)),
        "slab ADDR (NAME) is freed due to save memory":
            lambda slab, name: ev.Released(name, int(slab, 16), False),
        "End of free": ev.EndOfFree,
        "kmem_cache { name: NAME, ... }": _dump_start,
        "[ idx N ] { ... }": _dump_object,
        "[ slab ADDR ] { ... }": _dump_slab,
        "[ cache|partial|full|free|empty slabs ]": lambda name: ev.DumpList(name.lower()),
        "print_kmem_cache end": ev.DumpEnd,
    },
    "slab": {
        "hart N alloc|free (NAME) served by magazine|outbox|shelf|depot|active|node|page":
            lambda hart, verb, name, layer: ev.Served(name, int(hart), verb.lower(), layer.lower()),
        "hart N refill|drain (NAME) { ... }": _transfer,
        "hart N stow|load (NAME) { ... }": _trade,
        "hart N sets aside ADDR (NAME)":
            lambda hart, at, name: ev.SetAside(name, int(hart), int(at, 16)),
        "hart N returns ADDR (NAME)":
            lambda hart, at, name: ev.Returned(name, int(hart), int(at, 16)),
        "hart N adopts slab ADDR (NAME) from node N":
            lambda hart, slab, name, node: ev.Adopted(name, int(hart), int(slab, 16), int(node)),
        "hart N activates slab ADDR (NAME)":
            lambda hart, slab, name: ev.Activated(name, int(hart), int(slab, 16)),
        "hart N retires slab ADDR (NAME)":
            lambda hart, slab, name: ev.Retired(name, int(hart), int(slab, 16)),
        "hart N magazine { ... }":
            lambda hart, text: ev.DumpMagazine(int(hart), _Fields(text).objects()),
        "hart N outbox magazine { ... }":
            lambda hart, text: ev.DumpOutbox(int(hart), _Fields(text).objects()),
        "hart N active { ... }":
            lambda hart, text: ev.DumpActive(int(hart), _Fields(text).objects()),
        "hart N shelf magazine { ... }":
            lambda hart, text: ev.DumpSpare(int(hart), _Fields(text).objects()),
        "depot magazine { ... }": lambda text: ev.DumpSpare(None, _Fields(text).objects()),
        "hart N alloc (NAME) failed: out of memory":
            lambda hart, name: ev.OutOfMemory(name, int(hart)),
        "slab ADDR (NAME) is released by a flush":
            lambda slab, name: ev.Released(name, int(slab, 16), True),
        "slab ADDR (NAME) is on node N":
            lambda slab, name, node: ev.OnNode(name, int(slab, 16), int(node)),
        "slab ADDR (NAME) is short { ... }": _short,
        "cache (NAME) at ADDR": lambda name, at: ev.Meant(name, int(at, 16)),
        "cache (NAME) { ... }": _configured,
        "cache (NAME) is destroyed": ev.Destroyed,
        "flush (NAME)": ev.Flush,
        "trace on|off (NAME)": lambda to, name: ev.Tracing(name, to.lower() == "on"),
    },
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


def _first_word(text: str) -> str:
    match = _FIRST_WORD.match(text)
    return match[0].lower() if match else ""


@functools.lru_cache(maxsize=256)
def _candidates(tag: str, word: str) -> list[tuple[re.Pattern[str], Callable[..., object]]]:
    return [(_compile(form), build) for form, build in FORMS[tag].items()
            if _first_word(form) == word]


def _without_time_stamp(text: str) -> str:
    return _TIME_STAMP.sub("", text, count=1)


def _console_event(line: str) -> object:
    match = _CONSOLE.search(line)
    if not match:
        return None
    if match[1]:
        return ev.DebugMode(match[1] == "1")
    if match[0].startswith("[FILE]"):
        return ev.Announced()
    if match[0] != "$ ":
        return ev.Boot()
    # After a prompt comes what was typed, or the output of a program in the background.
    rest = line[match.end():]
    if _CONSOLE.match(rest):
        return _console_event(rest)
    return ev.Typed(len(_DUMP_COMMAND.findall(_QUOTED.sub("''", rest))))


def _parse_body(tag: str, body: str) -> object:
    for pattern, build in _candidates(tag, _first_word(body)):
        match = pattern.fullmatch(body)
        if match:
            try:
                return build(*match.groups())
            except _BadField as error:
                return ev.Unknown(tag, body, str(error))
    return ev.Unknown(tag, body, "")


def has_tag(line: str) -> bool:
    return _TAG.search(line) is not None


def _parse(line: str) -> object:
    # An alarm may break into any line, but a word of a typed command is none.
    alarm = _ALARM.search(line)
    if alarm and not _BEFORE_AN_ARGUMENT.search(line[:alarm.start()][-200:]):
        return _ALARMS[alarm[0]]
    tag = _TAG.search(line)
    if not tag:
        return _console_event(line)
    kind = "slab" if tag[1] == "slab" else "SLAB"
    event = _parse_body(kind, " ".join(line[tag.end():].split()))
    last = line.rfind("[SLAB]")
    if type(event) is ev.Unknown and last > tag.start():  # after a message that lacks its newline
        return ev.Preceded(parse_line(line[last:]))
    if kind == "SLAB" and tag.start() and _without_time_stamp(line[:tag.start()]):
        return ev.Preceded(event)
    return event


# A kernel reuses its addresses, so most lines of a long log have been seen before.
_parse_short = functools.lru_cache(maxsize=1 << 15)(_parse)


def parse_line(line: str) -> object:
    """One of the classes in events.py, or None for a line that is none of our business."""
    return _parse_short(line) if len(line) < 400 else _parse(line)
