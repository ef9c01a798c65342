"""gdb's slab commands must agree with the kernel's own dump."""
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from hartslab import paths


def read_dump(dump):
    """Each object's slab, and the free objects, as printfslab gives them."""
    slab_of, links, heads = {}, {}, []
    for line in dump.splitlines():
        if slab := re.search(r"\[ slab (\w+) \] \{ freelist: (\w+)", line):
            current = slab[1]
            heads.append(slab[2])
        elif item := re.search(r"addr: (\w+), as_ptr: (\w+)", line):
            slab_of[item[1]], links[item[1]] = current, item[2]
    listed = set()
    for head in heads:
        while int(head, 16):
            listed.add(head)
            head = links[head]
    magazines = {int(hart): re.findall(r"0x\w+", items) for hart, items in
                 re.findall(r"hart (\d) magazine \{.*\[(.*)\]", dump)}
    return slab_of, listed, magazines


@pytest.mark.parametrize("policy, bootargs", [
    ("percpu", []), ("locked", []), ("percpu", ["slab_harden=1"])])
def test_the_commands_agree_with_printfslab(boot, gdb, port, policy, bootargs):
    guest = boot(cpus=2, debug=False, slab=policy, bootargs=bootargs,
                 extra=["-gdb", f"tcp:127.0.0.1:{port}"])
    guest.command("echo Ok | gah . 90 | oak end; mkdir held; echo Ok > go")
    if "Ok\n" not in guest.command("gah held 11 < go &"):
        guest.expect("Ok\n")
    guest.command("debugswitch on; echo Ok | gah . 5 | oak end")  # no trim touches it from here on
    slab_of, listed, magazines = read_dump(guest.command("printfslab"))
    first = next(iter(slab_of))

    output = gdb("slab-caches", "slab-hart 1 file", "slab-find 8", f"slab-find {first} + 9",
                 f"slab-find {slab_of[first]}", *(f"slab-find {item}" for item in slab_of))
    assert re.search(rf"^file +{slab_of[first]} +{policy} +504 ", output, re.MULTILINE), output
    assert " ".join(["magazine, bottom first:", *magazines.get(1, [])]) + "\n" in output
    assert "0x0000000000000008 is in no slab" in output
    assert f"object 0 at {first}, offset 9" in output
    assert "(the in-cache slab, on node 0)\nin no object" in output

    states = {}
    for item, slab in slab_of.items():
        states[item] = re.search(rf"^{item} is in cache file, slab {slab} .*\n.*: (.*)", output,
                                 re.MULTILINE)[1]
    for hart, items in magazines.items():
        assert {states[item] for item in items} <= {f"free, in hart {hart}'s magazine"}
    assert {item for item in states if states[item].endswith(" slab")} == listed
    assert list(states.values()).count("in use") == 11 + 2  # and the console, and `go`


def test_the_commands_see_a_harts_spare_slabs(boot, gdb, port):
    guest = boot(cpus=1, debug=False, extra=["-gdb", f"tcp:127.0.0.1:{port}"])
    guest.command("slabctl file magazine 4; slabctl file depot 50")
    # Stopped at the dump, so that no trim comes between the two.
    with ThreadPoolExecutor() as pool:
        session = pool.submit(gdb, "break dump_cache", "continue", "slab-caches",
                              "slab-hart 0 file",
                              "slab-find cache->harts[0]->magazine.top[-1]",
                              "python spare = gdb.parse_and_eval('cache->first_node.spares')",
                              "python slab_find(str(slab_address(spare)))", "delete", "detach")
        while not session.done():
            guest.command("echo Ok | gah . 80 | oak end; printfslab")
    output = session.result()
    spare = int(re.search(r"(?m)^file +0x.* (\d+) +\d +\d$", output)[1])
    assert spare >= 5 and re.search(rf"(?m)^file +\d/4 .* {spare}$", output), output
    assert "free, in hart 0's magazine" in output
    assert re.search(r"\(empty: a spare.*\n.*: free, in its slab", output), output


def test_slab_find_tells_the_history_of_a_debug_caches_object(boot, gdb, port):
    guest = boot(cpus=1, debug=False, bootargs=["slab_debug=pipe"],
                 extra=["-gdb", f"tcp:127.0.0.1:{port}"])
    guest.command("echo a | cat")
    output = gdb("python [pipes] = [c for c in caches() if c['name'].string() == 'pipe']",
                 "python slab_find(str(next(quarantine(pipes))))")
    assert re.search(r"offset 0: free, in quarantine\n"
                     r"allocated by \w*pipe\w* \(.*:\d+\) on hart 0\n"
                     r"last freed by \w+ \(.*:\d+\) on hart 0\n", output), output


def test_breakpoints_on_the_fast_path_stop_and_the_backtrace_ends(built, gdb, boot, port):
    guest = boot(cpus=1, debug=False, wait=False, extra=["-S", "-gdb", f"tcp:127.0.0.1:{port}"])
    guest.send("\n\ncat README\n")  # the boot frees nothing, and the firmware may drop a byte
    output = gdb("break sys_open", "continue", "delete",
                 "tbreak kmem_cache_alloc", "continue", "bt",
                 "tbreak kmem_cache_free", "continue", "bt")
    assert re.search(r"(?m)^#0 +kmem_cache_alloc ", output), output
    assert re.search(r"(?m)^#0 +kmem_cache_free ", output), output
    assert " sys_open " in output
    assert "Backtrace stopped" not in output and "??" not in output.partition("#0")[2], output


def test_qemu_gdb_waits_and_the_commands_work_from_user_mode(built, gdb, port, tmp_path):
    image = tmp_path / "disk.img"
    image.write_bytes(paths.IMAGE.read_bytes())
    with subprocess.Popen(["make", "qemu-gdb", "CPUS=1", f"GDBPORT={port}", f"FS={image}"],
                          cwd=paths.ROOT, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                          stderr=subprocess.PIPE, text=True) as machine:
        try:
            assert any("waiting for gdb" in line for line in machine.stderr)
            assert "has not started" in gdb(
                "python", "try: gdb.execute('slab-caches')", "except gdb.error as e: print(e)",
                "end", "disconnect")
            output = gdb("break *0", "continue", "slab-hart 0", "print/d $priv", "slab-hart 5")
        finally:
            machine.communicate("\x01x", timeout=120)
    assert "runs init, outside the guard" in output and "$1 = 0" in output
    assert "HART from 0 to 0" in output
