"""Runs cases of slabbench in our kernel. A case that several suites ask for is measured once, so
that no two tables or pictures disagree on it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Iterable, Iterator, Sequence

from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import INSTRUCTIONS, NS, Run
from hartslab.bench.suites.case import Case
from hartslab.bench.suites.guest import command_outputs
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.suite import Session
from hartslab.cores import core_count
from hartslab.machine import Machine

RUN_MS = 40
COUNTED_PAIRS = 1 << 17  # for each hart; an eighth of that for objects larger than a page
PAGE_BYTES = 4096
MIB_PER_HART = 32
COUNTS_PER_BOOT = 32


def machine_for(unit: str, cpus: int, nodes: int = 1) -> Machine:
    return Machine(cpus=cpus, nodes=nodes, mem=f"{MIB_PER_HART * max(cpus, 4)}M", debug=False,
                   icount=unit == INSTRUCTIONS)


def counted_pairs(session: Session, case: Case) -> int:
    pairs = COUNTED_PAIRS if case.size <= PAGE_BYTES else COUNTED_PAIRS // 8
    return session.scaled(max(pairs, 2 * case.batch))


def command_for(session: Session, case: Case) -> str:
    """With -k, a baseline that cannot hold the case prints no result, and that is no failure."""
    pairs = case.pairs or (counted_pairs(session, case) if case.unit == INSTRUCTIONS else 0)
    length = f"-n {pairs}" if pairs else f"-t {session.scaled(RUN_MS)}"
    shape = f"-s {case.size} -b {case.batch}"
    if case.workload in (entry.name for entry in kernel_listing().system_calls()):
        shape = ""
    return (f"slabbench -m -k -w {case.workload} -a {case.alloc} -j {case.harts} {shape} {length} "
            f"{case.options}").strip()


def run_once(session: Session, cases: Sequence[Case],
             machine: Machine) -> Iterator[tuple[Case, Run]]:
    outputs = command_outputs(machine, [command_for(session, case) for case in cases])
    for case, output in zip(cases, outputs):
        for fields in parse_lines(output, "slabbench"):
            yield case, run_of(fields)


def by_machine(session: Session, cases: Sequence[Case]) -> dict[Machine, list[Case]]:
    """Under -icount an idle hart's instructions would be counted too, so there is none."""
    groups: dict[Machine, list[Case]] = {}
    for case in cases:
        cpus = case.harts if case.unit == INSTRUCTIONS else max(case.harts, session.cpus)
        groups.setdefault(machine_for(case.unit, cpus, case.nodes), []).append(case)
    return groups


def count_side_by_side(session: Session, cases: Sequence[Case]) -> Iterator[tuple[Case, Run]]:
    """A count does not depend on the host's load, so each core takes a guest."""
    boots = [(group[at:at + COUNTS_PER_BOOT], machine)
             for machine, group in by_machine(session, cases).items()
             for at in range(0, len(group), COUNTS_PER_BOOT)]
    boots.sort(key=lambda boot: -boot[1].cpus)  # the slowest first
    with ThreadPoolExecutor(core_count()) as pool:
        for results in pool.map(lambda boot: list(run_once(session, *boot)), boots):
            yield from results


def measure_cases(session: Session, cases: Iterable[Case]) -> dict[Case, list[Run]]:
    """Counts once, since a count does not vary. Times all cases in turn, and boots afresh for
    each repeat."""
    runs: dict[Case, list[Run]] = {case: [] for case in cases}
    counted = [case for case in runs if case.unit == INSTRUCTIONS]
    timed = [case for case in runs if case.unit == NS]
    if counted:
        session.progress(f"counting instructions, {len(counted)} cases")
    for case, run in count_side_by_side(session, counted):
        runs[case].append(run)
    for _ in session.repeating(len(timed)):
        for machine, group in by_machine(session, timed).items():
            for case, run in run_once(session, group, machine):
                runs[case].append(run)
        timed = [case for case in timed if runs[case]]
    return runs
