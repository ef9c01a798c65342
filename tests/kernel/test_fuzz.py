"""Random system calls never harm the kernel, lose a page, damage the disk or break the log."""
import re
import shutil

import pytest

from hartslab import disk, paths


@pytest.mark.parametrize("seed, machine", [
    pytest.param(1000000, dict(cpus=1, pmm="firstfit"), marks=pytest.mark.rest),
    (2000000, dict(cpus=4)),
    pytest.param(3000000, dict(cpus=3, slab="locked", pmm="bestfit"), marks=pytest.mark.rest),
    pytest.param(4000000, dict(cpus=8, bootargs=["slab_debug=all", "slab_harden=1"]),
                 marks=pytest.mark.rest),
], ids=["one hart", "percpu", "locked", "debug caches"])
def test_random_system_calls(run_guest, tmp_path, request, seed, machine):
    rounds = 4 * request.config.getoption("--rounds")
    image = shutil.copy(paths.TEST_IMAGE, tmp_path)
    # The run must name slabbug, or the reports of the fuzzer's calls to it would fail it.
    result = run_guest(f"echo slabbug is among the calls; fuzz {seed} {rounds}", image=image,
                       timeout=300 + 10 * rounds, persist=True, mem="32M", debug=False, **machine)
    assert result.ok, (result.reason, re.findall(r"^fuzz: .*", result.output, re.MULTILINE))
    assert re.search(r"^fuzz: [1-9]\d* calls in", result.output, re.MULTILINE)
    assert disk.fsck(image).problems == []
