"""slabbench in the guest: its output, its errors, and what it leaves behind. Nothing is timed."""
import re

import pytest
from guest_commands import complaint_of, free_pages, output_of, records

from hartslab import paths, qemu
from hartslab.bench.suites.listing import parse_listing
from hartslab.bench.results.result_line import parse_lines
from hartslab.cores import core_count

LINE = re.compile(r"^slabbench workload=batch alloc=percpu harts=4 size=504 batch=16 pairs=16384 "
                  r"ns=\d+ locks=\d+ contended=\d+ .* lock=tas\r?$", re.MULTILINE)


@pytest.fixture(scope="module")
def guest(built):
    with qemu.Guest(qemu.Machine(image=paths.TEST_IMAGE, debug=False)) as shared:
        yield shared


def results(guest, options):
    return records(guest, "slabbench -m " + options)


@pytest.fixture
def no_leak(guest):
    before = free_pages(guest)
    yield
    assert free_pages(guest) == before


@pytest.fixture
def counted(boot):
    """A guest whose clock counts instructions."""
    return boot(cpus=1, icount=True, debug=False)


def policies(guest):
    rows = [line.split() for line in guest.command("slabinfo").splitlines()]
    found = {row[0]: word for row in rows for word in row if word in ("percpu", "locked")}
    assert "file" in found
    return found


def start_endless_run(guest, options, harts):
    """Gives the pids of slabbench and its workers, once all are there."""
    guest.command(f"slabbench -m -j {harts} -n 1000000000000 {options} &")
    pids = []
    while len(pids) <= harts:
        pids = running_pids(guest)
    return pids


def running_pids(guest):
    return sorted(int(line.split()[0]) for line in guest.command("ps").splitlines()
                  if line.split()[-1:] == ["slabbench"])


def kill_and_wait(guest, pid):
    guest.command(f"kill {pid}")
    for _ in range(2000):
        if not running_pids(guest):
            return
    pytest.fail("slabbench outlived the kill:\n" + guest.command("ps"))


def test_a_line_for_each_repeat(guest):
    assert len(LINE.findall(guest.command("slabbench -m -a percpu -j 4 -n 4096 -r 3"))) == 3


@pytest.mark.rest
def test_the_tables_show_the_easy_case_and_the_hard_ones(boot):
    output = boot(cpus=3, debug=False, bootargs=["host_cores=2"]).command("slabbench -t 1 -r 1")
    assert re.findall(r"^Workload (\w+):", output, re.M) == ["batch", "shuffle", "remote"]
    rows = re.findall(r"^ +(\d\*?) +(\w+) +[\d.]{3,4} [kM] +- +([\d.]+)x .* [#.]+$",
                      output.partition("Workload shuffle")[0], re.M)
    assert [row[:2] for row in rows] == [(harts, name) for harts in ("1", "2", "3*")
                                         for name in ("percpu", "pernode", "locked")]
    assert {row[2] for row in rows if row[1] == "locked"} == {"1.00"}
    assert "*  More harts than the host's 2 cores" in output
    assert max(map(len, output.splitlines())) < 80


def test_lists_give_every_combination(guest):
    runs = results(guest, "-w batch,queue -s 8,64 -b 1,50 -a percpu -j 1 -n 100")
    assert [(run["workload"], run["size"], run["batch"]) for run in runs] == [
        (name, size, batch) for name in ("batch", "queue") for size in (8, 64) for batch in (1, 50)]


def test_a_line_for_scripts_is_of_the_first_workload_unless_one_is_named(guest):
    assert {(run["workload"], run["size"], run["batch"]) for run in results(guest, "-n 16")} == {
        ("batch", 504, 16)}
    assert results(guest, "-w remote -a percpu -j 2 -n 16")[0]["batch"] == 64


def test_the_help_names_all_that_the_list_has(guest):
    listing, text = parse_listing(guest.command("slabbench -L -m")), guest.command("slabbench -h")
    assert {"percpu", "locked", "shuffle", "cold", "fork"} <= {
        entry.name for entry in listing.allocators + listing.workloads}
    for entry in listing.allocators + listing.workloads:
        assert re.search(rf"^  {entry.name} +{re.escape(entry.help)}", text, re.M)


@pytest.mark.parametrize("workload",
                         ["batch", "shuffle", "queue", "remote", "mixed", "cold", "bulk",
                          "open", "pipe", "fork", "files"])
def test_workload_does_all_its_pairs_and_leaks_nothing(guest, no_leak, workload):
    pairs = 32 if workload == "fork" else 4096
    runs = results(guest, f"-w {workload} -a percpu,locked -n {pairs}")
    assert [(run["harts"], run["pairs"]) for run in runs] == [
        (harts, harts * pairs) for harts in (1, 2, 3, 4) for _ in range(2)]
    for percpu, locked in zip(runs[::2], runs[1::2]):
        assert percpu["locks"] < locked["pairs"] < locked["locks"]


def test_baselines_count_two_locks_a_pair_and_their_own_pages(guest):
    page, bitmap = results(guest, "-a page,bitmap -j 1 -b 64 -n 640")
    assert (page["locks"], page["peak_pages"]) == (1280, 64)
    assert (bitmap["locks"], bitmap["peak_pages"]) == (1280, 8)


def test_remote_frees_everything_elsewhere_and_mixed_some(guest):
    alone, *together = results(guest, "-w remote -a percpu-call -n 30000 -b 100")
    assert alone["handed"] == 0
    assert [run["handed"] for run in together] == [run["pairs"] for run in together]
    [mixed] = results(guest, "-w mixed -a percpu -j 2 -n 30000")
    assert 0 < mixed["handed"] <= mixed["pairs"] / 8


@pytest.mark.rest
@pytest.mark.parametrize("case", ["-s 1 -b 1 -n 500", "-s 4097 -b 3 -n 100", "-s 8 -b 9000 -n 1"])
@pytest.mark.parametrize("workload",
                         ["batch", "shuffle", "queue", "remote", "mixed", "cold", "bulk", "regrow",
                          "churn"])
def test_odd_cases_pass_the_debug_checks(guest, workload, case):
    output = output_of(guest, f"slabbench -m -w {workload} -a percpu -j 3 -f debug {case}")
    assert "BUG" not in output, output


@pytest.mark.parametrize("workload, live", [("regrow", 100), ("churn", 200)])
def test_packing_counts_the_pages_under_all_harts_live_objects(guest, no_leak, workload, live):
    locked, page = results(guest, f"-w {workload} -a locked,page -j 2 -s 512 -b 2000 -n 1")
    assert locked["fewest_pages"] == page["fewest_pages"] == 2 * live // 8
    assert (page["live_pages"], page["kept_pages"], page["packing"]) == (2 * live, 2 * live, "8.00")
    assert locked["fewest_pages"] <= locked["live_pages"] <= locked["kept_pages"] < 2 * live
    [large] = results(guest, f"-w {workload} -a locked -j 1 -s 6000 -b 2000 -n 1")
    assert large["fewest_pages"] <= large["live_pages"] <= large["kept_pages"]
    assert re.search(r" packing\n.* page .* 8\.00 #", guest.command(
        f"slabbench -w {workload} -a page -j 2 -s 512 -b 2000 -n 1 -r 1"))


def test_an_allocator_runs_once_for_the_settings_that_apply_to_it(guest):
    runs = results(guest, "-a percpu,pernode,locked,bitmap -j 1 -n 64 -M 4,0 -D 0,2")
    assert [(run["alloc"], run.get("magazine"), run.get("depot")) for run in runs] == [
        ("percpu", 0, 0), ("percpu", 0, 2), ("percpu", 4, 0), ("percpu", 4, 2),
        ("pernode", 0, None), ("pernode", 4, None), ("locked", None, None), ("bitmap", None, None)]
    table = guest.command("slabbench -w batch -a pernode,locked -j 1 -n 64 -r 1 -M 0,4")
    assert re.findall(r"^ +1  (\w+(?: -M \d)?) .*x ", table, re.M) == [
        "pernode -M 0", "pernode -M 4", "locked"]


def test_a_slab_has_the_pages_that_are_asked_for(guest):
    for run in results(guest, "-j 1 -b 400 -n 400 -P 1,32"):
        assert (run["peak_pages"] >= 64) == (run["slab_pages"] == 32), run


def test_one_partial_list_needs_no_lock_for_a_batch_but_many_for_a_shuffle(guest):
    batch, shuffle = results(guest, "-w batch,shuffle -a pernode -j 1 -n 40960")
    [percpu] = results(guest, "-w shuffle -a percpu -j 1 -n 40960")
    assert batch["locks"] < 10 and shuffle["locks"] > 40960 / 100
    assert shuffle["page_locks"] > 10 * percpu["page_locks"]


def test_none_runs_the_workloads_that_free_in_order_and_no_other(guest, no_leak):
    runs = results(guest, "-w batch,shuffle,queue,remote,mixed,bulk -a none -j 1,3 -n 20000")
    assert [run["workload"] for run in runs[::2]] == ["batch", "shuffle", "queue", "remote", "bulk"]
    assert {run["locks"] for run in runs} == {0}


@pytest.mark.parametrize("form", ["", "-m"])
def test_it_is_said_once_that_an_allocator_cannot_hold_a_case(guest, form):
    output = guest.command(f"slabbench {form} -k -w shuffle -a bitmap,percpu -n 1 -r 2")
    assert guest.status == 0 and output.count("bitmap cannot hold") == 1, output


def test_a_line_is_timed_only_between_two_harts_that_keep_time(guest, run_guest):
    assert "line_ns" not in guest.command("slabbench -m -a percpu -j 1 -n 64")
    # The host must run both harts at the same moment, which a busy one seldom does.
    runs = (run for _ in range(200) for run in results(guest, "-a percpu -j 2 -n 64 -r 20"))
    assert core_count() == 1 or any("line_ns_before" in run and "line_ns_after" in run
                                    for run in runs)
    counted = run_guest("slabbench -m -a percpu -j 2 -n 64", cpus=2, icount=True, debug=False)
    assert "lock=tas" in counted.output and "line_ns" not in counted.output


def test_an_option_that_does_not_apply_is_named(guest):
    output = guest.command("slabbench -m -w open -a percpu -j 1 -s 64 -b 7 -n 8 -t 5")
    assert re.findall(r"^slabbench: (-.) does not apply", output, re.M) == ["-s", "-b", "-t"]
    assert guest.status == 0 and len(parse_lines(output, "slabbench")) == 1


def test_many_open_files_reach_beyond_the_file_caches_magazine(guest):
    few, many = results(guest, "-w files -a percpu -j 1 -b 1,192 -n 1920")
    assert many["locks"] > few["locks"] + 20 and many["pairs"] == few["pairs"] == 1920


def test_kmalloc_races_and_counts_its_own_pages(guest, no_leak):
    small, large = results(guest, "-a kmalloc -j 1 -s 512,8192 -b 800 -n 8000 -S")
    assert 90 <= small["peak_pages"] <= 130 and 1600 <= large["peak_pages"] <= 1700
    assert small["from_magazine"] > 0


def test_the_layers_shares_add_up_and_a_run_starts_warm_unless_it_is_about_the_cold(guest):
    warm, cold = results(guest, "-w batch,cold -a percpu -j 1 -s 64 -b 200 -n 200 -S")
    [once] = results(guest, "-w batch -a percpu -j 1 -s 64 -b 200 -n 1 -S")
    for run in warm, cold, once:
        assert run["from_magazine"] + run["from_slabs"] + run["from_new_slabs"] == 200
    assert warm["from_new_slabs"] == 0 < cold["from_new_slabs"] == once["from_new_slabs"]


def test_any_named_allocator_can_have_its_calls_timed(guest):
    for run in results(guest, "-l -w batch,cold -a page,kmalloc -j 2 -b 64 -n 640"):
        assert run["alloc_max"] > 0 and run["free_max"] > 0 and run["pairs"] == 1280


def test_a_smaller_magazine_takes_more_locks(guest):
    none, large = results(guest, "-a percpu -j 1 -b 64 -n 6400 -D 0 -M 0,104")
    assert (none["magazine"], large["magazine"]) == (0, 104)
    assert none["locks"] > 10 * large["locks"]


def test_held_counts_what_runs_under_a_lock_and_leaves_no_cost_behind(counted):
    cases = "-a percpu,locked,page -n 65536"
    first, metered, last = (results(counted, cases + more) for more in ("", " -H", ""))
    percpu, locked, page = (run["held"] / run["pairs"] for run in metered)
    assert percpu < 0.1 and 10 <= page < locked < first[1]["ns"] / 65536 * 0.7
    for before, after in zip(first, last):
        assert "held" not in after and after["ns"] == pytest.approx(before["ns"], rel=0.005)


def test_a_free_list_costs_more_instructions_than_bits(counted):
    bits, listed = results(counted, "-w shuffle -a percpu -F list,bits -n 40960")
    assert (bits["free_set"], listed["free_set"]) == ("bits", "list")
    assert listed["ns"] > 1.05 * bits["ns"]


def test_objects_come_from_another_node_only_when_ones_own_is_full(boot):
    guest = boot(cpus=2, nodes=2, mem="64M", debug=False)
    for run in results(guest, "-w shuffle,remote,mixed -a percpu,locked -j 2 -n 20000"):
        assert run["foreign"] < run["audited"] / 100
    [spilt] = results(guest, "-w batch -a percpu -j 1 -s 4096 -b 10000 -n 1")
    assert spilt["foreign"] > spilt["audited"] / 10


def test_latency_in_instructions_agrees_with_the_loop(counted):
    [loop] = results(counted, "-a locked -n 4096")
    [calls] = results(counted, "-a locked -n 4096 -l")
    for call in "alloc", "free":
        points = [calls[f"{call}_{point}"] for point in ("p50", "p99", "p999", "max")]
        assert calls["clock"] < points[0] and points == sorted(points)
    assert calls["alloc_p50"] + calls["free_p50"] == pytest.approx(loop["ns"] / 4096, rel=0.25)


@pytest.mark.parametrize("options, named", [
    ("-j 0", "-j"), ("-j 5", "'5'"), ("-j 1,", "-j"), ("-s 0", "-s"), ("-s 4294967304", "-s"),
    ("-b 0", "-b"), ("-n 99999999999999999999", "-n"), ("-n 12x", "'12x'"), ("-r -1", "-r"),
    ("-M 9999", "-M"), ("-D 257", "-D"), ("-L -j 1", "-L"), ("-l -H", "-H"),
    ("-w batch,lifo", "'lifo'"),
    ("-w nothing", "'nothing'"), ("-a slob", "'slob'"), ("-f fast", "'fast'"),
    ("-x", "'-x'"), ("stray", "'stray'"), ("-n", "-n"), ("-w open -a page", "'page'"),
    ("-w fork -l", "-l"), ("-w files -b 193", "193"), ("-M 4,x", "'x'"),
    ("-a bitmap,locked -M 1", "-M applies to none"), ("-P 33", "-P"), ("-F tree", "'tree'"),
    ("-P 1 -s 5000", "cannot lay out"), ("-F list -f debug", "cannot lay out"),
    ("-w open -P 2", "-P"), ("-a none -w mixed", "mixed"),
    ("-a page -s 4097", "size 4097"),
    ("-a bitmap -s 2049", "size 2049"), ("-a bitmap -b 801 -j 1", "batch 801"),
    ("-b 16000000", "batch 16000000"), ("-a page -s 8 -b 20000 -j 2", "batch 20000"),
    ("-w mixed -a percpu -s 100000 -j 4", "size 100000"),
])
def test_bad_argument_is_named(guest, no_leak, options, named):
    output = complaint_of(guest, "slabbench " + options)
    assert named in re.search(r"^slabbench: .*", output, re.MULTILINE)[0]


@pytest.mark.parametrize("victim", [0, -1], ids=["parent", "worker"])
@pytest.mark.parametrize("workload", ["batch", "remote", "mixed"])
def test_kill_ends_every_worker_and_frees_all(guest, no_leak, workload, victim):
    kill_and_wait(guest, start_endless_run(guest, f"-w {workload} -a percpu", 3)[victim])
    assert "bench-0" not in policies(guest)


def test_kill_puts_back_tracing_and_each_caches_policy(boot):
    guest = boot(cpus=2)
    guest.command("slabctl pipe policy locked")
    before = policies(guest)
    assert set(before.values()) == {"percpu", "locked"}
    pids = start_endless_run(guest, "-w open -a locked", 2)
    assert set(policies(guest).values()) == {"locked"}
    assert "[SLAB]" not in guest.command("wc README")
    kill_and_wait(guest, pids[0])
    assert policies(guest) == before
    assert "[SLAB] Alloc request on cache file" in guest.command("wc README")


def test_two_at_once_take_turns(guest):
    output = guest.command("slabbench -m -a percpu -j 2 -n 20000 -r 5 > /a & "
                           "slabbench -m -w pipe -a locked -j 2 -n 200 -r 5")
    while running_pids(guest):
        pass
    assert len(parse_lines(output + guest.command("cat /a"), "slabbench")) == 10


def test_benchctl_refuses_calls_out_of_order_and_loses_no_page(guest):
    assert "benchctl_test: ok" in output_of(guest, "benchctl_test")
