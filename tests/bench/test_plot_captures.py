"""Plotting what slabbench printed: from a file, from a pipe, and on leaving the guest."""
import contextlib
import fcntl
import os
import pty
import re
import select
import signal
import subprocess
import termios
import textwrap
from pathlib import Path

import pytest
from host_commands import HARTSLAB
from pictures import drawn, line, plot, words_in

from hartslab import paths
from hartslab.bench.results.console import Console
from hartslab.bench.results.table import figure, grouped, read_table
from hartslab.text import split_lines

FIRST_RELEASES_TABLE = """\
$ slabbench -w remote -b 64

Workload remote: a pair is an allocation on one hart and the free on another.
Objects of 504 bytes, batches of 64. Each row is the median of 3 runs.

harts  allocator       pairs/s   spread  vs locked  locks/1000  contended   pages
    1  percpu         16000000       2%      4.00x       30.00      0.00%     520
    1  locked          4000000       1%      1.00x     2000.00      0.00%     515

    2  locked          1000000       9%      1.00x     2000.00     25.00%    1030
$ """
TUNED_TABLE = """\
Workload batch: a pair is an allocation and a free, a batch at a time.
Objects of 504 bytes, batches of 16. Each row is the median of 3 runs.
The spinlock is ticket.

harts  allocator     pairs/s spread vs locked  locks/k  waited pages line
    2  percpu -M 16   18.8 M    3%      5.43x     0.00       -     4   40 ######
    2  locked         3.46 M    1%      1.00x  2000.00  25.00%     3   52 #
    2  mine            950 k   61%?     0.27x        -       -     -  178 .
"""


def tables_of(text):
    return Console("log", split_lines(text.encode())).tables()


def rows_of(text):
    return tables_of(text)["scaling"].rows


def test_lines_give_a_median_and_its_range():
    [row] = rows_of(line(ns=1000000) + line(ns=4000000) + line(ns=2000000))
    assert figure(row, "pairs_per_s") == (2e6, 1e6, 4e6)
    assert (row["repeats"], row["locks_per_1000"], row["contended_per_1000"]) == ("3", "200", "10")


def test_a_table_of_the_first_release_is_read():
    assert [[row[key] for key in ("workload", "batch", "harts", "alloc", "repeats", "pairs_per_s",
                                  "contended_per_1000")]
            for row in rows_of(FIRST_RELEASES_TABLE)] == [
        ["remote", "64", "1", "percpu", "3", "16000000", "0"],
        ["remote", "64", "1", "locked", "3", "4000000", "0"],
        ["remote", "64", "2", "locked", "3", "1000000", "500"]]


@pytest.mark.parametrize("mangle", [
    lambda text: text.replace("\n", "\r\r\n"),
    lambda text: textwrap.indent(text, "\x1b]133;D;0\a\x1b[1m"),
    lambda text: textwrap.indent(text, "[12:00:01] "),
    lambda text: re.sub(r"(.{80})", "\\1\n", text),
    lambda text: re.sub(r"(.{50})", "\\1\n", text),
])
def test_what_a_terminal_does_to_lines_changes_nothing(mangle):
    text = line() + line(harts=2, ns=1234567)
    assert rows_of(mangle(text)) == rows_of(text)


def test_a_table_with_options_and_the_time_of_a_line_is_read():
    assert [[row.get(key) for key in ("alloc", "magazine", "lock", "line_ns", "contended_per_1000",
                                      "peak_pages")] for row in rows_of(TUNED_TABLE)] == [
        ["percpu", "16", "ticket", "40", "0", "4"], ["locked", "-", "ticket", "40", "500", "3"],
        ["mine", "-", "ticket", "180", None, None]]


def test_a_damaged_result_is_named_and_the_others_are_kept(capsys):
    assert len(rows_of(line() + line(harts=2, ns=0) + line(harts=3)[:70])) == 1
    assert re.findall(r"log:(\d): left out", capsys.readouterr().err) == ["2", "3"]


@pytest.mark.parametrize("arguments", [[], ["-"], ["a log"]])
def test_a_capture_is_drawn_and_not_the_results_beside_it(tmp_path, arguments):
    text = "host_cores=1\n" + line() + line(harts=2)
    (tmp_path / "results").symlink_to(paths.ROOT / "results")
    (tmp_path / "a log").write_text(text, encoding="utf-16")
    done = plot(tmp_path, *arguments, "--plots", "out", piped="" if "a log" in arguments else text)
    assert "out/contention.png" in done.stdout and "out/throughput.png" in done.stdout
    words = words_in(tmp_path / "out", "contention")
    assert "mine" in words and "lifo" in words and "percpu" not in words
    assert "beyond the host's cores" in words and "median" not in words


def test_two_logs_of_one_case_are_two_lines(tmp_path):
    out = drawn(tmp_path, line() + line(harts=2), (line(ns=2000000) + line(harts=2)).replace(
        "\n", "\r"))
    words = words_in(out, "throughput")
    assert "mine before.log" in words and "mine after.log" in words and "median" not in words
    assert [(row["source"], row["per_pair"]) for row in read_table(out / "throughput.csv").select(
        harts=1)] == [("before.log", "250"), ("after.log", "500")]


def test_each_option_that_was_varied_gets_an_x_axis(tmp_path):
    out = drawn(tmp_path, "".join(line(batch=batch, unit="instructions", magazine=magazine, depot=0)
                                  for batch in (1, 16, 1024) for magazine in (0, 64)))
    assert {path.stem for path in out.glob("throughput*")} == {"throughput", "throughput-magazine"}
    words = words_in(out, "throughput")
    assert "1 16 1024" in words and "batch (-b)" in words and "mine -M 64" in words
    assert "With -D 0" in words
    assert "instructions a pair" in words and "million" not in words
    assert words_in(out, "memory-magazine").count("objects in a magazine (-M)") == 3
    assert len(read_table(out / "memory.csv").rows) == 6


def test_simulated_figures_are_labelled_and_never_mixed_with_measured_ones(tmp_path):
    out = drawn(tmp_path, line() + line(cycles=9, transfers=8, false_transfers=4))
    assert "simulated" not in words_in(out, "throughput").lower()
    for name in "throughput-simulated", "contention-simulated", "memory-simulated", "transfers":
        assert "Simulated" in words_in(out, name)
    assert read_table(out / "transfers.csv").rows[0]["false_transfers_per_1000"] == "1"


def test_a_pictures_figures_never_replace_the_table_that_was_drawn(tmp_path):
    table = (paths.ROOT / "results/syscalls.csv").read_text()
    (tmp_path / "syscalls.csv").write_text(table)
    assert plot(tmp_path, "syscalls.csv").returncode == 0 and words_in(tmp_path, "syscalls")
    assert (tmp_path / "syscalls.csv").read_text() == table


def test_a_line_beyond_the_limit_is_refused(tmp_path):
    done = plot(tmp_path, piped=line() + "x" * 300000)
    assert done.returncode == 1 and "line 2 has more than 250,000 characters" in done.stderr


def test_a_programs_own_results_are_drawn(make, tmp_path):
    out = drawn(tmp_path, make("run", "DEBUG=0", "USER_EXTRA=bench/examples/guest/pipesize.c",
                               "CMD=pipesize", check=True).stdout)
    assert "1 4 16 64 256" in words_in(out, "throughput")


@pytest.mark.parametrize("arguments, message", [
    (["-"], "no slabbench result in standard input"), ([], "no slabbench result in standard input"),
    (["none.log"], "none.log is not there"), ([".", "--plots", "out"], "no results to plot")])
def test_nothing_to_plot_is_an_error(tmp_path, arguments, message):
    done = plot(tmp_path, *arguments, piped="$ ls\n")
    assert done.returncode == 1 and message in done.stderr
    assert not list(tmp_path.iterdir())


def test_tables_and_lines_of_the_real_slabbench_agree(boot):
    guest = boot(cpus=2, debug=False, icount=True)
    command = "slabbench -w batch,remote -a percpu,locked -j 1 -s 64 -b 16 -n 20000 -r 1 -H"
    from_tables, from_lines = (tables_of(guest.command(command + more)) for more in ("", " -m"))
    for name, metric in ("scaling", "pairs_per_s"), ("scaling", "locks_per_1000"), ("held", "held"):
        assert len(from_tables[name].rows) == len(from_lines[name].rows) == 4
        for shown, exact in zip(from_tables[name].rows, from_lines[name].rows):
            assert all(shown[key] == exact[key] for key in from_lines[name].keys())
            assert float(shown[metric]) == pytest.approx(float(exact[metric]), rel=0.1, abs=0.5)


@pytest.mark.parametrize("options, name, metric", [
    ("-l", "latency", "p99"), ("-w regrow -b 2000 -H", "packing", "packing"),
    ("-w cold -b 64 -S", "layers", "percent")])
def test_the_other_tables_agree_with_their_lines_when_drawn(boot, tmp_path, options, name, metric):
    guest = boot(cpus=1, debug=False, icount=True)
    command = f"slabbench -w batch -a percpu,locked -n 2000 -r 1 {options}"
    exact = tables_of(guest.command(command + " -m"))
    out = drawn(tmp_path, guest.command(command))
    assert "locked" in words_in(out, name)
    assert [float(row[metric]) for row in read_table(out / f"{name}.csv").rows] == pytest.approx(
        [float(row[metric]) for row in exact[name].rows], abs=0.01)


class Terminal:
    """`hartslab boot` on a terminal of its own."""

    def __init__(self, folder):
        self.keys, self.device = pty.openpty()
        self.settings = termios.tcgetattr(self.device)
        self.unread = ""
        self.process = subprocess.Popen(
            [*HARTSLAB, "boot", "--cpus=2", "--debug=0"], cwd=folder, start_new_session=True,
            stdin=self.device, stdout=self.device, stderr=self.device,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))

    def until(self, pattern):
        while not (found := re.search(pattern, self.unread)):
            assert select.select([self.keys], [], [], 200)[0], self.unread
            self.unread += os.read(self.keys, 4096).decode(errors="replace")
        text, self.unread = self.unread[:found.end()], self.unread[found.end():]
        return text

    def type(self, keys, until=r"\n\$ "):
        os.write(self.keys, keys.encode())
        return self.until(until)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self.keys)
        os.close(self.device)


@pytest.fixture
def terminal(built, tmp_path):
    with contextlib.closing(Terminal(tmp_path)) as started:
        started.until(r"\n\$ ")
        yield started


@pytest.mark.parametrize("keys", ["poweroff\r", "\x01x", ""])
def test_leaving_saves_and_draws_that_boots_results(terminal, tmp_path, keys):
    printed = terminal.type("slabbench -w batch -a percpu,locked -n 1000 -r 1\r")
    assert "saved and plotted" in printed.splitlines()[-2]
    if not keys:
        terminal.process.send_signal(signal.SIGTERM)
    pictures = re.findall(r"drew (\S+)", terminal.type(keys, until=r"throughput\.png"))
    assert (terminal.process.wait(200) == 0) == bool(keys)
    assert termios.tcgetattr(terminal.device) == terminal.settings
    folder = tmp_path / Path(pictures[0]).parent
    assert folder.parent == tmp_path / "runs" and "locked" in words_in(folder, "contention")
    assert list(grouped(read_table(folder / "scaling.csv").rows, ["harts", "alloc"])) == [
        ("1", "percpu"), ("1", "locked"), ("2", "percpu"), ("2", "locked")]
    assert "Workload batch" in (folder / "console.log").read_text()


def test_ctrl_c_is_the_guests_and_a_boot_with_no_results_saves_nothing(terminal, tmp_path):
    terminal.type("(echo be''gun; sleep 9999)\r", until="begun")
    terminal.type("\x03")
    os.write(terminal.keys, b"poweroff\r")
    assert terminal.process.wait(200) == 0
    assert not (tmp_path / "runs").exists()


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_a_booted_guests_harts_have_cores_of_their_own(terminal):
    pid = terminal.process.pid
    [qemu] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    first, second = (os.sched_getaffinity(int(task.name))
                     for task in Path(f"/proc/{qemu}/task").iterdir()
                     if (task / "comm").read_text().startswith("CPU "))
    assert first.isdisjoint(second)
