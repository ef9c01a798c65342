"""The exact grammar of our kernel's log, to the space.

It shares nothing with slabcheck's parser, which forgives what students' kernels vary.
"""
import re

_PARTS = {"ADDR": "0x[0-9a-f]{16}", "PAGE": "0x[0-9a-f]{13}000", "NUM": "(?:0|[1-9][0-9]*)",
          "INT": "-?[0-9]+", "NAME": "[^ ()]{1,15}"}
_OBJECTS = r"count: NUM, objects: \[(?:ADDR(?:, ADDR)*)?\]"

# Each line becomes a letter, so that one expression can judge the order of the whole log.
_LINES = {
    "C": r"\[SLAB\] New kmem_cache \(name: NAME, object size: NUM bytes, at: PAGE, max objects per"
         r" slab: NUM, support in cache obj: NUM\) is created",
    "A": r"\[SLAB\] Alloc request on cache NAME",
    "N": r"\[SLAB\] A new slab PAGE \(NAME\) is allocated",
    "O": r"\[SLAB\] Object ADDR in slab PAGE \(NAME\) is allocated and initialized",
    "F": r"\[SLAB\] Free ADDR in slab PAGE \(NAME\)",
    "R": r"\[SLAB\] slab PAGE \(NAME\) is freed due to save memory",
    "E": r"\[SLAB\] End of free",
    "D": r"\[SLAB\] kmem_cache \{ name: file, object_size: 504, at: PAGE, in_cache_obj: 7 \}",
    "1": r"\[SLAB\]    \[ cache    slabs \]",
    "2": r"\[SLAB\]    \[ partial slabs \]",
    "3": r"\[SLAB\]    \[ full    slabs \]",
    "K": r"\[SLAB\]        \[ slab PAGE \] \{ freelist: ADDR, (?:hart: NUM, )?(?:node: NUM, )?"
         r"(?:max_objs: 7, )?nxt: 0x0{16} \}",
    "S": r"\[SLAB\]        \[ slab PAGE \] \{ freelist: ADDR, in_use: NUM, (?:hart: NUM, )?"
         r"(?:node: NUM, )?(?:max_objs: 8, )?nxt: PAGE \}",
    "I": r"\[SLAB\]           \[ idx NUM \] \{ addr: ADDR, as_ptr: ADDR, as_obj: \{ tp: INT, ref: "
         r"INT, readable: INT, writable: INT, pipe: ADDR, ip: ADDR, off: INT, major: INT \} \}",
    "Z": r"\[SLAB\] print_kmem_cache end",
    "m": rf"\[slab\] hart NUM magazine \{{ {_OBJECTS} \}}",
    "s": r"\[slab\] hart NUM sets aside ADDR \(NAME\)",
    "h": rf"\[slab\] hart NUM outbox magazine \{{ {_OBJECTS} \}}",
    "p": rf"\[slab\] hart NUM active \{{ {_OBJECTS} \}}",
    "b": r"\[slab\] hart NUM returns ADDR \(NAME\)",
    "w": r"\[slab\] hart NUM adopts slab PAGE \(NAME\) from node NUM",
    "g": r"\[slab\] slab PAGE \(NAME\) is on node NUM",
    "v": r"\[slab\] hart NUM activates slab PAGE \(NAME\)",
    "t": r"\[slab\] hart NUM retires slab PAGE \(NAME\)",
    "r": rf"\[slab\] hart NUM refill \(NAME\) \{{ slab: PAGE, from: active, {_OBJECTS} \}}",
    "d": rf"\[slab\] hart NUM drain \(NAME\) \{{ slab: PAGE, to: node, {_OBJECTS} \}}",
    "a": r"\[slab\] hart NUM alloc \(NAME\) served by (?:magazine|active|node|page)",
    "f": r"\[slab\] hart NUM free \(NAME\) served by (?:magazine|outbox|active|node)",
    "u": r"\[slab\] flush \(NAME\)",
    "x": r"\[slab\] slab PAGE \(NAME\) is released by a flush",
    "o": r"\[slab\] hart NUM alloc \(NAME\) failed: out of memory",
    "c": r"\[slab\] cache \(NAME\) \{ policy: (?:percpu|locked), magazine: NUM, slab_pages: NUM, "
         r"stride: NUM, first_offset: NUM, depot: NUM, outbox: NUM, nodes: NUM, "
         r"free_set: (?:bits|list), at: PAGE, in_cache_obj: NUM, object_size: NUM, "
         r"objects_per_slab: NUM, slabs: NUM(?:, order: random)? \}",
    "y": r"\[slab\] cache \(NAME\) is destroyed",
    "0": r"\[slab\] trace off \(NAME\)",
    "n": r"\[slab\] trace on \(NAME\)",
    "+": r"\[FILE\] filealloc",
    "-": r"\[FILE\] fileclose",
    "i": r"\[FILE\] fileinit",
}
_LINE = re.compile("|".join(
    "(" + re.sub("|".join(_PARTS), lambda part: _PARTS[part[0]], form) + ")"
    for form in _LINES.values()))
_ORDER = re.compile(r"(?:[-+.ioy0]|[Cn]?cg*|A(?:(?:Ng?|w)?vr?|r|Ng?)*aO|F(?:dR?)*(?:s|b?R?)fE"
                    r"|u[dtx]*|D1KI{7}(?:2(?:SI{8})+)?(?:3(?:SI{8})+)?[mhp]*Z)*")


def letters(output):
    """A letter for each line, "." for other output. Fails unless the log is exactly right."""
    lines, names, result = output.split("\n"), list(_LINES), []
    for number, line in enumerate(lines, 1):
        match = _LINE.fullmatch(line)
        assert match or not re.search(r"\[(SLAB|slab|FILE)\]", line), f"line {number}: {line!r}"
        result.append(names[match.lastindex - 1] if match else ".")
    text = "".join(result)
    good = _ORDER.match(text).end()
    assert good == len(text), f"out of order from line {good + 1}:\n" + "\n".join(lines[good:][:30])
    return text


def _values(text):
    return {key: int(value, 0) for key, value in re.findall(r"(\w+): (-?\d\w*)", text)}


def files_by_dump(output):
    """The fields of each object in use, by the contract's definition of a free object."""
    for dump in re.findall(r"(?s)\[SLAB\] kmem_cache \{.*?print_kmem_cache end", output):
        objects = {fields["addr"]: fields for fields in map(_values, re.findall("idx .*", dump))}
        for head in re.findall(r"freelist: (\w+)", dump):
            address = int(head, 16)
            while address:
                address = objects.pop(address)["as_ptr"]
        for magazine in re.findall(r"magazine \{.*", dump):  # or outbox
            for address in re.findall(r"0x\w+", magazine):
                del objects[int(address, 16)]
        yield list(objects.values())
