"""Out of memory is an ordinary error. The checks are in guest/oom.c and guest/failnth.c."""
import re
import shutil

import pytest

from guest_commands import output_of
from hartslab import disk, paths

SMALL = {"mem": "32M", "debug": False}  # quick to fill


@pytest.mark.parametrize("machine", [{"cpus": 4}, {"cpus": 1, "slab": "locked"}], ids=str)
def test_failing_each_allocation_gives_an_error_and_leaks_nothing(boot, machine):
    assert "sbrk: refused=" in output_of(boot(**SMALL, **machine), "failnth")


@pytest.mark.parametrize("command, cpus, mem", [
    ("oom reclaims_everything", 4, "32M"),
    ("oom seldom_reclaims_while_nearly_full", 1, "32M"),
    ("oom capacity 'oom opens_ten_thousand_files'", 2, "128M"),
    pytest.param("oom capacity 'oom reclaims_on_all_harts'", 4, "32M", marks=pytest.mark.rest),
    pytest.param("oom capacity 'oom reclaims_on_all_harts'", 8, "32M", marks=pytest.mark.rest),
])
def test_with_memory_full(guest_output, command, cpus, mem):
    guest_output(command, cpus=cpus, mem=mem)


@pytest.mark.rest
@pytest.mark.parametrize("pmm", ["buddy", "firstfit", "bestfit"])
def test_a_process_can_grow_as_far_after_a_workload_as_before(guest_output, pmm):
    workload = ("mkdir d; echo Ok | gah d 24 | oak end > ok; ls | grep sl | wc; "
                "slabbench -w mixed -j 2 -n 20000 -r 1; slabstress -t 1 -d 0 -w")
    output = guest_output(f"oom capacity '{workload}'", cpus=2, pmm=pmm, **SMALL)
    before, after = re.search(r"capacity: before=(\d+) after=(\d+)", output).groups()
    assert int(after) == int(before) > 5000


def test_commit_kill_and_exit_work_with_memory_full(boot, tmp_path):
    image = shutil.copy(paths.TEST_IMAGE, tmp_path / "disk.img")
    guest = boot(cpus=2, image=image, persist=True, **SMALL)
    output_of(guest, "oom works_when_full")
    guest.kill()
    assert disk.fsck(image).problems == []
    guest = boot(cpus=1, image=image, **SMALL)
    assert guest.command("grep block kept").splitlines() == [f"block {i}" for i in range(100)]
    assert re.findall("kept|doomed|orphan", guest.command("ls")) == ["kept"]
