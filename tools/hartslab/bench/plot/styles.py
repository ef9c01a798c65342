"""An allocator's colour and mark, which are the same in every picture.

The colours are Okabe and Ito's, and Paul Tol's, for colour-blind readers. The marks tell the
allocators apart in grey.
"""

import zlib
from typing import NamedTuple, Sequence

from hartslab.bench.results.comparison import allocator_of
from hartslab.bench.results.table import Row

# gnuplot's point types.
(PLUS, CROSS, STAR, OPEN_SQUARE, SQUARE, OPEN_CIRCLE, CIRCLE, OPEN_UP, UP, OPEN_DOWN, DOWN,
 OPEN_DIAMOND, DIAMOND, OPEN_PENTAGON, PENTAGON) = range(1, 16)
DASHES = 5


class Style(NamedTuple):
    colour: str
    mark: int
    dash: int = 1


OURS = Style("#0072B2", CIRCLE)
STYLES = {
    "percpu": OURS, "pernode": Style("#009E73", DIAMOND), "locked": Style("#D55E00", SQUARE),
    "none": Style("#555555", PLUS, dash=2), "page": Style("#E69F00", UP),
    "bitmap": Style("#CC79A7", DOWN), "percpu-call": Style("#56B4E9", PENTAGON),
    "kmalloc": Style("#999933", CROSS), "linux 6": Style("#000000", OPEN_UP),
    "linux 7": Style("#882255", OPEN_DOWN),
    # These never meet the ones above.
    "kalloc": Style("#E69F00", UP), "hartslab": OURS, "cache": Style("#56B4E9", PENTAGON),
    "glibc": Style("#D55E00", SQUARE), "jemalloc": Style("#009E73", DIAMOND),
    "mimalloc": Style("#E69F00", UP), "tcmalloc": Style("#CC79A7", DOWN),
    "buddy": OURS, "firstfit": Style("#D55E00", SQUARE), "bestfit": Style("#009E73", DIAMOND),
}
FOR_USERS = [Style("#AA3377", STAR), Style("#332288", OPEN_SQUARE), Style("#117733", OPEN_CIRCLE),
             Style("#EE3377", OPEN_DIAMOND), Style("#663300", OPEN_PENTAGON)]


def darker(colour: str, share: float) -> str:
    return "#" + "".join(f"{round(part * (1 - share)):02X}" for part in bytes.fromhex(colour[1:]))


def usual_styles(names: Sequence[str]) -> dict[str, Style]:
    """A user's allocator has the style that its name picks, unless another in the picture has."""
    styles = {name: STYLES[name] for name in names if name in STYLES}
    for name in sorted(set(names) - set(styles)):
        start = zlib.crc32(name.encode()) % len(FOR_USERS)
        choices = FOR_USERS[start:] + FOR_USERS[:start]
        styles[name] = next((one for one in choices if one not in styles.values()), choices[0])
    return styles


def style_name(row: Row) -> str:
    name = allocator_of(row)
    return f"linux {row.get('version', '6').partition('.')[0]}" if name == "linux" else name


def styles_for(rows: Sequence[Row]) -> list[Style]:
    """An allocator comes again for another option or log. It then has dashes, and is darker."""
    names = list(map(style_name, rows))
    usual, styles = usual_styles(names), []
    for place, name in enumerate(names):
        earlier = names[:place].count(name)
        colour, mark, dash = usual[name]
        styles.append(Style(darker(colour, 0.8 * earlier / names.count(name)), mark,
                            (dash - 1 + earlier) % DASHES + 1))
    return styles
