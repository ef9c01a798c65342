"""Reading traces, and playing them. test_stops.py stops a replay at every point."""
import lzma
import os
import random
import struct
import subprocess

import pytest
from traces import random_script, random_trace

from hartslab import paths
from hartslab.bench.results.result_line import parse_lines
from hartslab.machine import Machine, MachineError
from hartslab.replay import script, summary, trace

# Each has the same story. Hart 2 allocates 100 bytes and hart 5 allocates 192. Hart 5 frees NULL,
# the first, and an object from before the trace. Seven events are lost.
KMEM = {
    "ftrace 5.4": """# entries-in-buffer/entries-written: 5/12   #P:8
  sh-7 [002] .... 9.1: kmalloc_node: call_site=ffffffff8120 ptr=00000000a1b2c3d4 bytes_req=100 \
bytes_alloc=128 gfp_flags=GFP_KERNEL node=-1
  sh-8 [005] d..1 9.2: kmem_cache_alloc: call_site=ffffffff8130 ptr=000000000badcafe bytes_req=192 \
bytes_alloc=200 gfp_flags=GFP_KERNEL|__GFP_ZERO
  sh-8 [005] .... 9.3: kfree: call_site=ffffffff8140 ptr=          (null)
  sh-8 [005] .... 9.4: kfree: call_site=ffffffff8140 ptr=00000000a1b2c3d4
  sh-8 [005] .... 9.5: kmem_cache_free: call_site=ffffffff8150 ptr=0000000012345678
""",
    "ftrace 7": """CPU:2 [LOST 7 EVENTS]
  a [123] b-7 (  7) [002] ..... 9.1: kmalloc: call_site=f+0x1/0x9 [xfs] ptr=ff60000001000080 \
bytes_req=100 bytes_alloc=128 gfp_flags=GFP_KERNEL node=-1 accounted=false
  <idle>-0 [005] ..s1. 9.2: kmem_cache_alloc: call_site=g+0x2/0x9 ptr=ff60000002000000 name=dentry \
bytes_req=192 bytes_alloc=192 gfp_flags=GFP_KERNEL node=-1 accounted=true
  sh-8 [005] ..... 9.2: mm_page_alloc: page=00000000a1 pfn=0x80 order=0
  sh-8 [005] ..... 9.3: kfree: call_site=h+0x3/0x9 ptr=0000000000000000
  sh-8 [005] ..... 9.4: kfree: call_site=h+0x3/0x9 ptr=ff60000001000080
  sh-8 [005] ..... 9.5: kmem_cache_free: call_site=i+0x4/0x9 ptr=ff60000003000000 name=filp
""",
    "perf script": """  sh 7 [002] 9.1:          kmem:kmalloc: (f+0x1) call_site=ffffffff8120 \
ptr=0xffff888001000080 bytes_req=100 bytes_alloc=128 gfp_flags=GFP_KERNEL
\tffffffff8120 kmalloc_trace+0x26 ([kernel.kallsyms])
  sh 8 [005] 9.2: kmem:kmem_cache_alloc: call_site=g+0x2 ptr=0xffff888002000000 bytes_req=192 \
bytes_alloc=192 gfp_flags=GFP_KERNEL
  sh 8 [005] 9.2: PERF_RECORD_LOST lost 7
  sh 8 [005] 9.3:            kmem:kfree: call_site=h+0x3 ptr=(nil)
  sh 8 [005] 9.4:            kmem:kfree: call_site=h+0x3 ptr=0xffff888001000080
  sh 8 [005] 9.5:  kmem:kmem_cache_free: call_site=i+0x4 ptr=0xffff888003000000 name=filp
""",
}

MTRACE = """= Start
@ ./a b:[0x11b0] + 0x5000 0
@ ./a b:(main+0x1c)[0x11c3] + 0x6000 0x78
@ [0x11d8] < 0x6000
@ [0x11d8] > 0x6000 0x1388
@ [0x11e6] + 0x7f0000 0x100000
@ [0x11f6] - 0x7f0000
@ [0x120f] ! 0x6000 0x7fffffffffffffff
@ [0x1225] + (nil) 0x7fffffffffffffff
@ [0x1238] + 0x5000 0x80
@ [0x1259] - 0x6000
= End
"""


@pytest.fixture
def read(tmp_path):
    def read(data, name="trace"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return trace.read_trace(tmp_path / name)
    return read


@pytest.mark.parametrize("kind", KMEM)
def test_linuxs_events(read, kind):
    text = KMEM[kind]
    for got in (read(text), read(text.replace("\n", "\r\n").encode("utf-16")),
                read(lzma.compress(text.encode()), "trace.xz")):
        assert list(zip(got.sizes, got.from_cache, got.allocated_on, got.freed_on)) == [
            (100, False, 2, 5), (192, True, 5, 5)]
        assert list(got.events) == [0, 2, 1, 3]
        assert +got.gaps == {trace.LOST_EVENTS: 7, trace.UNKNOWN_FREES: 1, trace.LIVE_AT_END: 1}


def test_a_line_that_is_cut_short_is_lost(read):
    got = read(KMEM["ftrace 7"] + " sh-8 [005] 9.6: kmalloc: call_site=f ptr=ff00 bytes_req=1")
    assert (len(got.sizes), got.gaps[trace.LOST_EVENTS]) == (2, 8)


def test_mtrace(read):
    got = read(MTRACE)
    assert list(got.sizes) == [0, 120, 5000, 128]
    assert list(got.events) == [0, 2, 3, 4, 1, 6, 5, 7]
    assert +got.gaps == {trace.TOO_LARGE: 1, trace.MISSED_FREES: 1, trace.LIVE_AT_END: 1}


def test_our_own_log(read, run_guest):
    log = run_guest("slabctl pipe trace on\necho Ok | gah . 5 | oak > ok", cpus=2).output
    got = read(log)
    assert len(got.sizes) == log.count("is allocated and initialized")
    assert len(set(got.sizes)) == 2 and 504 in got.sizes
    for hart in 0, 1:
        assert got.allocated_on.count(hart) == log.count(f"hart {hart} alloc (")
    assert set(+got.gaps) == {trace.LIVE_AT_END}


def test_a_logs_free_is_on_the_hart_that_its_next_line_names(read):
    log = (paths.ROOT / "tests/slablog/samples/format3.log").read_text()
    got = read(log.replace("hart 0 free", "hart 3 free"))
    assert got.freed_on.count(3) == log.count("End of free") and set(got.allocated_on) == {0}


def test_the_summary(read):
    printed = summary.summary(read(KMEM["ftrace 7"]))
    lines = [" ".join(line.split()).rstrip(" #") for line in printed]
    assert lines[1:6] == ["allocations: 2", "harts: 2", "freed on another hart: 50.0%",
                          "most objects live: 2", "most bytes live: 292"]
    assert lines[-5:] == ["128 1 50.0%", "256 1 50.0%", "life in allocations, up to objects share",
                          "1 1 50.0%", "4 1 50.0%"]


@pytest.mark.parametrize("data, cause", [
    (b"", "it is empty"),
    (random.Random(1).getrandbits(80000).to_bytes(10000, "big"), "it is not Linux's kmem events"),
    (b"PERFILE2\0\0", "give what `perf script` prints"),
    (b"= Start\n@ [0x1] - 0x10\n", "no allocation to replay; frees of unknown objects"),
    (b" sh-8 0d..1 9us : kfree: call_site=f ptr=ff00\n", "line 1 names no CPU"),
    (b"= Start\n" + b"@ [0x1] - 0x10\n" * 101, "more than 2,500,000 events"),
    (("= Start\n" + "@ [0x1] - 0x10\n" * 101).encode("utf-16"), "more than 2,500,000 events"),
], ids=range(7))
def test_refusals(read, monkeypatch, data, cause):
    monkeypatch.setattr(trace, "MOST_EVENTS", 100)
    with pytest.raises(MachineError, match=cause):
        read(data)


def test_a_script_keeps_each_events_size_hart_and_place(tmp_path):
    wanted = random_trace(tmp_path / "trace", 1, 3000, sizes=range(8, 2000, 8))
    data = script.compile_script(trace.read_trace(tmp_path / "trace"))
    _, pool_count, slot_count, count, _, *pools = script.HEADER.unpack_from(data)
    events_at = script.HEADER.size + slot_count * script.SLOT.size
    slots = list(script.SLOT.iter_unpack(data[script.HEADER.size:events_at]))
    played = []
    for event in struct.unpack_from(f"<{count}I", data, events_at):
        size, pool, *harts = slots[event >> 1]
        assert size <= pools[pool] < 2 * size
        played.append((event & 1, harts[event & 1], size, harts[~event & 1]))
    assert played == wanted and pool_count == script.MOST_POOLS


def check_lines(output, events, count):
    lines = parse_lines(output, "slabbench")
    assert len(lines) == count, output
    for line in lines:
        harts, (rounds, rest) = int(line["harts"]), divmod(int(line["pairs"]), len(events) // 2)
        handed = sum(hart % harts != other % harts for free, hart, _, other in events if free)
        assert (rest, int(line["handed"])) == (0, rounds * handed) and int(line["peak_pages"]) > 0


def test_the_kernel_plays_a_trace(make, built, tmp_path):
    events = random_trace(tmp_path / "a $trace's", 2, 1000, harts=3, sizes=(16, 200, 5000))
    output = make("run", "DEBUG=0", f"TRACE={tmp_path}/a $trace's", "CMD=slabbench -m -w replay "
                  "-a percpu,locked,kmalloc,none -M 0,8 -j 1,2,4 -n 1500 -s 8", check=True).stdout
    check_lines(output, events, 15)
    assert "-s and -b do not apply" in output


def test_the_simulator_plays_a_trace(make, tmp_path):
    events = random_trace(tmp_path / "trace", 3, 300)
    check_lines(make("simulate", f"TRACE={tmp_path}/trace",
                     "ARGS=-m -w replay -a percpu -j 1,3 -n 300", check=True).stdout, events, 2)


def test_the_kernel_boots_with_a_damaged_script(run_guest, tmp_path):
    file = random_script(tmp_path / "script", 4, 10)
    file.write_bytes(file.read_bytes()[:-8])
    output = run_guest("slabbench -w replay", cpus=1, debug=False, script=file).output
    assert "the script of the trace is damaged" in output and "needs a trace" in output


def test_a_script_that_does_not_fit_is_refused(tmp_path):
    (tmp_path / "script").write_bytes(bytes(9 << 20))
    with pytest.raises(MachineError, match="needs MEM=34M"):
        Machine(mem="32M", script=tmp_path / "script").check()


@pytest.mark.rest
def test_a_damaged_script_is_refused_or_played_to_its_end(make, tmp_path):
    program = paths.BUILD / "hostbench"
    make(os.path.relpath(program, paths.ROOT), check=True)
    file, draw, statuses = random_script(tmp_path / "script", 5, 20), random.Random(5), set()
    whole = file.read_bytes()
    places = [*range(8, 40), *range(script.HEADER.size, len(whole.rstrip(b"\0")) + 16)]
    for _ in range(150):
        data = bytearray(whole)
        data[draw.choice(places)] ^= 1 << draw.randrange(8)
        file.write_bytes(data)
        statuses.add(subprocess.run([program, "cache", "replay", "3", "8", "1", "1", file],
                                    capture_output=True, timeout=60).returncode)
    assert statuses == {0, 2}
