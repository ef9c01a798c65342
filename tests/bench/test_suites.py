"""`hartslab bench` and `plot`: tables, comparison, report and pictures. Nothing is timed."""
import re

import pytest
from host_commands import hartslab
from pictures import words_in

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.command import SUITES, USUAL_SUITES, bench_main, plot_main
from hartslab.bench.results.result_line import parse_lines
from hartslab.bench.results.summary import Summary
from hartslab.bench.results.table import figure, read_table
from hartslab.bench.suites import linux_source, mallocs
from hartslab.bench.suites.linux_build import settings


def write_table(path, keys, metrics, runs):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(Summary(keys, metrics, runs).table({"cores": "2"}).as_csv())


def write_results(folder, line_ns="-", **cases):
    """Each case is a list of (speed, pages), one for each repeat."""
    write_table(folder / "demo.csv", ["name"], ["pairs_per_s", "pages"], [
        {"name": name, "pairs_per_s": speed, "pages": pages, "line_ns": line_ns}
        for name, repeats in cases.items() for speed, pages in repeats])
    return str(folder)


def cells_of(markdown):
    return [line.replace("|", "").split() for line in markdown.splitlines()]


def write_made_up_linux_results(folder):
    """The better Linux takes 200 a pair, and we take 50. With the cores far apart all take four
    times as long, and that is how most of our runs of remote went, and few of Linux's."""
    runs = []
    for workload, alloc, version, cost, times in [
            ("batch", "percpu-call", "-", 50, [40] * 9), ("batch", "linux", "6.12", 400, [44] * 9),
            ("batch", "linux", "7.3", 200, [50] * 9),
            ("remote", "percpu-call", "-", 50, [42] * 3 + [170] * 6),
            ("remote", "linux", "6.12", 400, [45] * 9),
            ("remote", "linux", "7.3", 200, [41] * 6 + [180] * 3)]:
        runs += [{"unit": "ns", "harts": 2, "workload": workload, "size": 504, "batch": 16,
                  "alloc": alloc, "version": version, "line_ns": time,
                  "pairs_per_s": 1e9 / cost / (4 if time > 100 else 1)} for time in times]
    write_table(folder / "linux.csv", SUITES["linux"].keys, SUITES["linux"].metrics, runs)


@pytest.mark.parametrize("text, message", [
    ("", "not a result table"), ("a,b\n1,2\n", "not a result table"),
    ("# keys: a\n# lower_is_better: x\na,repeats,y,y_min,y_max\n1,1,2,2,2\n", "number for 'x'"),
    ("# keys: a\nb,repeats\n1,1\n", "row 1 has no 'a'"),
    ("# keys: a\n# lower_is_better: x\na,repeats,x,x_min,x_max\n1,1,2,oops,3\n", "number for 'x'"),
    ("# keys: a\n# lower_is_better: x\na;repeats;x;x_min;x_max\n1;1;1.115;990;1.200\n", "'1.115'"),
])
def test_damaged_table_is_named(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(BenchError, match=f"bad.csv.*{message}"):
        read_table(tmp_path / "bad.csv")


SAVED = ("# suite: a note, with a comma\n# keys: harts\n# lower_is_better: x\n"
         "harts,repeats,x,x_min,x_max\n1,3,2.5,2.25,1234.5\n")


@pytest.mark.parametrize("data", [
    SAVED.replace("harts\n", "harts,,,,\n").replace("x\nh", "x,,,,\nh").encode(),
    SAVED.replace(",", ";").replace(".", ",").encode(),
    SAVED.replace(",", "\t").encode("utf-16"),
    (SAVED + ",,,,\n").replace("\n", "\r\n").encode("utf-8-sig"),
    SAVED.replace("1234.5", '"1,234.50"').replace("\n1,", "\n1.00,").encode(),
], ids=["padded", "semicolons", "tabs", "windows", "formatted"])
def test_a_table_that_a_spreadsheet_saved_is_read(tmp_path, data):
    (tmp_path / "saved.csv").write_bytes(data)
    table = read_table(tmp_path / "saved.csv")
    assert table.notes["suite"] == "a note, with a comma"
    assert [figure(row, "x") for row in table.select(harts=1)] == [(2.5, 2.25, 1234.5)]


def test_any_whole_key_may_have_gained_a_point(tmp_path):
    (tmp_path / "saved.csv").write_text(SAVED.replace("harts", "length").replace("\n1,", "\n1.0,"))
    assert len(read_table(tmp_path / "saved.csv").select(length=1)) == 1


@pytest.mark.parametrize("cell", ["nan", "inf", "", "1e999", "#DIV/0!"])
def test_a_figure_that_is_no_number_is_refused(tmp_path, cell):
    (tmp_path / "saved.csv").write_text(SAVED.replace(",2.5,", f",{cell},"))
    with pytest.raises(BenchError, match="row 1 has no number for 'x'"):
        read_table(tmp_path / "saved.csv")


def test_result_lines_ignore_the_echoed_command_and_messages():
    output = "$ slabbench -m\nslabbench -j 1\nslabbench: no\nslabbench a=1 b=x\r\nother a=2\n"
    assert parse_lines(output, "slabbench") == [{"a": "1", "b": "x"}]


def test_compare_marks_only_what_exceeds_the_noise(tmp_path, capsys):
    old = write_results(tmp_path / "old", faster=[(100, 5)], fatter=[(100, 5)], tiny=[(100, 5)],
                        noisy=[(70, 5), (100, 5), (130, 5)], gone=[(1, 1)])
    new = write_results(tmp_path / "new", faster=[(150, 5)], fatter=[(100, 9)], tiny=[(102, 5)],
                        noisy=[(140, 5)], added=[(1, 1)])
    assert bench_main(["--no-run", "--compare", old, "--out", new]) == 0
    output = capsys.readouterr().out
    rows = [row for row in cells_of(output) if row[:1] == ["demo"]]
    assert rows == [["demo", "name=faster", "pairs_per_s", "100", "150", "+50.0%", "better"],
                    ["demo", "name=fatter", "pages", "5", "9", "+80.0%", "WORSE"]]
    assert "8 figures compared: 1 better, 1 worse, 6 within the noise" in output


@pytest.mark.parametrize("line_ns, compared", [(60, 2), (170, 0)])
def test_compare_needs_the_cores_equally_far_apart(tmp_path, capsys, line_ns, compared):
    old = write_results(tmp_path / "old", 45, a=[(100, 5)])
    new = write_results(tmp_path / "new", line_ns, a=[(25, 5)])
    assert bench_main(["--no-run", "--compare", old, "--out", new]) == 0
    assert f"{compared} figures compared: 0 better" in capsys.readouterr().out


def test_a_figure_that_was_not_measured_is_empty_and_shown_as_a_dash(tmp_path, capsys):
    write_table(tmp_path / "demo.csv", ["name"], ["pairs_per_s", "pages", "never"],
                [{"name": "a", "pairs_per_s": 1, "pages": 0}, {"name": "b", "pairs_per_s": 2}])
    assert (tmp_path / "demo.csv").read_text().endswith(
        "pages_max\na,1,1,1,1,0,0,0\nb,1,2,2,2,,,\n")
    assert bench_main(["--report", "--out", str(tmp_path)]) == 0
    assert ["b", "2", "-"] in cells_of(capsys.readouterr().out)


def test_a_file_that_is_no_result_is_not_replaced(tmp_path, capsys):
    (tmp_path / "size.csv").write_text("shoe,size\nleft,9\n")
    assert bench_main(["--quick", "--only", "size", "--no-plots", "--out", str(tmp_path)]) == 1
    assert "size.csv is no result file" in capsys.readouterr().err
    assert (tmp_path / "size.csv").read_text() == "shoe,size\nleft,9\n"


@pytest.mark.parametrize("arguments, named", [
    (["--only", "nothing"], "'nothing'"), (["--repeats", "0"], "--repeats"),
    (["--no-run"], "--compare"), (["--only", "batch", "--where", "harts"], "--where"),
    (["--only", "batch", "--where", "colour=red"], "'colour'"),
    (["--only", "batch", "--where", "harts=9"], "no case"),
    (["--only", "batch", "--where", "harts=1", "--out", "x"], "--out has no effect with --where"),
    (["--report", "--repeats", "3"], "--repeats has no effect with --report"),
    (["--compare", "missing"], "missing"), (["--report"], "no results"),
    (["--quick", "--only", "size", "--out", paths.ROOT / "results"], "too noisy to replace"),
])
def test_bad_arguments_are_named_before_anything_is_written(tmp_path, arguments, named):
    done = hartslab("bench", *arguments, cwd=tmp_path)
    assert done.returncode != 0 and named in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_linux_is_compared_only_with_the_cores_equally_far_apart(tmp_path, capsys):
    results = tmp_path / "it's a folder"
    write_made_up_linux_results(results)
    assert bench_main(["--report", "--out", str(results)]) == 0
    rows = cells_of(capsys.readouterr().out)
    assert [row[4:] for row in rows if row[:1] == ["remote"]] == [
        ["44", "20,000,000", "2,500,000", "5,000,000", "4.00"],
        ["170", "5,000,000", "-", "1,250,000", "-"]]
    assert plot_main([str(results)]) == 0
    words = words_in(tmp_path / "plots", "linux")
    assert "hartslab has 4 times the throughput" in words and "about 44 ns between cores" in words


def test_linux_settings_tell_off_from_comments():
    assert settings("# A note\nCONFIG_A=y\n# CONFIG_B is not set\n") == {"CONFIG_A": "y",
                                                                         "CONFIG_B": "n"}


@pytest.mark.parametrize("offered, chosen, lacking", [
    ([(6, 1), (6, 12), (6, 18), (7, 1), (7, 3)], [(6, 12), (7, 3)], []),
    ([(6, 1), (6, 8)], [(6, 8)], ["6.12", "7.x"]), ([(7, 10), (7, 9)], [(7, 10)], ["6.12"])])
def test_which_linuxes_race(offered, chosen, lacking):
    assert linux_source.choose(offered) == chosen and linux_source.lacking(chosen) == lacking


def test_missing_linux_source_says_what_to_do(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LINUX_SOURCE", str(tmp_path / "none.tar.xz"))
    assert bench_main(["--only", "linux", "--out", str(tmp_path)]) == 1
    assert "none.tar.xz, which is not a file; leave it unset" in capsys.readouterr().err


@pytest.mark.rest
def test_quick_run_gives_tables_pictures_and_a_report(built, tmp_path, capsys):
    suites = ",".join(suite.name for suite in USUAL_SUITES if suite.plan)
    results = tmp_path / "results"
    assert bench_main(["--quick", "--only", suites, "--out", str(results)]) == 0
    for name in suites.split(","):
        notes = read_table(results / f"{name}.csv").notes
        assert "--quick" in notes["command"] and "QEMU" in notes["qemu"] and notes["machine"]
    for name in ("throughput", "contention", "memory", "held", "packing", "syscalls", "batch",
                 "size", "magazine", "latency"):
        words = words_in(tmp_path / "plots", name)
        assert "locked" in words and "medians" not in words
    assert read_table(results / "held.csv").select(harts=32, alloc="percpu")
    assert bench_main(["--report", "--out", str(results)]) == 0
    output = capsys.readouterr().out
    assert output.count("## ") == len(suites.split(","))


def test_a_host_that_cannot_pin_goes_on_and_says_so(built, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr("os.sched_getaffinity")
    monkeypatch.delattr("os.sched_setaffinity")
    assert bench_main(["--quick", "--only", "size", "--no-plots", "--out", str(tmp_path)]) == 0
    assert "not pinned" in capsys.readouterr().err
    assert read_table(tmp_path / "size.csv").notes["pinned"] == "no"


@pytest.mark.rest
def test_quick_host_run(make, tmp_path, capsys):
    results = tmp_path / "results"
    make("bench-host", f"BENCH_ARGS=--quick --out {results}", check=True)
    table = read_table(results / "host.csv")
    assert table.notes["command"].startswith("make bench-host")
    assert table.notes["huge_pages"] == "off for all"
    peers = [name for name in mallocs.STEMS if table.notes[name] != "not installed"]
    assert [row["alloc"] for row in table.select(workload="remote", harts=1)] == [
        "cache", "kmalloc", "hartslab", "glibc", *peers[1:]]
    assert len(table.select(workload="replay-files", harts=2)) == 3 + len(peers)
    assert "Natively" in words_in(tmp_path / "plots", "host")
    assert bench_main(["--report", "--out", str(results)]) == 0
    programs = read_table(results / "programs.csv")
    assert [row["alloc"] for row in programs.select(program="sort")] == ["hartslab", *peers]
    assert "sort" in words_in(tmp_path / "plots", "programs")
    assert capsys.readouterr().out.count("A ratio is `hartslab` over the best") == 5
    assert min(figure(row, "packing").median for row in table.select(workload="regrow")) >= 1


@pytest.mark.parametrize("suite", ["host", "linux"])
def test_no_workload_is_left_out_of_the_comparisons_picture(tmp_path, suite):
    results = paths.ROOT / "results" / f"{suite}.csv"
    assert plot_main([str(results), "--plots", str(tmp_path)]) == 0
    workloads = {row["workload"] for row in read_table(results).rows}
    assert workloads <= set(words_in(tmp_path, suite).split())


@pytest.mark.parametrize("target", ["bench", "bench-simulated", "bench-validation"])
def test_make_passes_compare_on(make, target):
    recipe = make("-n", "-o", "bootable", "-o", "simulator", target, "COMPARE=before", check=True)
    assert re.search(r"--compare\W+before", recipe.stdout)


@pytest.mark.parametrize("target", ["bench", "bench-simulated"])
def test_the_recorded_command_names_the_lock(make, target):
    done = make("-s", "-o", "bootable", "-o", "simulator", target, "LOCK=ticket",
                "HARTSLAB=printenv HARTBENCH_COMMAND; :", check=True)
    assert done.stdout == f"make {target} LOCK='ticket'\n"
