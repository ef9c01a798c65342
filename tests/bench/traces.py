"""Traces of our own making."""
import random

from hartslab.replay.script import compile_script
from hartslab.replay.trace import read_trace


def random_trace(path, seed, pairs, harts=4, sizes=(8, 24, 40, 64)):
    """Writes one as ftrace would. Gives its events, each (is_free, hart, size, the other hart)."""
    draw, live, events, lines = random.Random(seed), [], [], []
    for number in range(pairs):
        first = draw.randrange(harts)
        live.append((number + 1, draw.choice(sizes), first,
                     draw.choice([first, first, draw.randrange(harts)])))
        address, size, first, last = live[-1]
        events.append((0, first, size, last))
        lines.append(f"  a-1 [{first:03}] ..... 1.0: kmem_cache_alloc: call_site=f "
                     f"ptr={address:016x} bytes_req={size} bytes_alloc={size} gfp_flags=0\n")
        while live and (draw.random() < 0.48 or number == pairs - 1):
            address, size, first, last = live.pop(draw.randrange(len(live)))
            events.append((1, last, size, first))
            lines.append(f"  a-1 [{last:03}] ..... 1.0: kmem_cache_free: call_site=f "
                         f"ptr={address:016x} name=x\n")
    path.write_text("".join(lines))
    return events


def random_script(path, seed, pairs):
    random_trace(path, seed, pairs)
    path.write_bytes(compile_script(read_trace(path)))
    return path
