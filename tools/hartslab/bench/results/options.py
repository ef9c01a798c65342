"""What a user can set in an allocator. Each option is a key of a case, and can go on an x axis."""

import re
from typing import Iterable, NamedTuple

from hartslab.bench.results.table import Row, is_given


class Option(NamedTuple):
    prefix: str  # what is typed before the value
    meaning: str


OPTIONS = {
    "magazine": Option("-M ", "objects in a magazine"),
    "depot": Option("-D ", "free memory that a hart may keep"),
    "slab_pages": Option("-P ", "pages in a slab"),
    "free_set": Option("-F ", "a slab's free objects"),
    "features": Option("-f ", "features of the cache"),
    "lock": Option("LOCK=", "the spinlock"),
}


def options_in(typed: str) -> dict[str, str]:
    return {key: found[1] for key, option in OPTIONS.items()
            if (found := re.search(rf"(?:^| ){option.prefix}(\S+)", typed))}


def as_typed(row: Row, keys: Iterable[str]) -> str:
    return " ".join(OPTIONS[key].prefix + row[key] for key in keys if is_given(row, key))
