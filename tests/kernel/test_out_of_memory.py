"""Out of memory is an ordinary error. The checks themselves are in tests/guest/oom/."""
import re
import shutil
import subprocess
import sys

import pytest

from hartslab import paths

SMALL = {"mem": "32M", "debug": False}  # quick to fill

# The fewest allocations that each call cannot do without.
NEEDS = {"fork": 6, "exec": 6, "open": 2, "create": 2, "mkdir": 0, "pipe": 3, "sbrk": 9, "cache": 3}
USES_THE_DISK = {"exec", "open", "create", "mkdir"}


def passes(guest, line):
    output = guest.command(line)
    assert guest.status == 0, output
    return output


@pytest.mark.parametrize("machine", [{"cpus": 4}, {"cpus": 1, "slab": "locked"}], ids=str)
def test_failing_each_allocation_gives_an_error_and_leaks_nothing(boot, machine):
    guest = boot(**SMALL, **machine)
    passes(guest, "oom failalloc")
    for call, needs in NEEDS.items():
        output = passes(guest, f"oom nth {call}")
        counts = re.search(rf"{call}: refused=(\d+) absorbed=(\d+)", output)
        refused, absorbed = map(int, counts.groups())
        assert refused >= needs and refused + absorbed > 0, counts[0]
        # Only the buffer cache can do without: it reuses its oldest buffer.
        assert absorbed == 0 or call in USES_THE_DISK, counts[0]


def test_an_allocation_fails_only_after_everything_is_reclaimed(boot):
    passes(boot(cpus=4, **SMALL), "oom reclaim")


@pytest.mark.rest
@pytest.mark.parametrize("cpus", [4, 8])
def test_all_harts_can_reclaim_at_once(boot, cpus):
    passes(boot(cpus=cpus, **SMALL), "oom capacity 'oom storm'")


@pytest.mark.rest
@pytest.mark.parametrize("pmm", ["buddy", "firstfit", "bestfit"])
def test_a_process_can_grow_as_far_after_a_workload_as_before(boot, pmm):
    workload = ("mkdir d; echo Ok | gah d 24 | oak end > ok; ls | grep sl | wc; "
                "slabbench -w mixed -j 2 -n 20000 -r 1; slabstress -t 1 -d 0 -w")
    output = passes(boot(cpus=2, pmm=pmm, **SMALL), f"oom capacity '{workload}'")
    before, after = re.search(r"capacity: before=(\d+) after=(\d+)", output).groups()
    assert int(after) == int(before) > 5000


def test_commit_kill_and_exit_work_with_memory_full(boot, tmp_path):
    image = shutil.copy(paths.TEST_IMAGE, tmp_path / "disk.img")
    guest = boot(cpus=2, image=image, persist=True, **SMALL)
    passes(guest, "oom full")
    guest.kill()

    check = subprocess.run([sys.executable, "-m", "hartslab.disk", "fsck", image],
                           capture_output=True, text=True)
    assert check.returncode == 0, check.stdout + check.stderr
    guest = boot(cpus=1, image=image, **SMALL)
    assert passes(guest, "grep block kept").splitlines() == [f"block {i}" for i in range(100)]
    assert not re.search("doomed|orphan", passes(guest, "ls"))


def test_ten_thousand_files_can_be_open_at_once(boot):
    output = passes(boot(cpus=2, debug=False), "oom capacity 'oom files'")
    assert int(re.search(r"open files: (\d+)", output)[1]) >= 10000
