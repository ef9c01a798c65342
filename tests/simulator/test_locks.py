"""LOCK= chooses the kernel's spinlock, for QEMU and for the simulator."""
import pytest

from hartslab.bench.results.result_line import parse_lines

CASE = "-m -H -w batch -a locked -j 1,8 -n 128"


def results(make, *arguments):
    return parse_lines(make(*arguments, check=True).stdout, "slabbench")


@pytest.mark.rest
@pytest.mark.parametrize("name", ["ticket", "mcs"])
def test_a_queue_lock_runs_in_the_simulator_and_in_qemu(make, name):
    """By its path, which gives it a build of its own, and with one allocator to compile."""
    lock = f"LOCK=./kernel/lib/locks/{name}.h", "BENCH_ALLOCATORS=kernel/bench/allocators/locked.c"
    one, eight = results(make, "simulate", f"ARGS={CASE}", *lock)
    assert one["lock"] == name and 10 * 128 < int(one["held"]) < int(one["cycles"])
    assert one["spins"] == "0" and int(eight["spins"]) > 10 * int(eight["contended"]) > 0
    assert eight["transfers"] != results(make, "simulate", f"ARGS={CASE}")[1]["transfers"]

    [run] = results(make, "run", "CPUS=2", "DEBUG=0", *lock,
                    "CMD=slabstress -t 1 -w && slabbench -m -H -j 2 -n 2000")
    assert run["lock"] == name


@pytest.mark.parametrize("lock", ["clh", "missing.h", "tas mcs", ""])
def test_an_unknown_lock_is_refused(make, lock):
    done = make(f"LOCK={lock}")
    assert done.returncode != 0 and "LOCK must be one of mcs tas ticket" in done.stdout
