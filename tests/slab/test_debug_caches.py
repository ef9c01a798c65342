"""The reports of debug caches in the real kernel, and the kernel under the debug options."""
import re

import pytest

from guest_commands import complaint_of, output_of, records
from hartslab.bench.results.result_line import parse_lines

# KIND: the cache that complains, the bug, the offset, who last freed, and who made the bad call.
REPORTS = {
    "overflow": ("scratch", "write past the end of an object", 40, None, "write_past_end"),
    "underflow": ("scratch", "write before the start of an object", -1, None, "write_before_start"),
    "use-after-free": ("scratch", "write after free", 12, "write_after_free", "write_after_free"),
    "double-free": ("scratch", "double free", 0, "free_twice", "free_twice"),
    "remote-free": ("scratch", "double free", 0, "free_on_two_harts", "free_on_two_harts"),
    "wrong-cache": ("scratch-other", "free to the wrong cache", 0, None, "free_to_wrong_cache"),
    "inner-pointer": ("scratch", "free of a pointer into an object", 16, None,
                      "free_inner_pointer"),
    "leak": ("scratch", "leak: destroyed with live objects", 0, None, None),
}
PLACE = r"\+0x[0-9a-f]+"
WORKLOAD = """mkdir d
echo Ok | gah d 24 | oak | oap > ok
checkstr ok Ok
ls | grep slab | wc
slabbench -w mixed -j 2 -n 5000 -r 1
slabstress -w -t 1
slabctl all shrink
slabinfo -m"""


def report_pattern(cache, bug, offset, freer, finder):
    lines = [f"BUG in cache {cache}: {bug}",
             rf"  object 0x[0-9a-f]{{16}} of cache scratch \(40 bytes\), offset {offset}",
             rf"  allocated by slabbug_commit{PLACE} on hart \d",
             "  last freed by " + (rf"{freer}{PLACE} on hart \d" if freer else "nobody yet"),
             f"  found in a call by {finder}{PLACE}" if finder else "  1 live in all, .*"]
    return "".join(rf"\[slab\] {line}\n" for line in lines)


@pytest.mark.parametrize("slab", ["percpu", "locked"])
def test_each_bug_is_reported_once_with_names_and_the_kernel_lives_on(boot, slab):
    guest = boot(cpus=2, slab=slab, debug=False)
    patterns = {kind: report_pattern(*report) for kind, report in REPORTS.items()}
    patterns["stray-pointer"] = rf"pointer to no object.*\n.*\n.* by free_stray_pointer{PLACE}\n"
    for kind, pattern in patterns.items():
        output = output_of(guest, f"slabbug {kind}")
        assert output.count("BUG") == 1 and re.search(pattern, output), output
    assert "scratch" not in guest.command("slabinfo")

    listed = re.findall(r"^  (\S+)", complaint_of(guest, "slabbug"), re.M)
    assert set(listed) == {*patterns, "broken-link"}
    all_at_once = " & ".join(f"slabbug {kind}" for kind in patterns)
    output = output_of(guest, f"oom capacity '{all_at_once}; wait'")
    assert output.count("BUG") == len(patterns), output


def test_slabbug_says_why_it_will_not(boot):
    guest = boot(cpus=1, debug=False)
    for kind, complaint in [("remote-free", "needs two harts"), ("typo", "unknown kind 'typo'"),
                            ("broken-link", "slabbug_panic=1"), ("leak leak", "name one kind")]:
        output = complaint_of(guest, f"slabbug {kind}")
        assert complaint in output and "BUG" not in output


def test_a_broken_link_panics_with_a_named_backtrace(run_guest):
    result = run_guest("slabbug broken-link", cpus=2, debug=False, bootargs=["slabbug_panic=1"])
    assert not result.ok and "panic: corrupt slab free list" in result.reason
    report, backtrace = result.output.split("panic: ")
    assert re.search(r"BUG in cache scratch: the link in a free object of slab 0x\w+ was", report)
    names = re.findall(rf"(\w+){PLACE}", backtrace)
    wanted = ["freelist_broken", "overwrite_link", "slabbug_commit", "user_trap"]
    assert [name for name in names if name in wanted] == wanted, backtrace


def caches(output):
    return {row["name"]: row for row in parse_lines(output, "slabinfo")}


@pytest.mark.rest
@pytest.mark.parametrize("options", ["slab_debug=all", "slab_harden=1"])
def test_the_whole_kernel_runs_cleanly(guest_output, options):
    output = guest_output(WORKLOAD, cpus=4, mem="32M", bootargs=[options])
    assert "BUG" not in output and "Contents match" in output
    checked = {row["debug"] for row in caches(output).values()}
    assert checked == ({"1"} if options == "slab_debug=all" else {"0"})


def test_slab_debug_takes_names_and_costs_the_others_nothing(guest_output):
    rows = caches(guest_output("slabinfo -m", cpus=1, bootargs=["slab_debug=pipe,file"]))
    assert {name for name, row in rows.items() if row["debug"] == "1"} == {"file", "pipe"}
    assert int(rows["file"]["stride"]) > 504 and rows["kmalloc-512"]["stride"] == "512"


def test_slab_debug_takes_kmalloc_for_all_its_classes(guest_output):
    rows = caches(guest_output("slabinfo -m", cpus=1, bootargs=["slab_debug=kmalloc"]))
    assert "kmalloc-8" in rows and "file" in rows
    assert all((row["debug"] == "1") == name.startswith("kmalloc-") for name, row in rows.items())


def test_a_misspelt_name_is_reported_at_power_off_and_fails_the_run(make, built):
    done = make("run", "CPUS=1", "DEBUG=0", "SLAB_DEBUG=pipe,fiel", "CMD=slabinfo pipe")
    assert done.returncode != 0 and re.search(r"(?m)^pipe .* -D$", done.stdout), done.stdout
    assert set(re.findall(r"SLAB_DEBUG: no cache is called (\w+)", done.stdout)) == {"fiel"}


def test_another_slab_size_is_refused_when_the_kernel_is_built(make):
    rule = ("refused: ; @$(TOOLPREFIX)gcc $(KERNEL_CFLAGS) -DMP2_SLAB_SIZE=8192 "
            "-fsyntax-only ports/kernel/slab_setup.c")
    done = make(f"--eval={rule}", "refused")
    assert done.returncode != 0
    assert re.search(r"MP2_SLAB_SIZE must be the size of this kernel.{1,2}s pages", done.stdout)


@pytest.mark.parametrize("harden", [0, 1])
def test_slab_harden_shuffles_the_objects(guest_output, harden):
    log = guest_output("echo Ok | gah . 60 | oak end", cpus=1, slab="locked", debug=True,
                       bootargs=[f"slab_harden={harden}"])
    slabs = {}
    for address, slab in re.findall(r"Object (\w+) in slab (\w+)", log):
        slabs.setdefault(slab, []).append(address)
    first_uses = [list(dict.fromkeys(addresses)) for addresses in slabs.values()]
    assert len(first_uses) >= 7
    assert all(order == sorted(order) for order in first_uses) == (not harden)


def holders(guest, arguments):
    return {row["function"]: row["objects"] for row in records(guest, f"slabinfo -m {arguments}")}


def test_slabinfo_names_the_functions_that_hold_objects(boot):
    guest = boot(cpus=2, debug=False, bootargs=["slab_debug=file,kmalloc"])
    [(opener, before)] = holders(guest, "-a file").items()
    assert guest.command("slabinfo -k") == "" and holders(guest, "-n file") == {}
    guest.command("mkdir held; echo Ok > go")
    if "Ok\n" not in guest.command("gah held 11 < go &"):
        guest.expect("Ok\n")
    assert holders(guest, "-n file") == {opener: 11 + 1}  # and `go`
    assert holders(guest, "-a file") == {opener: before + 12}
    assert not {"kmalloc", "kzalloc", "krealloc"} & set(holders(guest, "-a kmalloc"))
    assert re.search(rf"(?m)^ +{504 * (before + 12)} +{before + 12}  {opener}$",
                     guest.command("slabinfo -a"))
    for arguments, complaint in [("-a pipe", "'pipe' names no debug cache"),
                                 ("-k file", "-k stands alone"), ("-ap", "do not go with")]:
        assert complaint in complaint_of(guest, f"slabinfo {arguments}")
