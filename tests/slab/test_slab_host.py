"""The allocator's own files on the host: under the sanitizers, and under the explorer.

`make test-long` sets SLAB_LONG_SEEDS, which makes it a long run.
"""
import os
import re
import subprocess
import sys

import pytest

from hartslab import paths
from host_commands import run

LONG_SEEDS = int(os.environ.get("SLAB_LONG_SEEDS", "0"))
PROGRAMS = paths.BUILD / "slab-tests"
HOST_TESTS = paths.ROOT / "tests/slab"
DIRECTED = [name for source in sorted(HOST_TESTS.glob("directed/*.c"))
            for name in re.findall(r"^TEST\((\w+)\)", source.read_text(), re.MULTILINE)]
SCENARIOS = re.findall(r'^ {4}\{"(.+?)"', (HOST_TESTS / "explore/scenarios.c").read_text(),
                       re.MULTILINE)


@pytest.fixture(scope="module")
def host(make, need):
    """host("asan/directed", "name") builds that program, runs it, and requires that it pass."""
    need("cc")
    built = set()

    def start(program, *arguments, stdout=subprocess.PIPE, **environment):
        if program not in built:
            make(f"-j{os.cpu_count()}", os.path.relpath(PROGRAMS / program, paths.ROOT), check=True)
            built.add(program)
        done = subprocess.run([sys.executable, HOST_TESTS / "launch.py", PROGRAMS / program,
                               *map(str, arguments)], stdout=stdout, stderr=subprocess.PIPE,
                              text=True, env={**os.environ, **environment},
                              timeout=600 + 60 * LONG_SEEDS)
        assert done.returncode == 0, done.stderr[-6000:]
        return done
    return start


@pytest.fixture
def sequences(host, tmp_path):
    """Runs random sequences, and gives the file with their log."""
    log = tmp_path / "log"

    def start(build, threads, first_seed, seeds, **environment):
        with log.open("w") as output:
            done = host(f"{build}/sequences", threads, first_seed, seeds, stdout=output,
                        **environment)
        assert int(re.search(r"memory was out (\d+) times", done.stderr)[1]) > 0
        with log.open() as lines:
            assert [line for line in lines if "BUG" in line] == []
        return log
    yield start
    log.unlink(missing_ok=True)


@pytest.mark.parametrize("name", DIRECTED)
def test_directed(host, name):
    assert host("asan/directed", name).stderr == f"{name}\n"


@pytest.mark.parametrize("build, threads, seeds", [
    ("asan", 1, 24), ("asan", 6, 12),
    *(pytest.param(*case, marks=pytest.mark.rest) for case in [
        ("tsan", 3, 4), ("tsan", 8, 4), ("host-asan", 1, 6), ("host-asan", 9, 6),
        ("host-tsan", 3, 4), ("host-tsan", 9, 4), ("xv6", 1, 2), ("xv6", 5, 4)])])
def test_random_sequences_follow_the_model(sequences, build, threads, seeds):
    sequences(build, threads, 1000 * threads, LONG_SEEDS or seeds)


@pytest.mark.rest
@pytest.mark.parametrize("build, threads", [("asan", 1), ("tsan", 4)])
def test_random_sequences_on_two_nodes(sequences, build, threads):
    sequences(build, threads, 7000, LONG_SEEDS or 4, TWO_NODES="1")


@pytest.mark.rest
def test_the_host_library_works_without_membarrier(sequences):
    sequences("host-tsan", 6, 0, LONG_SEEDS or 2, HARTSLAB_MEMBARRIER="0")


@pytest.mark.parametrize("build, threads", [
    ("asan", 1), ("asan", 5), pytest.param("host-asan", 9, marks=pytest.mark.rest)])
def test_the_log_of_random_sequences_passes_slabcheck(sequences, build, threads):
    log = sequences(build, threads, 5, 1 + LONG_SEEDS // 10)  # this seed traces everything
    done = run(paths.ROOT / "tools/slabcheck", log)
    assert done.returncode == 0, done.stdout + done.stderr
    assert int(re.search(r"([\d,]+) allocations", done.stdout)[1].replace(",", "")) > 500


def test_a_seed_repeats_its_sequence(sequences):
    first, again, other = (sequences("asan", 1, seed, 1).read_text() for seed in (5, 5, 11))
    assert first == again != other


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_interleaving_is_sound(host, scenario):
    depth = ["-p", 3, "-r", 100 * LONG_SEEDS] if LONG_SEEDS else []
    assert host("explore/explore", *depth, scenario).stdout.startswith(scenario)


@pytest.mark.rest
def test_interleavings_are_sound_where_harts_make_their_shares_late(host):
    depth = ["-r", 100 * LONG_SEEDS] if LONG_SEEDS else ["-p", 1]
    assert len(host("many/explore", *depth).stdout.splitlines()) == len(SCENARIOS)


def mutants(*arguments):
    done = run(sys.executable, HOST_TESTS / "mutants.py", *arguments)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_every_planted_bug_still_fits_the_source():
    assert len(mutants("--list").splitlines()) >= 12


@pytest.mark.rest
def test_the_explorer_catches_a_planted_race_and_repeats_it_from_its_seed(need):
    need("cc")
    assert "2 of 2 planted bugs were caught" in mutants("unlocked-refill", "drain-trusts-the-hint")


@pytest.mark.rest
def test_coverage(make):
    assert "branches: " in make("coverage", check=True).stdout
