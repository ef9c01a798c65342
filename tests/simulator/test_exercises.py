"""The manual's exercises and its steps for a new system call, followed in a copy of the tree."""
import os
import re
import shutil
import subprocess

import pytest

from hartslab import paths
from hartslab.bench.results.result_line import parse_lines

pytestmark = pytest.mark.rest


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exercises")
    for name in "bench", "bin", "kernel", "mk", "plots", "ports", "tools", "user":
        shutil.copytree(paths.ROOT / name, folder / name)
    shutil.copy(paths.ROOT / "Makefile", folder)
    return folder


@pytest.fixture
def edit(copy):
    """edit("kernel/x.c", old, new) changes the copy until the test ends."""
    originals = {}

    def change(name, old, new):
        text = (copy / name).read_text()
        originals.setdefault(name, text)
        assert text.count(old) == 1, f"{name} should have this once:\n{old}"
        (copy / name).write_text(text.replace(old, new))

    yield change
    for name, text in originals.items():
        (copy / name).write_text(text)


def exercise(number):
    page = (paths.ROOT / "docs/exercises.md").read_text()
    return page.partition(f"\n## {number}. ")[2].partition("\n## ")[0]


def block(number, language):
    return re.search(rf"^```{language}\n(.*?)^```$", exercise(number), re.M | re.S)[1]


def apply_answer(number, edit):
    heading, _, hunks = block(number, "diff").partition("\n")
    for hunk in hunks.split("@@\n"):
        old = "".join(re.findall(r"^-(.*\n)", hunk, re.M))
        new = "".join(re.findall(r"^\+(.*\n)", hunk, re.M))
        edit(heading.split()[1], old, new)


def shell(copy, script):
    """Without what the make around this test says of its own build."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("HARTSLAB_")}
    done = subprocess.run(["sh", "-ec", script], cwd=copy, text=True, capture_output=True,
                          stdin=subprocess.DEVNULL, env=plain, timeout=900)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def speed(run):
    return int(run["pairs"]) / int(run["ns"])


def test_own_lists_scale_until_their_heads_share_a_line(copy, edit):
    def gains(script):
        runs = parse_lines(shell(copy, script.replace("ARGS='", "ARGS='-m ")), "slabbench")
        return [speed(many) / speed(one) for one, many in zip(runs[:2], runs[2:])]

    copying, simulating = block(7, "sh").splitlines()
    shell(copy, copying)
    one_lock, apart = gains(simulating)
    apply_answer(7, edit)
    _, together = gains(simulating)
    assert one_lock < 1 and apart > 14 and together < apart / 3


def before_and_after(number, copy, edit):
    """Pairs each run with the same one after the change. The exercise's picture must be there."""
    script = block(number, "sh")
    before, after = script.split("# Now make the change.\n")
    shell(copy, before)
    apply_answer(number, edit)
    shell(copy, script.splitlines()[0] + "\n" + after)
    assert (copy / re.search(r"Look at `(\S+)`", exercise(number))[1]).exists()
    return list(zip(*(parse_lines((copy / name).read_text(), "slabbench")
                      for name in ("before.log", "after.log"))))


def test_a_partial_list_in_the_other_order_spoils_the_packing_of_locked_alone(copy, edit):
    percpu, locked, *_ = before_and_after(8, copy, edit)
    assert float(locked[1]["packing"]) > 2 * float(locked[0]["packing"])
    assert float(percpu[1]["packing"]) < 1.3 * float(percpu[0]["packing"])


def test_draining_one_object_takes_a_lock_for_nearly_every_free(copy, edit):
    runs = before_and_after(9, copy, edit)
    for before, after in runs:
        assert int(before["locks"]) < 0.1 * int(before["pairs"])
        assert int(after["locks"]) > 0.7 * int(after["pairs"])
    assert speed(runs[-2][1]) > 7 * speed(runs[0][1])

    # The changed allocator is still sound, even when a bulk free meets a burst that releases slabs.
    shell(copy, "make -s run CPUS=1 DEBUG=0 TIMEOUT=60 "
                "CMD='slabbench -w bulk -b 4096 -a pernode -n 20000; slabstress -t 5'")


def test_back_off_keeps_one_lock_from_collapsing(copy, edit):
    (one, _), *_, (before, after) = before_and_after(10, copy, edit)
    assert speed(before) < speed(one) / 3 and speed(after) > speed(one) * 0.6


def test_slabstress_names_the_invariant_that_a_change_has_broken(copy, edit):
    edit("kernel/slab/drain.c", "    local->taken -= end - objects;\n", "")
    output = shell(copy, "! make -s run CPUS=1 DEBUG=0 CMD='slabstress -t 20 -d 0'")
    assert re.search(r"^slabstress: FAILED: \S+: a cache's counts .* are wrong", output, re.M)


def test_an_edit_to_a_file_that_is_not_simulated_gets_a_warning(copy, edit, need):
    need("git")
    shell(copy, "git init -q && git add kernel/arch && "
          "git -c user.name=a -c user.email=a@example.org commit -qm start")
    assert "not simulated" not in shell(copy, "make -s simulator 2>&1")
    edit("kernel/arch/pause.c", "// Tickets, ", "// Numbered tickets, ")
    assert "kernel/arch/pause.c is not simulated" in shell(copy, "make -s simulator 2>&1")


def test_the_steps_add_a_system_call(copy, edit):
    page = (paths.ROOT / "docs/kernel.md").read_text().partition("To add a call")[2]
    for name, line in re.findall(r"^\| `(\S+)` \| `(.*?)`", page.partition("\n## ")[0], re.M):
        text = (copy / name).read_text()
        if name.endswith("calls.c"):
            edit(name, "[SYS_fork]", f"{line}\n    [SYS_fork]")
        else:
            edit(name, text, f"{text}{line}\n")
    (copy / "ask.c").write_text('#include "user/hartslab.h"\n'
                                'int main(void) { printf("got %ld\\n", answer(1)); }\n')
    assert "got 43" in shell(copy, "make -s run CPUS=1 DEBUG=0 USER_EXTRA=ask.c CMD=ask")
