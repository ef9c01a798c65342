"""slabinfo, slabctl and slabtop."""
import re

import pytest

from guest_commands import complaint_of, output_of, records

KERNEL_CACHES = {"file", "pipe", "proc", "inode", "buffer", "kmalloc-8", "kmalloc-2048"}
HOLD_AND_CLOSE = "echo Ok | gah . 40 | oak end"


@pytest.fixture
def guest(boot):
    return boot(cpus=2, debug=False)


def keys(guest, arguments=""):
    return records(guest, f"slabinfo -m {arguments}")


def frames(output):
    """Each frame's lines, without the escape codes."""
    return [re.sub(r"\x1b\[\d*\w", "", frame).splitlines()
            for frame in re.findall(r"\x1b\[H(slabtop: .*?)\x1b\[J", output, re.S)]


def test_slabinfo_lists_every_cache_or_those_named(guest):
    heading, *rows = [line.split() for line in guest.command("slabinfo").splitlines()]
    assert heading[:4] == ["name", "live", "objects", "size"]
    assert KERNEL_CACHES <= {row[0] for row in rows}
    caches = keys(guest)
    assert sorted(row[0] for row in rows) == sorted(cache["name"] for cache in caches)
    used = {cache["name"]: cache["hits"] + cache["misses"] > 0 for cache in caches}
    in_order = [used[row[0]] for row in rows]
    assert in_order == sorted(in_order, reverse=True) and in_order[0] != in_order[-1]

    guest.command("slabctl file shrink")  # the shell's hart may have made a slab of its own
    rows = [line.split() for line in guest.command("slabinfo pipe file").splitlines()[1:]]
    assert [row[0] for row in rows] == ["pipe", "file"]
    kib = str(keys(guest, "file")[0]["kib"])
    assert rows[1] == ["file", "1", "7", "504", "8", "1", "0", kib, "percpu", "65", "T-"]
    assert keys(guest, "file")[0]["live"] + 1 == keys(guest, "file < cat")[0]["live"]


def test_slabinfo_details_add_up_and_fit_80_columns(boot):
    guest = boot(cpus=8, debug=False)
    guest.command(HOLD_AND_CLOSE)
    total, *harts = keys(guest, "-p file")
    assert [hart["hart"] for hart in harts] == list(range(8))
    counters = ["hits", "misses", "refills", "drains", "remote_frees", "slabs_made",
                "slabs_released", "locks", "contended", "spins"]
    assert all(total[key] == sum(hart[key] for hart in harts) for key in counters)
    assert total["hits"] + total["misses"] >= 40

    detail = guest.command("slabinfo -pc file")
    assert re.findall(r"hart \d +magazine +(\d+)/65", detail) == [
        str(hart["in_magazine"]) for hart in harts]
    assert detail.splitlines()[-1].split() == ["all", *(str(total[key]) for key in counters)]
    assert max(map(len, guest.command("slabinfo -p -c").splitlines())) <= 80


def test_slabctl_sets_one_cache_or_all(guest):
    assert guest.command("slabctl pipe policy locked; slabctl file magazine 5") == ""
    caches = {cache["name"]: cache for cache in keys(guest)}
    assert [name for name in caches if caches[name]["policy"] == "locked"] == ["pipe"]
    assert [name for name in caches if caches[name]["magazine"] == 5] == ["file"]
    guest.command("slabctl all policy locked; slabctl all magazine 0")
    assert {(cache["policy"], cache["magazine"]) for cache in keys(guest)} == {("locked", 0)}
    output_of(guest, "slabctl all policy percpu; slabctl all magazine 104; " + HOLD_AND_CLOSE)
    assert {(cache["policy"], cache["magazine"]) for cache in keys(guest)} == {("percpu", 104)}


def test_slabctl_shrink_says_what_it_gave_back(guest):
    guest.command(HOLD_AND_CLOSE)
    slabs = keys(guest, "file")[0]["slabs"]
    assert slabs >= 5
    assert guest.command("slabctl file shrink") == f"file: {slabs} pages given back\n"
    assert keys(guest, "file")[0]["slabs"] == 0
    assert guest.command("slabctl file shrink") == "file: 0 pages given back\n"


def test_slabctl_trace_follows_the_debug_switch(guest):
    assert "debug output is off" in output_of(guest, "slabctl pipe trace on")
    assert "[SLAB]" not in guest.command("echo a | cat")
    guest.command("debugswitch")
    assert "debug output is off" not in guest.command("slabctl pipe trace on")
    assert "[SLAB] Alloc request on cache pipe" in guest.command("echo a | cat")
    guest.command("slabctl pipe trace off")
    output = guest.command("echo a | cat")
    assert "on cache file" in output and "on cache pipe" not in output


def test_slabctl_checks_a_cache_or_all(guest):
    assert guest.command("slabctl file check") == "file: every invariant holds\n"
    assert guest.command("slabctl all check") == "all: every invariant holds\n"


def test_a_burst_is_kept_and_then_goes_back_with_no_pressure(guest):
    guest.command("slabctl file magazine 4; slabctl file depot 200")
    assert [keys(guest, "file")[0][key] for key in ("depot", "nodes")] == [200, 2]
    guest.command("dumpwhen holding 600 > dump")
    for _ in range(100):
        [cache] = keys(guest, "file")
        if cache["spare_slabs"] == 0:
            break
        guest.command("sleep 3")
    assert cache["slabs"] < 10 and cache["peak"] >= 74


def test_slabinfo_shows_each_node(boot):
    guest = boot(cpus=4, nodes=2, debug=False)
    nodes = [line for line in keys(guest) if "free_pages" in line]
    # Whichever hart the firmware boots is numbered 0, and the others follow in their order.
    first, second = (node["harts"] for node in nodes)
    assert (first, second) in [("0,1", "2,3"), ("1,2", "0,3")]
    assert all(0 < node["free_pages"] < node["pages"] for node in nodes)
    assert [node["node"] for node in nodes] == [0, 1]
    assert [cache["nodes"] for cache in keys(guest, "file pipe")] == [2, 4]
    assert re.search(rf"\nnode 0: .* harts {first}\nnode 1: .* harts {second}\n$",
                     guest.command("slabinfo"))


def test_debugswitch_sets_or_flips(guest):
    for word, state in ("off", 0), ("on", 1), ("on", 1), ("", 0), ("off", 0):
        assert f"Switch debug mode to {state}" in guest.command(f"debugswitch {word}").split("\n")
        assert ("[SLAB]" in guest.command("wc cat")) == state


def test_printfslab_dumps_the_cache_that_is_named(guest):
    assert guest.command("printfslab pipe").startswith("[SLAB] kmem_cache { name: pipe,")
    assert guest.command("printfslab file") == guest.command("printfslab")


def test_bad_arguments_are_named_and_change_nothing(guest):
    before = [(cache["policy"], cache["magazine"], cache["trace"]) for cache in keys(guest)]
    for line, complaint in [
            ("slabinfo file nope", "no cache is named 'nope'"), ("slabinfo -z", "option '-z'"),
            ("slabinfo -", "option '-'"), ("slabctl", "usage:"), ("slabctl file", "usage:"),
            ("slabctl nope shrink", "no cache is named 'nope'"),
            (f"slabctl {'x' * 40} shrink", "no cache is named"),
            ("slabctl file grow", "unknown setting 'grow'"),
            ("slabctl file policy", "policy needs a value"),
            ("slabctl all policy fast", "percpu or locked, not 'fast'"),
            ("slabctl file trace 1", "on or off, not '1'"),
            ("slabctl file magazine 225", "from 0 to 224, not '225'"),
            ("slabctl file magazine -1", "not '-1'"),
            ("slabctl file shrink now", "unexpected argument 'now'"),
            ("slabctl file check 1", "unexpected argument '1'"),
            ("slabctl file depot 257", "from 0 to 256, not '257'"),
            ("debugswitch maybe", "'maybe'"), ("debugswitch on off", "'off'"),
            ("printfslab nope", "no cache is named 'nope'"), ("printfslab file pipe", "'pipe'"),
            ("mp2 now", "'now'"),
            ("slabtop nope", "no cache is named 'nope'"), ("slabtop -n 0", "FRAMES must be"),
            ("slabtop -d", "-d needs a value"), ("slabtop -l 3", "LINES must be"),
            ("slabtop -z 1", "option '-z'")]:
        assert complaint in complaint_of(guest, line), line
    assert before == [(cache["policy"], cache["magazine"], cache["trace"]) for cache in keys(guest)]


def test_slabtop_shows_the_last_interval_only(guest):
    for _ in range(20):  # until no trim has come in between
        output = guest.command(f"{HOLD_AND_CLOSE}; slabinfo -mp file; slabtop -n 2 -d 1 file; "
                               "slabinfo -mp file")
        counts = [int(count) for count in re.findall(r"in_magazine=(\d+)", output)]
        fill = counts[:2]
        if fill == counts[2:] and sum(fill) > 0:
            break
    shown = frames(output)
    assert len(shown) == 2
    _, _, cache, *harts = shown[1]
    assert cache.split()[0] == "file" and cache.split()[-4:] == ["0", "-", "0", "-"]
    for line, count in zip(harts, fill):
        bar = re.search(rf"\[(#*)\.*\] +{count}/65", line)[1]
        assert len(bar) == -(-count * 15 // 65)
    assert len(harts) == 2 and sum(fill) > 0


def test_slabtop_watches_slabbench(guest):
    guest.command("slabbench -w batch -a percpu -j 2 -n 2000000000 -r 1 > out &")
    busy = r"^  hart \d +\[[#.]{15}\] +\d+/\d+ +[1-9]\w+ +(99\.\d|100\.0)%"
    for _ in range(100):  # until both harts are at it
        [frame] = frames(guest.command("slabtop -n 1 -d 3"))
        assert len(frame) == 20 and max(map(len, frame)) <= 80
        if all(re.match(busy, line) for line in frame[3:5]):
            break
    else:
        pytest.fail("\n".join(frame))
    guest.command("kill $!; wait")


@pytest.mark.parametrize("key", ["q", "\r", "xq"])
def test_slabtop_quits_and_puts_the_log_back(boot, key):
    guest = boot(cpus=2)
    guest.send("slabtop -d 600\n")
    guest.expect(r"q quits[^$]*\x1b\[J")
    guest.send(key)
    guest.wait_for_prompt()
    assert guest.status == 0
    assert "slabtop" not in guest.command("ps")
    assert "[SLAB] Alloc request on cache file" in guest.command("wc cat")
