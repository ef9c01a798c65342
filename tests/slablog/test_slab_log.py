"""The real kernel's log and dumps: exact in form, and right by slabcheck's model."""
import re
import subprocess

import pytest

from guest_commands import output_of
from hartslab import paths
from hartslab.slablog.rules import Rule
from slablog.checking import judged
from slablog.grammar import files_by_dump, letters
from slablog.pipelines import PIPELINES

POLICIES = ["percpu", "locked"]


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(1, metafunc.config.getoption("--rounds") + 1))


@pytest.fixture
def judge(tmp_path):
    """Holds a whole console against the grammar and slabcheck, and gives slabcheck's totals."""
    def check(output, strict=False, gaps=0):
        log = tmp_path / "console.log"
        log.write_text(output)
        print(f"the console is saved in {log}")
        letters(output)
        verdict = judged(output.split("\n"), strict)
        assert [finding.label for finding in verdict.findings] == ["unchecked"] * gaps, (
            verdict.findings)
        return verdict.totals
    return check


def files_in_dump(output):
    [files] = files_by_dump(output)
    return files


def test_the_sizes_and_the_interface(tmp_path, built, toolprefix):
    source = tmp_path / "contract.c"
    source.write_text("""
        #include "kernel/types.h"
        #include "kernel/param.h"
        #include "kernel/list.h"
        #include "kernel/slab.h"
        #include "kernel/file.h"
        #include "kernel/debug.h"
        _Static_assert(MP2_CACHE_MAX_NAME == 16 && MP2_MIN_AVAIL_SLAB == 2, "");
        _Static_assert(MP2_SLAB_SIZE == 4096 && MP2_FILE_MAGIC_N == 116, "");
        _Static_assert(MP2_DEFAULT_DEBUG_MODE == 1, "");
        _Static_assert(sizeof(struct slab) <= 24 && sizeof(struct file) == 504, "");
        _Static_assert(__builtin_offsetof(struct file, fat_element) == 40, "");
        _Static_assert(sizeof(((struct file *)0)->fat_element) == 4 * MP2_FILE_MAGIC_N, "");
        _Static_assert(sizeof(file_cache->name) == MP2_CACHE_MAX_NAME, "");
        void use(char *name, uint size)
        {
            struct kmem_cache *cache = kmem_cache_create(name, size);
            struct list_head *partial = &cache->partial;
            debug("%p %p %d\\n", partial, &cache->lock, (int)cache->object_size);
            kmem_cache_free(cache, kmem_cache_alloc(cache));
            print_kmem_cache(file_cache, fileprint_metadata);
            kmem_cache_destroy(cache);
        }""")
    subprocess.run([toolprefix + "gcc", "-ffreestanding", "-Werror", "-fsyntax-only", "-I.",
                    "-Iports/kernel", "-idirafter", "user/lib/include", source],
                   cwd=paths.ROOT, check=True)


def test_the_courses_dump_program_builds_as_it_stands(make, tmp_path, judge):
    source = tmp_path / "theirs.c"
    source.write_text('#include "kernel/types.h"\n#include "user/user.h"\n'
                      "int main(int argc, char *argv[]) { printfslab(); }\n")
    done = make("run", "CPUS=1", "CMD=theirs", f"USER_EXTRA={source}", check=True)
    assert judge(done.stdout)["compared"] == 1


@pytest.mark.parametrize("slab", POLICIES)
def test_the_console(boot, judge, slab):
    guest = boot(cpus=4, slab=slab)
    ours = guest.output[guest.output.index("xv6 kernel is booting\n"):]
    assert re.search(
        r"(?ms)^\[FILE\] fileinit\n\[SLAB\] New kmem_cache \(name: file, object size: 504 bytes, "
        r"at: \w+, max objects per slab: 8, support in cache obj: 7\) is created$"
        r".*^\[MP2\] Slab size: [123]$.*^init: starting sh$.*^\$ \Z", ours), ours
    before_init = ours[:ours.index("init: starting sh")]
    assert sorted(re.findall(r"(?m)^hart (\d) starting$", before_init)) == ["1", "2", "3"]
    assert "A new slab" not in ours[:ours.index("Alloc request")]
    assert set(re.findall(r"New kmem_cache \(name: (\w+)|on cache (\w+)", ours)) == {
        ("file", ""), ("", "file")}
    assert f"policy: {slab}" in ours

    # Only the console is open, as one in-cache object, and a dump changes nothing.
    dump = output_of(guest, "mp2")
    assert dump == output_of(guest, "printfslab")
    [console] = files_in_dump(dump)
    assert [console[key] for key in ("tp", "readable", "writable", "major")] == [3, 1, 1, 1]
    assert f"at: 0x{console['addr'] & ~0xfff:016x}" in dump
    assert re.findall(r"hart (\d+) magazine", dump) == (list("0123") if slab == "percpu" else [])

    midline = output_of(guest, "dumpwhen midline")
    assert re.fullmatch(r"\.\+A[Nvtr]*aO\.D[^.]*Z\.-F[dR]*fE\.", letters(midline)), midline
    assert re.findall(r"(?m)^before \w+$", midline) == [
        "before open", "before dump", "before close"]

    assert "Switch debug mode to 0" in output_of(guest, "debugswitch").split("\n")
    assert output_of(guest, "echo quiet | cat") == "quiet\n"
    assert len(files_in_dump(output_of(guest, "dumpwhen holding 40"))) == 41
    assert "Switch debug mode to 1" in output_of(guest, "debugswitch").split("\n")
    assert len(files_in_dump(output_of(guest, "printfslab"))) == 1
    assert letters(output_of(guest, "dumpwhen holding 40")).count("O") == 40

    totals = judge(guest.output, strict=slab == "locked", gaps=1)
    assert (totals["compared"], totals["picked up"], totals["skipped"]) == (4, 2, 0)
    output_of(guest, "echo Ko > word")
    assert re.search(r"(?m)^\[MP2\] <FAILED>", guest.command("checkstr word Ok"))


def test_tracing_can_begin_after_a_silent_boot(guest_output, judge):
    output = guest_output("debugswitch\nprintfslab\ndumpwhen holding 30\nprintfslab")
    assert set(letters(output[:output.index("$ debugswitch")])) == set(".i")
    totals = judge(output)
    assert (totals["allocation"], totals["free"], totals["compared"]) == (30, 30, 2)


def assert_file_lines_precede(text):
    for announcement, operation in ("+A", "-F"):
        pending = 0
        for letter in re.findall(f"[{announcement}{operation}]", text):
            pending += 1 if letter == announcement else -1
            assert pending >= 0
        assert pending == 0


@pytest.mark.parametrize("cpus", [pytest.param(1, marks=pytest.mark.rest), 4])
@pytest.mark.parametrize("slab", POLICIES)
def test_pipelines_and_churn(boot, judge, slab, cpus, seed):
    guest = boot(cpus=cpus, slab=slab)
    output_of(guest, "mkdir work")
    for pipeline, held in PIPELINES:
        output = output_of(guest, f"{pipeline}; checkstr ok Ok && rm ok")
        assert "Contents match" in output.split("\n"), pipeline
        # Only gah opens a file of the disk for both reading and writing.
        assert held == [
            sum(file["tp"] == 2 and file["readable"] == file["writable"] == 1
                for file in files) for files in files_by_dump(output)], pipeline
    output_of(guest, f"filechurn swing {seed} 150")
    assert len(files_in_dump(output_of(guest, "printfslab"))) == 1

    totals = judge(guest.output, strict=slab == "locked")
    text = letters(guest.output)
    assert_file_lines_precede(text)
    assert totals["allocation"] == text.count("O") == totals["free"] + 1
    assert totals["compared"] == text.count("D") == sum(len(held) for _, held in PIPELINES) + 9
    assert set("NR") <= set(text)
    assert set("vrdm") & set(text) == (set("vrdm") if slab == "percpu" else set())
    assert len(set(re.findall(r"hart (\d) alloc", guest.output))) == cpus


def test_churn_among_shrinks_and_retuning(boot, judge, seed):
    guest = boot(cpus=4)
    output_of(guest, f"filechurn retune {seed} 250")
    output_of(guest, "dumpwhen holding 45; slabctl file shrink")  # which must find an empty slab
    totals = judge(guest.output)
    assert (totals["compared"], totals["skipped"]) == (9, 0)
    assert set("uxc") <= set(letters(guest.output))


@pytest.mark.parametrize("nodes", [1, 2])
def test_churn_with_a_node_for_each_hart(boot, judge, nodes, seed):
    guest = boot(cpus=4, nodes=nodes)
    output_of(guest, "slabctl file magazine 3; slabctl file depot 4")
    output_of(guest, f"filechurn swing {seed} 150")
    output_of(guest, f"slabctl file magazine 0; filechurn swing {seed} 40")
    totals = judge(guest.output)
    assert (totals["compared"], totals["skipped"]) == (16, 0)
    assert set(re.findall(r"is on node (\d)", guest.output)) == set("0123")
    assert set("bp") <= set(letters(guest.output))


def test_a_real_run_reaches_the_outbox_and_adopts_a_slab(guest_output, judge):
    output = guest_output("slabctl file magazine 4; slabctl file depot 4; dumpwhen sparse", cpus=2,
                          debug=True)
    assert judge(output)["compared"] == 2
    assert set("shw") <= set(letters(output)) and "served by outbox" in output


def test_a_cache_that_is_traced_late_is_checked_whole_if_it_was_unused(run_guest):
    result = run_guest("slabctl pipe trace on; echo a | cat")
    assert "on cache pipe" in result.output
    assert judged(result.output.split("\n")).findings == []


@pytest.mark.parametrize("option", ["slab_debug=file", "slab_harden=1"])
def test_a_log_passes_with_debug_checks_or_hardening(guest_output, option):
    output = guest_output("filechurn retune 1 100", cpus=8, bootargs=[option], debug=True)
    verdict = judged(output.split("\n"))
    assert (verdict.totals["compared"], verdict.findings) == (8, [])


def test_no_line_of_a_real_log_can_go_missing_unnoticed(guest_output):
    output = guest_output("slabctl file magazine 3\ndumpwhen holding 45\nprintfslab", cpus=1,
                          debug=True)
    lines, text = output.split("\n"), letters(output)
    assert set("vrdR") <= set(text)
    missed = []
    for index in range(text.index("O"), text.rindex("D")):
        # An empty magazine's line says nothing.
        if text[index] in "ANOFREDKSIZvtrdafp" or text[index] == "m" and "0x" in lines[index]:
            if not judged(lines[:index] + lines[index + 1:]).broken:
                missed.append(lines[index])
    assert missed == []


def test_strict_checking_of_a_percpu_log_says_what_to_boot(run_guest):
    lines = run_guest("filechurn swing 1 30").output.split("\n")
    broken = judged(lines, strict=True).broken
    assert "SLAB=locked" in broken.text
    assert broken.rule in (Rule.IN_CACHE_FIRST, Rule.NEEDLESS_SLAB, Rule.RELEASE_MISSED)


def assert_sane(file):
    assert file["ref"] >= 0 and file["readable"] in (0, 1) and file["writable"] in (0, 1), file
    assert file["tp"] in (0, 1, 2, 3), file
    assert file["tp"] == 0 or file["pipe" if file["tp"] == 1 else "ip"], file


@pytest.mark.rest
@pytest.mark.parametrize("slab", POLICIES)
def test_dumps_race_with_untraced_churn_shrinks_and_each_other(boot, judge, slab, seed):
    guest = boot(cpus=4, slab=slab, debug=False)
    output = output_of(guest, f"filechurn steady {seed} 20")
    assert judge(output, gaps=1)["picked up"] == 40
    shown = list(files_by_dump(output))
    for files in shown:
        # The console, a pipe, and four workers that each hold 10 files, give or take one.
        assert 3 + 4 * 9 <= len(files) <= 3 + 4 * 11
        for file in files:
            assert_sane(file)
    assert len({tuple(file["addr"] for file in files) for files in shown}) > 1
    assert len(re.findall(r"(?m)^a line from dumper [12]$", output)) == 40
    assert len(files_in_dump(output_of(guest, "printfslab"))) == 1


@pytest.mark.rest
@pytest.mark.parametrize("slab", POLICIES)
def test_a_dump_of_4096_files(guest_output, judge, slab):
    output = guest_output("dumpwhen holding 4096", slab=slab)
    judge(output, gaps=1)
    files = files_in_dump(output)
    assert len(files) == 4097
    for file in files:
        assert_sane(file)


@pytest.mark.parametrize("slab", POLICIES)
def test_a_failed_allocation_and_a_dump_with_no_memory_left(boot, judge, slab):
    guest = boot(slab=slab, mem="32M")
    output = output_of(guest, "dumpwhen starved")
    opened = int(re.search(r"refused after (\d+) files", output)[1])
    assert len(files_in_dump(output)) == opened + 1
    assert len(files_in_dump(output_of(guest, "printfslab"))) == 1
    totals = judge(guest.output, strict=slab == "locked")
    assert (totals["failed"], totals["compared"]) == (1, 2)


def test_crowd_brings_every_hart_to_the_node(guest_output, judge):
    output = guest_output("slabctl file magazine 6; crowd", cpus=4, debug=True)
    judge(output)
    # Whether a hart then finds a slab there, or needs a new one, depends on how the harts run.
    for kind in "alloc", "free":
        assert set(re.findall(rf"hart (\d) {kind} \(file\) served by (?:node|page)",
                              output)) == set("0123")
