"""The page managers, the bitmap slab and their commands, in the real kernel."""
import re
import time

import pytest

from guest_commands import complaint_of, free_pages, output_of, records
from hartslab.machine import PAGE_ALLOCATORS

each_manager = pytest.mark.parametrize("manager", PAGE_ALLOCATORS)
EIGHT_OKS = "==== SLAB TEST ====\n" + "".join(f"==== TEST{n} =====\nOK\n" for n in range(1, 9))


def slab_rows(output):
    return re.findall(r"^ *(\d+) +(\d+) +(\d+) +(\d+) +([01]+)$", output, re.MULTILINE)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@each_manager
def test_slabtest_and_workloads_leave_every_page(boot, manager):
    guest = boot(pmm=manager, debug=False)
    assert records(guest, "meminfo -m")[0]["manager"] == manager
    before = free_pages(guest)
    for _ in range(3):
        assert output_of(guest, "slabtest") == EIGHT_OKS
        assert output_of(guest, "pageuse").count("passed: ") == 7
    assert free_pages(guest) == before


@pytest.mark.parametrize("manager", ["firstfit", "bestfit"])
def test_the_kernel_conforms_on_the_other_managers(guest_output, manager):
    guest_output("conform files pipes processes memory\nmeminfo -r", pmm=manager)


@each_manager
@pytest.mark.parametrize("mib", [32, 4096])
def test_meminfo_adds_up(boot, manager, mib):
    guest = boot(pmm=manager, mem=f"{mib}M", cpus=1, debug=False)
    output = output_of(guest, "meminfo")
    total, free, largest = (int(re.search(rf"^{label} +(\d+) pages", output, re.MULTILINE)[1])
                            for label in ("total", "free", "largest block"))
    groups = [(int(low), int(high or low), int(blocks), int(pages)) for low, high, blocks, pages
              in re.findall(r"^(\d+)(?:-(\d+))? +(\d+) +(\d+)$", output, re.MULTILINE)]
    assert 0.85 * mib * 256 < free < total < mib * 256
    assert sum(pages for *_, pages in groups) == free
    assert all(low * blocks <= pages <= high * blocks for low, high, blocks, pages in groups)
    assert groups[-1][0] <= largest <= groups[-1][1]


def test_slabdump_shows_each_class(boot):
    guest = boot(debug=False)
    idle = [(str(8 << i), "1", "0", str(512 >> i), "0" * 32) for i in range(9)]
    assert slab_rows(output_of(guest, "slabdump")) == idle
    cases = output_of(guest, "slabtest -v").split("==== TEST")
    assert slab_rows(cases[1])[-1][:3] == ("2048", "1", "1")
    assert slab_rows(cases[5])[-1] == ("2048", "100", "200", "0", "1" * 32)


def test_slabtest_beside_a_benchmark_that_is_then_killed(boot):
    guest = boot(debug=False)
    output_of(guest, "slabbench -m -a bitmap -w batch -j 2 -n 1000000000 > out 2>&1 &")
    wait_until(lambda: any(row[2] != "0" for row in slab_rows(output_of(guest, "slabdump"))))
    assert output_of(guest, "slabtest") == EIGHT_OKS
    guest.command("kill $!; wait")
    wait_until(lambda: "slabbench" not in output_of(guest, "ps"))
    assert [row[1:3] for row in slab_rows(output_of(guest, "slabdump"))] == [("1", "0")] * 9


def test_every_manager_faces_the_same_trace(boot):
    asked = set()
    for manager in PAGE_ALLOCATORS:
        guest = boot(pmm=manager, cpus=1, debug=False)
        samples = records(guest, "pagebench -m -l 50 -n 1001 -p 3")
        assert [sample["step"] for sample in samples] == [333, 667, 1001] * 3
        for sample in samples:
            assert sample["failures"] == 0 and sample["ns"] > 0
            assert 0.45 < sample["asked"] / sample["total"] < 0.51
            assert sample["largest"] <= sample["free"] <= sample["total"] - sample["asked"]
            assert sample["stranded"] <= min(sample["free"], 63 * sample["blocks"])
        assert len({sample["free"] + sample["asked"] for sample in samples[-3:]}) == 1
        asked.add(tuple(sample["asked"] for sample in samples))
    assert len(asked) == 1
    other_seed = records(guest, "pagebench -m -l 50 -n 1001 -p 3 -s 2")
    assert tuple(sample["asked"] for sample in other_seed) not in asked


def test_buddy_costs_the_same_at_any_size_of_memory(boot):
    """Instructions are counted, not timed."""
    costs = []
    for mem in "128M", "1280M":
        guest = boot(mem=mem, cpus=1, debug=False, icount=True)
        costs.append([sample["ns"] for sample in records(guest, "pagebench -m -n 50000 -p 1")])
    assert costs[1] == pytest.approx(costs[0], rel=0.1)


def test_overhead_agrees_with_arithmetic(boot):
    guest = boot(debug=False)
    held = {(record["alloc"], record["size"]): record["held"]
            for record in records(guest, "overhead -m -k 200 1025 4097")}
    assert held["page", 1025] == 200 * (4096 + 24)
    assert held["page", 4097] == 50 * 2 * (4096 + 24)
    assert 100 * 4096 < held["bitmap", 1025] < 102 * 4096
    assert ("bitmap", 4097) not in held
    assert 200 * 1025 < held["locked", 1025] <= held["percpu", 1025]
    assert held["kmalloc", 1025] > 200 * 1025


def test_bad_arguments_are_named(boot):
    guest = boot(debug=False)
    for line, cause in [
        ("meminfo -x", "'-x'"), ("slabtest 3", "'3'"), ("slabdump all", "'all'"),
        ("pagebench -t worst", "'worst'"), ("pagebench -l 96", "'96'"), ("pagebench -n 0", "'0'"),
        ("pagebench -n", "-n needs a value"), ("pagebench -s x", "'x'"), ("pagebench -", "'-'"),
        ("pagebench -p 99999999999999999999", "'99999999999999999999'"),
        ("overhead 7", "'7'"), ("overhead -k", "-k needs a value"), ("overhead -z", "'-z'"),
    ]:
        assert cause in complaint_of(guest, line)
