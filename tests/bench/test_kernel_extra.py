"""An allocator or a workload is one file, which KERNEL_EXTRA builds from anywhere."""
import re

import pytest

from hartslab import paths
from hartslab.bench.results.result_line import parse_lines
from hartslab.bench.results.table import read_table
from pictures import words_in

EXAMPLES = paths.ROOT / "bench/examples"
A_LIST_FOR_EACH_HART = [
    ("static struct counted_lock list_lock;", '#include "kernel/arch/hart.h"\n'
     "static struct counted_lock own[32];\n#define list_lock own[hart_id()]"),
    ("list_heads[JOB_MAX_POOLS];", "list_heads[32];"), ("i < job->pool_count", "i < 32"),
    ("job->pools[i].cache = &list_heads[i];", ""),
    ("*(void **)pool.cache", "list_heads[hart_id()]")]

A_LOCK_OF_ITS_OWN = [
    ("static struct counted_lock list_lock;",
     "static struct { int held; struct bench_locks counts; } list_lock;"),
    ("counted_unlock(&list_lock);", "__sync_lock_release(&list_lock.held);"),
    ("counted_lock(&list_lock);", "while (__sync_lock_test_and_set(&list_lock.held, 1))\n"
     "        continue;\n    list_lock.counts.taken++;")]
NO_COUNT = (", .count_locks = list_count_locks", "")


def copy_of(example, name, folder, *edits):
    text = (EXAMPLES / f"{example}.c").read_text().replace(example, name)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    (folder / f"{name}.c").write_text(text)
    return folder / f"{name}.c"


@pytest.fixture(scope="module")
def extra(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extra")
    files = [copy_of("freelist", "mine", folder), copy_of("lifo", "backwards", folder),
             copy_of("freelist", "twice", folder, ("= *object;", "= object;")),
             copy_of("freelist", "apart", folder, *A_LIST_FOR_EACH_HART),
             copy_of("freelist", "hidden", folder, *A_LOCK_OF_ITS_OWN),
             copy_of("freelist", "uncounted", folder, *A_LOCK_OF_ITS_OWN, NO_COUNT)]
    return "KERNEL_EXTRA=" + " ".join(map(str, [*EXAMPLES.glob("*.c"), *files]))


def test_copies_of_the_examples_run_with_each_other(make, extra):
    output = make("run", "DEBUG=0", extra, "CMD=slabbench -h; slabbench -m -j 2 -n 1024 "
                  "-w lifo,backwards,mixed -a percpu,freelist,mine", check=True).stdout
    assert "\n  mine " in output and "\n  backwards " in output
    runs = {(run["workload"], run["alloc"]): run for run in parse_lines(output, "slabbench")}
    assert sorted(runs) == [(workload, alloc) for workload in ("backwards", "lifo", "mixed")
                            for alloc in ("freelist", "mine", "percpu")]
    assert int(runs["backwards", "mine"]["locks"]) >= 2 * 2048


@pytest.mark.rest
def test_an_allocator_that_hands_an_object_out_twice_is_named(make, extra):
    done = make("run", "DEBUG=0", extra, "CMD=slabbench -m -a twice -j 1")
    assert done.returncode != 0 and "twice is broken: it handed out one object twice" in done.stdout


@pytest.mark.rest
def test_only_shared_locks_are_held_and_a_users_calls_can_be_timed(make, extra):
    output = make("run", "DEBUG=0", "CPUS=2", "QEMUEXTRA=-icount shift=0", extra,
                  "CMD=slabbench -m -H -j 2 -n 4096 -a apart,mine; "
                  "slabbench -m -l -j 1 -n 4096 -a mine", check=True).stdout
    apart, shared, timed = parse_lines(output, "slabbench")
    assert int(apart["held"]) < 8192 and int(shared["held"]) > 10 * 8192
    assert 10 < int(timed["alloc_p50"]) < 100


def test_what_was_not_measured_is_left_out(make, extra):
    case = "-H -w batch -j 1 -n 4096 -r 1 -a hidden,mine,uncounted"
    output = make("run", "DEBUG=0", "CPUS=1", "QEMUEXTRA=-icount shift=0", extra,
                  f"CMD=slabbench -m {case}; slabbench {case}", check=True).stdout
    assert [("locks" in run, "held" in run) for run in parse_lines(output, "slabbench")] == [
        (True, False), (True, True), (False, False)]
    assert re.search(r"^ +1  uncounted .* [kM] +- +- +- +- +\d+ +- +- #", output, re.M), output


@pytest.mark.rest
def test_they_reach_the_plots(make, need, tmp_path):
    need("gnuplot")
    files = copy_of("freelist", "mine", tmp_path), copy_of("lifo", "backwards", tmp_path)
    done = make("bench", "CPUS=2", "SUITES=scaling", f"KERNEL_EXTRA={files[0]} {files[1]}",
                f"BENCH_ARGS=--quick --out {tmp_path}/results", check=True)
    assert str(tmp_path / "plots/contention.png") in done.stdout
    rows = read_table(tmp_path / "results/scaling.csv").select(alloc="mine", workload="backwards")
    assert [row["harts"] for row in rows] == ["1", "2"]
    assert {"mine", "backwards"} <= set(words_in(tmp_path / "plots", "contention").replace(
        ":", " ").replace(",", " ").split())


def test_a_name_used_twice_is_refused(make, tmp_path):
    done = make(f"KERNEL_EXTRA={copy_of('lifo', 'queue', tmp_path)}")
    assert done.returncode != 0 and "the workload name 'queue' is used twice" in done.stdout


@pytest.mark.parametrize("file, cause",
                         [("none.c", "does not exist"), ("Makefile", "not a .c file"),
                          ("kernel/main.c", "has no BENCH_ALLOCATOR")])
def test_a_file_that_is_neither_is_refused(make, file, cause):
    done = make(f"KERNEL_EXTRA={file}")
    assert done.returncode != 0 and cause in done.stdout
