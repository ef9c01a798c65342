"""`hartslab bench` and `plot`: tables, comparison, report and pictures. Nothing is timed."""
import subprocess
import sys

import pytest

from hartslab import paths
from hartslab.bench import BenchError
from hartslab.bench.suites import linux_source, mallocs
from hartslab.bench.command import SUITES, USUAL_SUITES, bench_main, plot_main
from hartslab.bench.suites.linux_build import settings
from hartslab.bench.results.result_line import parse_lines
from hartslab.bench.results.table import Table, figure, read_table, summarise
from pictures import words_in

NOTES = {"cores": "2", "keys": "name", "higher_is_better": "speed", "lower_is_better": "pages"}


def write_results(folder, **cases):
    """Each case is a list of (speed, pages), one for each repeat."""
    samples = [{"name": name, "speed": speed, "pages": pages}
               for name, repeats in cases.items() for speed, pages in repeats]
    folder.mkdir()
    Table(NOTES, summarise(samples, ["name"], ["speed", "pages"])).write(folder / "demo.csv")
    return str(folder)


def write_made_up_linux_results(folder):
    """The better Linux takes 200 a pair. We take 50, but 100 on mixed."""
    suite = SUITES["linux"]
    samples = [{"unit": unit, "harts": harts, "workload": workload, "size": 504, "batch": 16,
                "alloc": alloc, "version": version, "per_pair": cost, "pairs_per_s": 1e9 / cost,
                "peak_pages": 10}
               for unit, harts in [("instructions", 1), ("ns", 1), ("ns", 2)]
               for workload, ours in [("batch", 50), ("mixed", 100)]
               for alloc, version, cost in [("percpu", "-", 40), ("percpu-call", "-", ours),
                                            ("linux", "6.12", 400), ("linux", "7.3", 200)]]
    notes = {**NOTES, "keys": " ".join(suite.keys), "higher_is_better": "pairs_per_s",
             "lower_is_better": "per_pair peak_pages"}
    table = Table(notes, [])
    table.rows = summarise(samples, suite.keys, table.metrics())
    table.write(folder / "linux.csv")


def check_pictures(folder, name):
    assert "host with" in words_in(folder, name), name


def test_table_keeps_median_and_spread(tmp_path):
    write_results(tmp_path / "r", a=[(30, 1), (10, 1), (11, 1)])
    table = read_table(tmp_path / "r/demo.csv")
    assert table.notes == NOTES
    assert figure(table.find(name="a"), "speed") == (11, 10, 30)


@pytest.mark.parametrize("text, message", [
    ("", "not a result table"), ("a,b\n1,2\n", "not a result table"),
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


def test_records_ignore_the_echoed_command_and_messages():
    output = "$ slabbench -m\nslabbench -j 1\nslabbench: no\nslabbench a=1 b=x\r\nother a=2\n"
    assert parse_lines(output, "slabbench") == [{"a": "1", "b": "x"}]


def test_compare_marks_only_what_exceeds_the_noise(tmp_path, capsys):
    old = write_results(tmp_path / "old", faster=[(100, 5)], fatter=[(100, 5)], tiny=[(100, 5)],
                        noisy=[(70, 5), (100, 5), (130, 5)], gone=[(1, 1)])
    new = write_results(tmp_path / "new", faster=[(150, 5)], fatter=[(100, 9)], tiny=[(102, 5)],
                        noisy=[(140, 5)], added=[(1, 1)])
    assert bench_main(["--no-run", "--compare", old, "--out", new]) == 0
    output = capsys.readouterr().out
    rows = [line.replace("|", "").split() for line in output.splitlines() if "name=" in line]
    assert rows == [["demo", "name=faster", "speed", "100", "150", "+50.0%", "better"],
                    ["demo", "name=fatter", "pages", "5", "9", "+80.0%", "WORSE"]]
    assert "8 figures compared: 1 better, 1 worse, 6 within the noise" in output


@pytest.mark.parametrize("arguments, named", [
    (["--only", "nothing"], "'nothing'"), (["--repeats", "0"], "--repeats"),
    (["--no-run"], "--compare"), (["--only", "batch", "--where", "harts"], "--where"),
    (["--only", "batch", "--where", "colour=red"], "'colour'"),
    (["--only", "batch", "--where", "harts=9"], "no case"),
    (["--compare", "missing"], "missing"), (["--report"], "no results"),
])
def test_bad_arguments_are_named_before_anything_is_written(tmp_path, arguments, named):
    done = subprocess.run([sys.executable, paths.ROOT / "bin/hartslab", "bench", *arguments],
                          cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode != 0 and named in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


def test_plot_without_results_is_an_error(tmp_path, capsys):
    assert plot_main([str(tmp_path)]) == 1
    assert "no results to plot" in capsys.readouterr().err


def test_linux_report_and_plot(tmp_path, capsys):
    results = tmp_path / "it's a folder"
    results.mkdir()
    write_made_up_linux_results(results)
    assert bench_main(["--report", "--out", str(results)]) == 0
    report = capsys.readouterr().out
    missed = [line.split()[1] for line in report.partition("## linux")[2].splitlines()
              if "**no**" in line]
    assert "| 50 against 200 (0.25x) | 100 against 200 (0.50x) | `mixed`" in report
    assert missed == ["mixed"] * 3 and "Not measured: `hartslab bench --only host`" in report
    assert plot_main([str(results)]) == 0
    check_pictures(tmp_path / "plots", "linux")


def test_linux_settings_tell_off_from_comments():
    assert settings("# A note\nCONFIG_A=y\n# CONFIG_B is not set\n") == {"CONFIG_A": "y",
                                                                         "CONFIG_B": "n"}


@pytest.mark.parametrize("offered, chosen, lacking", [
    ([(6, 1), (6, 12), (6, 18), (7, 1), (7, 3)], [(6, 12), (7, 3)], []),
    ([(6, 1), (6, 8)], [(6, 8)], ["6.12", "7.x"]), ([(7, 10), (7, 9)], [(7, 10)], ["6.12"])])
def test_which_linuxes_race(offered, chosen, lacking):
    assert linux_source.choose(offered) == chosen and linux_source.lacking(chosen) == lacking


def test_a_trial_never_replaces_the_published_results(capsys):
    assert bench_main(["--quick", "--only", "boot", "--out", str(paths.ROOT / "results")]) == 1
    assert "too noisy to replace" in capsys.readouterr().err


def test_missing_linux_source_says_what_to_do(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("LINUX_SOURCE", str(tmp_path / "none.tar.xz"))
    assert bench_main(["--only", "linux", "--out", str(tmp_path)]) == 1
    assert "none.tar.xz, which is not a file; leave it unset" in capsys.readouterr().err


@pytest.mark.rest
def test_quick_run_gives_tables_pictures_and_a_report(built, tmp_path, capsys):
    suites = ",".join(suite.name for suite in USUAL_SUITES if suite.plan) + ",boot"
    results = tmp_path / "results"
    assert bench_main(["--quick", "--only", suites, "--out", str(results)]) == 0
    for name in suites.split(","):
        notes = read_table(results / f"{name}.csv").notes
        assert "--quick" in notes["command"] and "QEMU" in notes["qemu"] and notes["machine"]
    for name in "throughput", "contention", "syscalls", "batch", "size", "ablation", "latency":
        check_pictures(tmp_path / "plots", name)
        assert "medians" not in words_in(tmp_path / "plots", name)
    check_pictures(tmp_path / "plots", "packing")
    assert read_table(results / "held.csv").find(harts=32, alloc="percpu")
    assert bench_main(["--report", "--compare", str(results), "--out", str(results)]) == 0
    output = capsys.readouterr().out
    assert output.count("Not measured") == 3 and " 0 better, 0 worse" in output


def test_a_host_that_cannot_pin_goes_on_and_says_so(built, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr("os.sched_getaffinity")
    monkeypatch.delattr("os.sched_setaffinity")
    assert bench_main(["--quick", "--only", "remote", "--no-plots", "--out", str(tmp_path)]) == 0
    assert "not pinned" in capsys.readouterr().err
    assert read_table(tmp_path / "remote.csv").notes["pinned"] == "no"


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
    check_pictures(tmp_path / "plots", "host")
    assert bench_main(["--report", "--out", str(results)]) == 0
    programs = read_table(results / "programs.csv")
    assert [row["alloc"] for row in programs.select(program="sort")] == ["hartslab", *peers]
    check_pictures(tmp_path / "plots", "programs")
    assert capsys.readouterr().out.count("`hartslab` is slower than the fastest") == 2
    assert min(figure(row, "packing").median for row in table.select(workload="regrow")) >= 1
