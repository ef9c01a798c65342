"""Parses one line of a log into an event, forgiving what does not change its meaning."""

from __future__ import annotations

import functools
import re
from typing import Callable

from . import events as ev
from .rules import Rule

_ADDRESS = r"(?:0x)?[0-9a-f]{1,16}\b"
# What each part of a form matches, and what turns that text into a value.
_Convert = Callable[[str], object]
_PLACEHOLDERS: dict[str, tuple[str, _Convert]] = {
    "ADDR": (_ADDRESS, lambda text: int(text, 16)),
    "NAME": (".{0,64}?", str),
    "N": (r"\d{1,10}\b", int),
    "...": (".*", str),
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


def _objects(text: str) -> tuple[int, ...]:
    return _Fields(text).objects()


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


def _short(slab: int, cache: str, text: str) -> object:
    fields = _Fields(text)
    return ev.Short(slab, cache, fields.number("slab_pages"), fields.number("max_objs"))


def _transfer(hart: int, verb: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    slab, objects = fields.address("slab"), fields.objects()
    if verb == "refill":
        return ev.Refill(hart, cache, slab, fields.word("from"), objects)
    return ev.Drain(hart, cache, slab, fields.word("to"), objects)


def _trade(hart: int, verb: str, cache: str, text: str) -> object:
    fields = _Fields(text)
    kind, key = (ev.Stow, "to") if verb == "stow" else (ev.Load, "from")
    if fields.word(key) not in ("shelf", "depot"):
        raise _BadField(f"`{key}` should be `shelf` or `depot`, but is `{fields.word(key)}`")
    return kind(hart, cache, fields.word(key), fields.objects())


def _dump_start(cache: str, text: str) -> object:
    fields = _Fields(text)
    return ev.DumpStart(
        cache, fields.number("object_size"), fields.address("at"), fields.number("in_cache_obj")
    )


def _dump_slab(address: int, text: str) -> object:
    fields = _Fields(text)
    return ev.DumpSlab(
        address,
        fields.address("freelist"),
        fields.address("nxt"),
        fields.optional_number("in_use"),
        fields.optional_number("hart"),
        fields.optional_number("max_objs"),
        fields.optional_number("node"),
    )


def _dump_object(position: int, text: str) -> object:
    head, _, contents = text.partition("as_obj")
    fields = _Fields(head if "as_ptr" in head else text)
    return ev.DumpObject(position, fields.address("addr"), fields.address("as_ptr"), contents)


# The forms that a line can take after each tag, and how each becomes an event.
FORMS: dict[str, dict[str, Callable[..., object]]] = {
    "SLAB": {
        "New kmem_cache (name: NAME, object size: N bytes, at: ADDR, max objects per slab: N, "
        "support in cache obj: N) is created": ev.Created,
        "Alloc request on cache NAME": ev.AllocRequest,
        "A new slab ADDR (NAME) is allocated": ev.NewSlab,
        "Object ADDR in slab ADDR (NAME) is allocated and initialized": ev.Allocated,
        "Free ADDR in slab ADDR (NAME)": ev.Free,
        "slab ADDR (NAME) is freed due to save memory": ev.Released,
        "End of free": ev.EndOfFree,
        "kmem_cache { name: NAME, ... }": _dump_start,
        "[ idx N ] { ... }": _dump_object,
        "[ slab ADDR ] { ... }": _dump_slab,
        "[ cache|partial|full|free|empty slabs ]": ev.DumpList,
        "print_kmem_cache end": ev.DumpEnd,
    },
    "slab": {
        "hart N alloc|free (NAME) served by magazine|outbox|shelf|depot|active|node|page":
            ev.Served,
        "hart N refill|drain (NAME) { ... }": _transfer,
        "hart N stow|load (NAME) { ... }": _trade,
        "hart N sets aside ADDR (NAME)": ev.SetAside,
        "hart N returns ADDR (NAME)": ev.Returned,
        "hart N adopts slab ADDR (NAME) from node N": ev.Adopted,
        "hart N activates slab ADDR (NAME)": ev.Activated,
        "hart N retires slab ADDR (NAME)": ev.Retired,
        "hart N magazine { ... }": lambda hart, text: ev.DumpMagazine(hart, _objects(text)),
        "hart N outbox magazine { ... }": lambda hart, text: ev.DumpOutbox(hart, _objects(text)),
        "hart N active { ... }": lambda hart, text: ev.DumpActive(hart, _objects(text)),
        "hart N shelf magazine { ... }": lambda hart, text: ev.DumpSpare(hart, _objects(text)),
        "depot magazine { ... }": lambda text: ev.DumpSpare(None, _objects(text)),
        "hart N alloc (NAME) failed: out of memory": ev.OutOfMemory,
        "slab ADDR (NAME) is released by a flush": functools.partial(ev.Released, by_flush=True),
        "slab ADDR (NAME) is on node N": ev.OnNode,
        "slab ADDR (NAME) is short { ... }": _short,
        "cache (NAME) at ADDR": ev.Meant,
        "cache (NAME) { ... }": _configured,
        "cache (NAME) is destroyed": ev.Destroyed,
        "flush (NAME)": ev.Flush,
        "trace on|off (NAME)": lambda to, name: ev.Tracing(to == "on", name),
    },
}


def _compile(form: str) -> tuple[re.Pattern[str], list[_Convert]]:
    """Words must stand apart; around punctuation, a space is optional."""
    pattern, converters, after_word = "", [], False
    for token in re.findall(r"\.\.\.|[\w|]+|\S", form):
        is_word = token[0].isalpha()
        pattern += " " if is_word and after_word else " ?"
        after_word = is_word
        if token in _PLACEHOLDERS or "|" in token:
            value, convert = _PLACEHOLDERS.get(token, (token, str.lower))
            pattern += f"({value})"
            converters.append(convert)
        else:
            pattern += re.escape(token)
    return re.compile(pattern, re.ASCII | re.IGNORECASE), converters


def _first_word(text: str) -> str:
    match = _FIRST_WORD.match(text)
    return match[0].lower() if match else ""


@functools.lru_cache(maxsize=256)
def _candidates(tag: str, word: str) -> list[tuple[str, re.Pattern[str], list[_Convert]]]:
    return [(form, *_compile(form)) for form in FORMS[tag] if _first_word(form) == word]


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
    for form, pattern, converters in _candidates(tag, _first_word(body)):
        match = pattern.fullmatch(body)
        if match:
            values = [convert(text) for convert, text in zip(converters, match.groups())]
            try:
                return FORMS[tag][form](*values)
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
    if type(event) is ev.Unknown and (last := line.rfind("[SLAB]")) > tag.start():
        return ev.Preceded(parse_line(line[last:]))  # after a message that lacks its newline
    if kind == "SLAB" and tag.start() and not _TIME_STAMP.fullmatch(line[:tag.start()]):
        return ev.Preceded(event)
    return event


# A kernel reuses its addresses, so most lines of a long log have been seen before.
_parse_short = functools.lru_cache(maxsize=1 << 15)(_parse)


def parse_line(line: str) -> object:
    """One of the classes in events.py, or None for a line that is none of our business."""
    return _parse_short(line) if len(line) < 400 else _parse(line)
