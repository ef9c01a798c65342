"""slabstress passes, fails when it should, and can be killed; so can `make soak`."""
import re

import pytest

from guest_commands import complaint_of, output_of

SMALL = {"mem": "32M", "debug": False}


def counts(output):
    return {name: int(value) for name, value in re.findall(r"^([a-z ]+?) +(\d+)$", output, re.M)}


def assert_passed(output):
    before, after = re.search(r"^free pages: (\d+) before, (\d+) after$", output, re.M).groups()
    assert before == after
    assert "slabstress: OK" in output and "BUG" not in output


@pytest.mark.parametrize("machine", [{"cpus": 1}, {"cpus": 4}, {"cpus": 8, "pmm": "firstfit"},
                                     {"cpus": 4, "nodes": 2}], ids=str)
def test_every_kind_of_step_is_taken_and_nothing_is_lost(boot, machine):
    guest = boot(**SMALL, **machine)
    never_seen = None
    for seed in range(1, 11):  # how much a second holds depends on the host
        output = output_of(guest, f"slabstress -w -t 1 -s {seed}")
        assert_passed(output)
        done = counts(output)
        assert len(done) == 13 and done["objects allocated"] == done["objects checked and freed"]
        assert output.count("[SLAB] print_kmem_cache end") == done["dumps"] == 1
        zeros = {name for name, count in done.items() if count == 0}
        never_seen = zeros if never_seen is None else never_seen & zeros
        if machine["cpus"] == 1:
            never_seen.discard("forced migrations")
        if not never_seen:
            break
    assert not never_seen
    assert "stress-" not in guest.command("slabinfo")
    assert not re.search(r"^stress\d", guest.command("ls"), re.M)


def test_a_spoilt_object_and_a_lost_page_are_found(boot):
    output = complaint_of(boot(cpus=2, **SMALL), "slabstress -x -t 1 -d 0")
    assert "FAILED: stress-dump: a live object was overwritten" in output
    assert "FAILED: the count of free pages changed by -1" in output
    assert "slabstress: OK" not in output


@pytest.mark.rest
def test_a_second_run_is_refused_and_a_killed_one_leaves_nothing(boot):
    guest = boot(cpus=4, **SMALL)
    guest.send("slabstress -n -w -t 1000 -d 0 &\n")
    guest.expect(r"slabstress: 8 workers")
    assert "another slabstress is running" in complaint_of(guest, "slabstress")
    output_of(guest, "kill $!; wait")
    assert "stress-" not in guest.command("slabinfo")
    for _ in range(300):  # the workers end by themselves
        if "slabstress" not in guest.command("sleep 1; ps"):
            break
    assert "slabstress" not in guest.command("ps")
    assert_passed(guest.command("slabstress -t 1 -d 0"))


def test_bad_arguments_are_named(boot):
    guest = boot(cpus=2, **SMALL)
    for arguments, complaint in [
            ("-t 0", "SECONDS must be a number from 1"), ("-wtsoon", "not 'soon'"),
            ("-j 33", "WORKERS must be a number from 1 to 32"), ("-s -1", "SEED must be"),
            ("-d 99999999999999999999", "DUMPS must be"), ("-t", "-t needs a value"),
            ("-q", "unknown option '-q'"), ("now", "unexpected argument 'now'")]:
        assert complaint in complaint_of(guest, f"slabstress {arguments}")
    output_of(guest, "stresscalls")
    assert "stress-" not in guest.command("slabinfo")


@pytest.mark.rest
def test_make_soak(make):
    done = make("soak", "DURATION=1", "CPUS=2", "MEM=32M", "SEED=7")
    assert done.returncode == 0, done.stdout
    assert "4 workers on 2 harts for 1 s, seed 7" in done.stdout and "file rounds" in done.stdout
    assert_passed(done.stdout)

    done = make("soak", "DURATION=long", "CPUS=1")
    assert done.returncode != 0 and "not 'long'" in done.stdout
    done = make("soak", "DURATION=100", "TIMEOUT=1", "CPUS=1")
    assert done.returncode != 0 and "timed out" in done.stdout
