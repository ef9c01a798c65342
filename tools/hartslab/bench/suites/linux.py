"""Our allocator against Linux's SLUB: the same workload source and QEMU command line."""

from dataclasses import replace
from typing import Iterator, Optional, Sequence

from hartslab.bench import BenchError
from hartslab.bench.results.result_line import parse_lines, run_of
from hartslab.bench.results.table import CASE_KEYS, INSTRUCTIONS, NOTHING, NS, Run
from hartslab.bench.suites.case import Case, doubling_to, usual, varied
from hartslab.bench.suites.guest import measuring_guest
from hartslab.bench.suites.kernel import swept_cases
from hartslab.bench.suites.linux_build import CROSS_COMPILE, Linux, LinuxTree, require_tools
from hartslab.bench.suites.linux_source import find_archives, lacking
from hartslab.bench.suites.listing import kernel_listing
from hartslab.bench.suites.processes import first_line
from hartslab.bench.suites.replays import Replay, replays
from hartslab.bench.suites.slabbench import RUN_MS, counted_pairs, machine_for, run_once
from hartslab.bench.suites.suite import Session, Suite
from hartslab.cores import core_count
from hartslab.machine import Machine, memory_mib, mib_for_script

LINUX = "linux"
MOST_HARTS = 8  # CONFIG_NR_CPUS
LARGE_SIZES = (8192, 16384, 32768, 65536)
MOST_BOOTS = 4
TRIAL_PAIRS = 1 << 14
LONGEST_LIST = 900  # of cases, in characters: Linux's command line holds 1024
# no4lvl gives Linux the three-level page tables that our kernel has, which QEMU walks faster.
# The early console stays the only one, since there is no ttyS1. Linux 7's usual console prints from
# a thread, which would run during the next case.
BOOT_ARGUMENTS = ("earlycon", "keep_bootcon", "console=ttyS1", "loglevel=4", "panic=-1", "no4lvl",
                  "retain_initrd")


def cases_for(unit: str) -> list[Case]:
    others = [usual(entry) for entry in kernel_listing().loops() if not entry.has("any-batch")]
    if unit == INSTRUCTIONS:
        others += varied([Case("batch"), Case("shuffle", batch=128)], size=LARGE_SIZES)
    return swept_cases() + others


def console_of(machine: Machine) -> str:
    """OpenSBI 1.1 may start a second hart at the boot address (see kernel/arch/boot.S), which Linux
    does not survive. So a boot that ends before our driver starts is made again."""
    for _ in range(MOST_BOOTS):
        with measuring_guest(machine, wait=False) as guest:
            guest.wait()
        if "hartbench: started" in guest.output:
            break
    return guest.output


def run_linux(linux: Linux, cases: Sequence[Case], machine: Machine) -> Iterator[Run]:
    """Each boot begins with short runs, never shown, in which QEMU translates the code."""
    warm_ups = {case.workload: replace(case, pairs=case.pairs // 16 + 1) for case in cases}
    words = [f"{case.workload}:{case.size}:{case.batch}:{case.pairs}"
             for case in (*warm_ups.values(), *cases)]
    listed = ",".join(words)
    if len(listed) > LONGEST_LIST:
        yield from run_linux(linux, cases[:len(cases) // 2], machine)
        yield from run_linux(linux, cases[len(cases) // 2:], machine)
        return
    output = console_of(replace(machine, kernel=linux.image,
                                bootargs=(*BOOT_ARGUMENTS, f"hartbench={listed}")))
    lines = parse_lines(output, "slabbench")
    if [fields["harts"] for fields in lines] != [str(cases[0].harts)] * len(words):
        raise BenchError(f"Linux {linux.release} did not finish its runs:\n{output[-2000:]}")
    for case, fields in zip(cases, lines[len(warm_ups):]):
        yield {**run_of(fields), "unit": case.unit, **case.labels}


def with_pairs(session: Session, linux: Linux, cases: Sequence[Case],
               machine: Machine) -> list[Case]:
    """As many as we run when counting; and in wall time, enough to last as long as our runs."""
    if cases[0].unit == INSTRUCTIONS or session.quick:
        return [replace(case, pairs=counted_pairs(session, case)) for case in cases]
    trials = run_linux(linux, varied(cases, pairs=[TRIAL_PAIRS]), machine)
    return [replace(case, pairs=round(RUN_MS * 1e6 / float(trial["per_pair"]) / case.harts) + 1)
            for case, trial in zip(cases, trials)]


class Lineup:
    """Every case on one machine, which holds one trace or none: ours, and then each Linux's."""

    def __init__(self, session: Session, linuxes: Sequence[Linux], unit: str, harts: int,
                 replay: Optional[Replay] = None) -> None:
        def wanted(allocators: Sequence[str], version: str) -> list[Case]:
            cases = varied(shapes, alloc=allocators, unit=[unit], harts=[harts])
            return session.wanted(replace(case, labels={**case.labels, "version": version})
                                  for case in cases)

        shapes = [replay.case] if replay else cases_for(unit)
        self.session = session
        self.machine = machine_for(unit, harts)
        inlined = ["percpu"] if unit == INSTRUCTIONS else []  # to show the price of the calls
        self.ours = wanted([*inlined, *kernel_listing().allocators_with("called")], NOTHING)
        if replay:
            mib = memory_mib(self.machine.mem) + mib_for_script(replay.script.file)
            self.machine = replace(self.machine, script=replay.script.file, mem=f"{mib}M")
        self.theirs: dict[Linux, list[Case]] = {
            linux: with_pairs(session, linux, cases, self.machine)
            for linux in linuxes if (cases := wanted([LINUX], linux.series))}

    def __len__(self) -> int:
        return len(self.ours) + sum(map(len, self.theirs.values()))

    def run(self) -> Iterator[Run]:
        if self.ours:
            for case, run in run_once(self.session, self.ours, self.machine):
                yield {**run, **case.labels}
        for linux, cases in self.theirs.items():
            yield from run_linux(linux, cases, self.machine)


def build_linuxes(session: Session) -> list[Linux]:
    archives = find_archives(session.progress)
    require_tools()
    linuxes = [LinuxTree(archive, session.progress).build() for archive in archives]
    compiler = first_line(CROSS_COMPILE + "gcc", "--version")
    session.notes["linux"] = f"{' and '.join(one.release for one in linuxes)}, built by {compiler}"
    if absent := " or ".join(lacking([one.version for one in linuxes])):
        session.notes["linux_missing"] = absent
        session.progress(f"there is no Linux {absent} to race; going on with "
                         f"{session.notes['linux']}")
    return linuxes


def measure(session: Session) -> Iterator[Run]:
    linuxes = build_linuxes(session)
    session.notes.update(kernel_listing().notes())

    def lineups(unit: str, harts: int) -> list[Lineup]:
        playing = [replay for replay in replays(session) if harts <= replay.script.harts]
        return [Lineup(session, linuxes, unit, harts, replay) for replay in (None, *playing)]

    # Linux does not boot on several harts under QEMU 7.2's -icount: it spins while it starts them.
    counted = lineups(INSTRUCTIONS, 1)
    session.progress(f"counting instructions, {sum(map(len, counted))} cases")
    for lineup in counted:
        yield from lineup.run()
    # Beyond the host's cores, a hart spins for a lock whose holder the host has stopped.
    timed = [lineup for harts in doubling_to(min(session.cpus, max(core_count(), 2), MOST_HARTS))
             for lineup in lineups(NS, harts)]
    for _ in session.repeating(sum(map(len, timed))):
        for lineup in timed:
            yield from lineup.run()


SUITES = [
    Suite("linux", "against Linux's SLUB in the same QEMU (builds Linux)",
          ("pairs_per_s", "per_pair", "peak_pages", "packing"), measure=measure,
          keys=(*CASE_KEYS, "version")),
]
