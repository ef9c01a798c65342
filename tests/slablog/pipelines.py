"""Course-style pipelines, each with the number of files that gah holds at each of its dumps."""


def staged(*plan):
    """A positive step holds that many files; -K dumps, and then kills the Kth holder."""
    stages, holders, held = ["echo Ok"], [], []
    for step in plan:
        if step > 0:
            holders.append(step)
            stages.append(f"gah . {step} | tee pid{len(holders)}")
        else:
            held.append(sum(holders))
            holders[-step - 1] = 0
            stages.append(f"(oap > seen; oak end < pid{-step})")
    return " | ".join(stages) + " > ok", held


PIPELINES = [
    # One holder after another.
    ("echo Ok | gah . 2 | oak | oap > ok", [0]),
    ("echo Ok | oap | gah . 7 | oak | oap > ok", [0, 0]),
    ("echo Ok | gah . 24 | oak | oap > ok", [0]),
    ("echo Ok | gah . 9 | oak | oak end | tee copy | oap > ok", [0]),
    ("echo Ok | gah . 17 | oak | gah . 33 | oak | oap > ok", [0]),
    ("echo Ok | gah work 12 | oak | oap | gah . 5 | oak | oap | gah . 20 | oak end > ok", [0, 0]),
    # Around the edges of the in-cache slab, of a slab, and of the release rule.
    staged(2, -1),
    staged(3, -1),
    staged(7, -1),
    staged(8, -1),
    staged(15, -1),
    staged(16, -1),
    staged(25, -1),
    # Overlapping lives, which leave holes for later holders to fill.
    staged(4, 4, -1, -2),
    staged(8, 8, -2, -1),
    staged(1, 23, -2, -1),
    staged(20, 3, -1, 6, -3, -2),
    staged(5, 11, 5, -2, -1, -3),
    staged(9, 9, -1, 18, -2, -3),
    staged(2, 14, 2, 14, -2, -4, -1, -3),
    staged(30, -1, 30, -2),
    # Large.
    staged(64, -1),
    staged(110, -1),
    staged(50, 60, -1, 25, -2, -3),
]
