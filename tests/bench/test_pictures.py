"""What `hartslab plot` puts into a picture, and the files that it writes."""
import ast
import os
import re
import shutil
import tracemalloc

import pytest
from host_commands import run, script
from pictures import drawn, line, plot, words_in

from hartslab.bench.command import plot_main
from hartslab.bench.results.console import Console
from hartslab.bench.results.table import read_table
from hartslab.text import split_lines

RUNS = "".join(line(alloc, harts, ns) for harts in (1, 2)
               for alloc, ns in [("percpu", 100000), ("pernode", 200000), ("locked", 800000)])
FORMAT_1 = """\
# machine: Some Chip
# keys: unit workload size batch harts alloc version
# higher_is_better: pairs_per_s
# lower_is_better: per_pair packing
unit,workload,size,batch,harts,alloc,version,repeats,pairs_per_s,pairs_per_s_min,pairs_per_s_max,\
per_pair,per_pair_min,per_pair_max,packing,packing_min,packing_max
ns,lifo,64,8,1,linux,6.12,9,5000000,4000000,6000000,200,167,250,0,0,0
ns,other,64,8,1,linux,6.12,9,5000000,4000000,6000000,200,167,250,0,0,0
"""


def setting(folder, picture, name):
    text = (folder / f"{picture}.gp").read_text()
    return ast.literal_eval(re.search(rf"^(?:array )?{name}\S* = (.*)", text, re.M)[1])


def points_of(folder, picture, series):
    """Each is x, whether it is ringed, and the first measure's median."""
    number = setting(folder, picture, "NAME").index(series) + 1
    data = re.search(r"<< END\n(.*?)END", (folder / f"{picture}.gp").read_text(), re.S)[1]
    rows = [list(map(float, row.split())) for row in data.splitlines()]
    return [tuple(row[2:5]) for row in rows if row[1] == number]


def test_the_title_says_what_the_figures_show(tmp_path):
    out = drawn(tmp_path, RUNS)
    assert "On 2 harts, percpu is 8 times as fast as locked" in words_in(out, "contention")


def test_the_script_alone_draws_the_picture_again(tmp_path):
    out, elsewhere = drawn(tmp_path, RUNS), tmp_path / "elsewhere"
    elsewhere.mkdir()
    shutil.copy(out / "contention.gp", elsewhere)
    done = run("gnuplot", "-d", "contention.gp", cwd=elsewhere, check=True)
    assert "warning" not in done.stderr.lower()
    assert words_in(elsewhere, "contention") == words_in(out, "contention")
    assert (elsewhere / "contention.png").read_bytes() == (out / "contention.png").read_bytes()


def test_a_slide_has_larger_type(tmp_path):
    def type_size(*options):
        out = drawn(tmp_path, RUNS, options=options)
        return setting(out, "contention", "FONT_SIZE") / setting(out, "contention", "WIDTH")

    assert type_size("--slide") > 1.2 * type_size()


def test_an_allocator_keeps_its_colour_and_has_a_mark_of_its_own(tmp_path):
    def styles(*allocators):
        out = drawn(tmp_path, "".join(map(line, allocators)))
        names, *style = (setting(out, "throughput", name) for name in ("NAME", "COLOUR", "MARK"))
        return dict(zip(names, zip(*style)))

    few = styles("mine", "locked")
    many = styles("percpu", "pernode", "locked", "page", "bitmap", "kmalloc", "percpu-call", "mine")
    assert few.items() <= many.items() and len({mark for _, mark in many.values()}) == 8


def test_none_is_the_limit(tmp_path):
    out = drawn(tmp_path, RUNS + line("none", ns=50000))
    assert "none: the limit" in words_in(out, "throughput")
    assert "none" not in setting(out, "memory", "NAME")


def test_the_steps_are_drawn_with_the_gain_of_each(tmp_path):
    steps = [("locked", None, 1200000), ("pernode", 0, 600000), ("pernode", None, 200000),
             ("percpu", None, 40000)]
    log = "".join(line(alloc, 8, ns, cycles=ns, magazine=size) for alloc, size, ns in steps)
    shutil.copy(drawn(tmp_path, log) / "throughput.csv", tmp_path / "simulated.csv")
    assert plot(tmp_path, "simulated.csv").returncode == 0
    assert setting(tmp_path, "steps", "TITLE").replace("\n", " ").endswith(
        "the active slab by up to 2, the magazine by up to 3, a node for each hart by up to 5")


def test_an_allocator_without_the_option_is_one_level_line(tmp_path):
    times = {0: 2000000, 4: 500000, 64: 100000}
    out = drawn(tmp_path, line("locked") + "".join(line("percpu", ns=ns, magazine=size)
                                                   for size, ns in times.items()))
    assert setting(out, "throughput", "NAME") == ["locked", "percpu"]
    assert points_of(out, "throughput", "locked") == [(0.5, 0, 4), (64, 0, 4)]
    assert [speed for *_, speed in points_of(out, "throughput", "percpu")] == [2, 8, 40]


@pytest.mark.parametrize("key, values, typed", [
    ("lock", ["tas", "mcs"], "LOCK=mcs"), ("slab_pages", [1, 8], "-P 8"),
    ("free_set", ["bits", "list"], "-F list")])
def test_an_option_is_swept_and_compared(tmp_path, key, values, typed):
    out = drawn(tmp_path, *(line(**{key: value}) + line(harts=2, **{key: value})
                            for value in values))
    assert setting(out, "throughput", "NAME")[1] == f"mine {typed}"
    assert setting(out, f"throughput-{key}", "X_NAME") == list(map(str, values))


def test_runs_with_the_cores_far_apart_are_kept_apart(tmp_path):
    runs = [("percpu", 100000, 40, 44), ("percpu", 400000, 170, 180), ("percpu", 200000, 40, 180),
            ("locked", 800000, 170, 180), ("pernode", 200000, 50, 50), ("pernode", 200000, 50, 50),
            ("page", 400000, None, None)]
    out = drawn(tmp_path, "".join(line(alloc, 2, ns, line_ns_before=before, line_ns_after=after)
                                  for alloc, ns, before, after in runs))
    assert [points_of(out, "throughput", name) for name in ("percpu", "locked", "page")] == [
        [(2, 0, 40)], [(2, 1, 5)], [(2, 1, 10)]]
    words = words_in(out, "throughput")
    assert "Ringed" in words and "times as fast" not in words


def test_what_was_not_measured_is_not_drawn(tmp_path):
    """The lines are those of a program under the release before, which wrote 0 and 1 for it."""
    out = drawn(tmp_path, "".join(
        line(harts=harts, size=1, batch=1, locks=None, contended=None, peak_pages=0)
        for harts in (1, 2)))
    assert [path.name for path in out.glob("*.png")] == ["throughput.png"]
    assert setting(out, "throughput", "HEADING") == ["lifo"]
    assert read_table(out / "throughput.csv").metrics() == ["pairs_per_s", "per_pair"]


def test_an_allocator_whose_lock_is_not_counted_has_no_waits(tmp_path):
    out = drawn(tmp_path, line("locked") + line("kalloc", locks=None, contended=None))
    assert [row["contended_per_1000"] for row in read_table(out / "contention.csv").rows] == [
        "10", ""]
    assert " 4 4 4 NaN NaN NaN\n" in (out / "contention.gp").read_text()


def test_a_log_is_drawn_beside_a_result_file(tmp_path):
    (tmp_path / "linux.csv").write_text(FORMAT_1)
    out = drawn(tmp_path, line() + line(harts=2), options=["linux.csv"])
    assert setting(out, "throughput", "NAME") == ["mine before.log", "linux 6.12 linux.csv"]
    assert setting(out, "throughput", "HEADING") == ["lifo: 64 B, batches of 8"]
    assert "linux.csv is from Some Chip" in words_in(out, "throughput")
    assert not (out / "packing.png").exists()


@pytest.mark.parametrize("name", ["=a'`>ran`\"<b>,@x_y", "'old'", "a''b\\", "%s%n#;$DATA", "'=é"])
def test_names_stay_text(tmp_path, name):
    (tmp_path / name).write_text(line(alloc=name, workload=name, lock=name))
    (tmp_path / "new").write_text(line(alloc=name, workload=name, lock=name) + line(
        alloc=name, workload=name, lock="tas"))
    done = plot(tmp_path, name, "new", "--plots", "out")
    assert done.returncode == 0, done.stderr
    run("gnuplot", "throughput.gp", cwd=tmp_path / "out", check=True)
    words = words_in(tmp_path / "out", "throughput")
    assert f"{name} {name}" in words and f"{name}: 64 B" in words and f"{name} tas" in words
    assert not re.search(r'(^|,)"?=', (tmp_path / "out/throughput.csv").read_text(), re.M)
    assert read_table(tmp_path / "out/throughput.csv").rows[0]["alloc"] == name
    assert not (tmp_path / "out/ran").exists()


@pytest.mark.parametrize("name", ["throughput.gp", "throughput.pdf", "throughput.csv"])
def test_only_files_that_are_as_we_wrote_them_are_replaced(tmp_path, name):
    out = drawn(tmp_path, line("first"))
    assert "second" in words_in(drawn(tmp_path, line("second")), "throughput")
    (out / name).write_text("my own work")
    done = plot(tmp_path, "--plots", "out", piped=line("third"))
    assert done.returncode == 0 and f"kept out/{name}" in done.stderr
    assert (out / name).read_text() == "my own work" and "third" in words_in(out, "throughput-2")


def test_a_log_of_many_runs_takes_little_more_memory_than_its_size():
    text = (RUNS * 500).encode()
    lines = split_lines(text)
    tracemalloc.start()
    rows = Console("log", lines).tables()["scaling"].rows
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert [row["repeats"] for row in rows] == ["500"] * 6 and peak < 3 * len(text)


def test_a_gnuplot_that_is_too_old_is_refused(tmp_path, monkeypatch, capsys):
    script(tmp_path / "gnuplot", "echo gnuplot 5.0 patchlevel 5")
    (tmp_path / "log").write_text(RUNS)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    assert plot_main([str(tmp_path / "log"), "--plots", str(tmp_path / "out")]) == 1
    assert "gnuplot 5.0 is too old, since it has no arrays; install 5.2" in capsys.readouterr().err
