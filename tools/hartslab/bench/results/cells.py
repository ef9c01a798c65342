"""Looks up figures in the result tables, and sets each cell beside its peers."""

from typing import Dict, List, NamedTuple, Sequence

from hartslab.bench.results.table import Row, Table, Value, figure

SHAPE = "workload", "size", "batch", "harts"
OURS, OURS_CALLED = "percpu", "percpu-call"
OUR_MALLOC, OTHER_MALLOCS = "hartslab", ("glibc", "jemalloc", "mimalloc", "tcmalloc")


def row_of(table: Table, **keys: Value) -> Row:
    row = table.find(**keys)
    if row is None:
        raise LookupError(" ".join(f"{key}={value}" for key, value in keys.items()))
    return row


def value(row: Row, metric: str) -> float:
    return figure(row, metric).median


def median(table: Table, metric: str, **keys: Value) -> float:
    return value(row_of(table, **keys), metric)


def shape_of(row: Row) -> Dict[str, str]:
    return {key: row[key] for key in ("unit", *SHAPE, "program") if key in row}


def cells(row: Row, keys: Sequence[str] = SHAPE) -> List[str]:
    return [row[key] for key in keys]


def cell_name(row: Row) -> str:
    if "program" in row:
        return row["program"]
    harts = f", {row['harts']} at once" if row["harts"] != "1" else ""
    return f"`{row['workload']}` {row['size']} B x {row['batch']}{harts}"


class Duel(NamedTuple):
    """One cell: our row, and those of the peers that it is judged against."""

    ours: Row
    peers: List[Row]

    def best(self, metric: str) -> float:
        return min(value(peer, metric) for peer in self.peers)

    def share(self, metric: str = "per_pair") -> float:
        return value(self.ours, metric) / self.best(metric)


def duels(table: Table, ours: str, peers: Sequence[str], **keys: Value) -> List[Duel]:
    found = [Duel(row, [peer for peer in table.select(**shape_of(row)) if peer["alloc"] in peers])
             for row in table.select(alloc=ours, **keys)]
    return [duel for duel in found if duel.peers]


def against_mallocs(table: Table) -> List[Duel]:
    """Older results have no preloaded row of ours, and kmalloc is the nearest to one."""
    return duels(table, OUR_MALLOC, OTHER_MALLOCS) or duels(table, "kmalloc", OTHER_MALLOCS)


def against_linux(table: Table, unit: str) -> List[Duel]:
    """With more harts than cores, the host slows Linux's locks: such cells say nothing."""
    cores = int(table.notes.get("cores") or 1)
    return [duel for duel in duels(table, OURS_CALLED, ["linux"], unit=unit)
            if int(duel.ours["harts"]) <= cores]
