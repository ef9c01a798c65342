"""The simulated machine: its model on patterns with known answers, and slabbench on top of it."""
import re
import resource
import subprocess

import pytest

from hartslab import paths, simulate
from hartslab.bench.results.result_line import parse_lines

EXTRA = "KERNEL_EXTRA=tests/simulator/probe.c"
(OWN_LINES, OWN_WORDS, ONE_WORD, COMPARE_AND_SWAP, SWEEP, SLEEP,
 DEADLOCK, WILD_STORE, PANIC) = range(1, 10)
STEPS = 840


@pytest.fixture(scope="module")
def run(make):
    """run("-j 2") -> CompletedProcess, on a guest that has the test's workload."""
    make("simulator", EXTRA, check=True)
    guest = make("--eval=guest: ; @echo $(SIMULATED_GUEST)", "guest", EXTRA, check=True).stdout
    return lambda arguments, **options: subprocess.run(
        [simulate.PROGRAM, guest.strip(), "no wide guest", *arguments.split()], cwd=paths.ROOT,
        capture_output=True, text=True, timeout=300, **options)


def figures(output, tag="slabbench"):
    return [{key: int(value) if value.isdigit() else value for key, value in record.items()}
            for record in parse_lines(output, tag)]


@pytest.fixture
def lines(run):
    def records(arguments, tag="slabbench"):
        done = run(f"-m {arguments}")
        assert done.returncode == 0, done.stderr
        return figures(done.stdout, tag)
    return records


@pytest.fixture
def probe(lines):
    return lambda pattern, more="", tag="slabbench": lines(
        f"-w probe -a percpu -j 2 -n {STEPS} -b {pattern} {more}", tag)[-1]


def test_harts_that_share_nothing_take_no_longer_than_one(probe):
    two = probe(OWN_LINES)
    assert two["transfers"] < 5
    assert two["cycles"] == pytest.approx(probe(OWN_LINES, "-j 1")["cycles"], rel=0.05)


def test_a_transfer_is_false_only_if_the_harts_use_different_bytes(probe):
    apart, together = probe(OWN_WORDS), probe(ONE_WORD)
    assert apart["transfers"] > 100 and apart["transfers"] - apart["false_transfers"] < 5
    assert together["transfers"] > 100 and together["false_transfers"] < 5


@pytest.mark.parametrize("pattern", [ONE_WORD, COMPARE_AND_SWAP])
def test_atomic_operations_lose_no_update(probe, pattern):
    total = probe(pattern, "-j 8", "probe")["total"]
    assert total == 2 * 8 * STEPS  # the warm-up and the run


def test_a_sleep_takes_its_time(probe):
    assert probe(SLEEP)["cycles"] == pytest.approx(STEPS * 1000, rel=0.1)


def test_each_cost_is_charged(probe):
    def extra(pattern, more, cost, low, high):
        cheap, dear = (probe(pattern, f"{more} --costs {cost}={value}") for value in (low, high))
        return (dear["cycles"] - cheap["cycles"]) / (high - low), dear

    count, dear = extra(OWN_LINES, "-j 1", "instruction", 1, 3)
    assert count == pytest.approx(dear["instructions"], rel=0.01)
    assert extra(ONE_WORD, "-j 1", "atomic", 0, 50)[0] == STEPS
    assert extra(OWN_LINES, "-j 1", "hit", 0, 5)[0] >= 2 * STEPS
    assert extra(SWEEP, "-j 1", "miss", 1, 101)[0] < 20
    assert extra(SWEEP, "-j 1 --costs cache_kib=8", "miss", 1, 101)[0] > STEPS * 0.8
    for cost, nodes in ("transfer", 1), ("node", 2):
        dear = probe(ONE_WORD, f"--nodes {nodes} --costs {cost}=700")
        assert dear["cycles"] == pytest.approx(700 * dear["transfers"], rel=0.2)


def test_the_traffic_names_variables_fields_and_functions(lines):
    [top, *_] = lines(f"-w probe -a percpu -j 2 -n {STEPS} -b {OWN_WORDS} --lines 1", "moved")
    assert (top["name"], top["lines"], top["functions"]) == ("probe.words[]", 1, "probe_run")
    # A cache is allocated, so only a pointer's type can name its fields.
    [top, *_] = lines("-w batch -a locked -j 4 -n 256 --lines 1", "moved")
    assert re.match(r"\w+\.[\w.]*lock\.raw\.held\b", top["name"])


def test_harts_that_stay_in_their_magazines_move_lines_only_as_they_start_and_end(lines):
    moved = lines("-w batch -a percpu -j 8 -n 4096 --lines 100", "moved")
    assert [row for row in moved if row["transfers"] > 2 * 8] == []


def test_the_same_command_prints_the_same_and_a_row_depends_on_no_other(run, lines):
    command = "-w mixed,remote -a percpu -j 3 -n 512 -f random,encode"
    first = run(command)
    assert first.returncode == 0 and first.stdout == run(command).stdout
    assert first.stdout.count("These figures are simulated") == 2
    assert lines("-w batch -a locked -j 2,3 -n 64")[1:] == lines("-w batch -a locked -j 3 -n 64")


def test_harts_can_pause_one_another(lines):
    assert len(lines("-w cold -a percpu,locked -j 5 -b 64 -n 512")) == 2


def test_instructions_are_those_that_qemu_counts(lines, run_guest):
    case = "-w batch -a locked -j 1 -n 20000"
    [counted] = figures(run_guest(f"slabbench -m {case}", cpus=1, icount=True, debug=False).output)
    [simulated] = lines(case)
    assert simulated["instructions"] == pytest.approx(counted["ns"], rel=0.01)
    assert counted.keys() - {"unit"} <= simulated.keys() and simulated["simulated"] == "yes"


def test_slabbenchs_instruments_work(lines):
    [held] = lines("-w batch -a locked -j 2 -n 256 -H")
    assert 0 < held["held"] < 2 * held["cycles"]
    [timed] = lines("-w batch -a percpu -j 1 -n 256 -l")
    assert 5 < timed["alloc_p50"] < 100
    [long] = lines("-w batch -a percpu -j 1 -t 2")
    assert long["cycles"] == pytest.approx(2e6, rel=0.2)


def test_locks_that_are_held_at_once_do_not_add_up(lines):
    one_ring, four_rings = lines("-H -w remote -a percpu -j 2,8 -n 8192")
    assert 0 < four_rings["held"] / four_rings["pairs"] < one_ring["held"] / one_ring["pairs"] / 2


def test_a_lock_that_other_harts_seldom_take_is_not_shared(lines):
    own, shared = lines("-H -w shuffle -a percpu,pernode -j 2 -n 16384")
    assert own["locks"] > 100 and own["held"] < own["pairs"] < shared["held"] / 10


@pytest.mark.parametrize("arguments, message", [
    (f"-w probe -b {DEADLOCK}", "deadlock"),
    (f"-w probe -b {WILD_STORE}", r"faulted in probe_run, near probe\.c:\d+"),
    (f"-w probe -b {PANIC}", "panic: as asked"),
    ("-w batch -b 100000 --mem 32M", "out of memory"),
    ("-j 65", "from 1 to 64, not '65'"),
    ("--costs tranfer=1", "unknown cost 'tranfer'"),
    ("--costs miss=-1", "miss must be a number"),
    ("--costs cache_kib=3", "power of two"),
    ("--mem 1K", "--mem must be a size"),
    ("--nodes", "--nodes must be a number"),
    ("--speed 3", "unknown option '--speed'"),
])
def test_a_failure_names_its_cause(run, arguments, message):
    done = run(f"-a percpu -j 2 -n 64 {arguments}")
    assert done.returncode == 1 and re.search(message, done.stdout + done.stderr)


def test_a_hart_does_not_reserve_a_gibibyte(run):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))

    done = run("-m -w batch -a percpu -j 32 -n 16", preexec_fn=limit)
    assert done.returncode == 0, done.stderr


def test_make_passes_args_and_its_variables_on(make):
    done = make("simulate", "NODES=2", "ARGS=-m -w batch -a percpu -j 2 -n 64", check=True)
    assert figures(done.stdout)[0]["audited"]
    assert "CPUS has no effect" in make("simulate", "CPUS=2").stdout


@pytest.mark.rest
def test_more_harts_than_the_kernel_has(make):
    """With one allocator, so that there is less to compile. No later run may find those guests."""
    done = make("simulate", "ARGS=-m -w batch -a percpu -j64 -n 64",
                "BENCH_ALLOCATORS=kernel/bench/allocators/percpu.c")
    for guest in simulate.GUEST, simulate.WIDE_GUEST:
        guest.unlink(missing_ok=True)
    assert [record["pairs"] for record in figures(done.stdout)] == [64 * 64], done.stdout
