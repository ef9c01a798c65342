"""The allocator's files work unchanged in other homes, and its fast path is as plain as claimed."""
import re

import pytest

from hartslab import paths
from host_commands import run

# Loads, stores, arithmetic and jumps. What is not named here fails: atomics, fences, CSR accesses.
PLAIN = re.compile(r"l[bhwd]u?|s[bhwd]|(add|sub|sll|srl|sra|and|or|xor|neg|not|slt)i?u?w?|"
                   r"[sz]ext\.\w|li|lui|auipc|mv|nop|b(eq|ne|lt|ge|gt|le)[zu]?|j|jal|ret")


@pytest.fixture(scope="module")
def disassemble(built, toolprefix):
    """A kernel function's mnemonics, and the functions that it jumps to."""
    def read(function):
        listing = run(f"{toolprefix}objdump", f"--disassemble={function}", "--no-show-raw-insn",
                      paths.KERNEL, check=True).stdout
        lines = re.findall(r"^ *[0-9a-f]+:\t(\S+)(.*)", listing, re.MULTILINE)
        targets = {re.search(r"<([\w.]+)", operands)[1] for mnemonic, operands in lines
                   if re.fullmatch(r"j|jal|b\w+", mnemonic)}
        return [mnemonic for mnemonic, _ in lines], targets - {function}
    return read


@pytest.mark.parametrize("function", ["kmem_cache_alloc", "kmem_cache_free"])
def test_the_fast_path_has_no_atomic_lock_fence_or_csr_access(disassemble, function):
    mnemonics, targets = disassemble(function)
    assert "ret" in mnemonics, "the function must be able to finish without a call"
    assert [mnemonic for mnemonic in mnemonics if not PLAIN.fullmatch(mnemonic)] == []
    assert "jal" not in mnemonics, "it may leave for the slow path, but never come back"
    assert "slab_replay_irq" in targets


@pytest.mark.parametrize("function, kind", [("page_get", "amo"), ("irq_replay", "csr"),
                                            ("harts_resume", "fence")])
def test_that_check_objects_to_each_of_them(disassemble, function, kind):
    mnemonics, _ = disassemble(function)
    assert any(name.startswith(kind) and not PLAIN.fullmatch(name) for name in mnemonics)


@pytest.mark.rest
def test_the_bare_metal_example_runs(make):
    output = make("example", check=True, timeout=200).stdout
    packets, pages = map(int, re.search(r"(\d+) packets fit in (\d+) pages", output).groups())
    assert packets == 7 + 8 * (pages - 3) > 100  # three for the cache, its nodes and its shares
    assert re.search(r"kmem_cache \{ name: packet, object_size: 504, at: 0x[0-9a-f]{16},", output)
    assert output.count("no promise was broken") == 2 and "NOT CHECKED" not in output
    assert f"{pages} of {pages} pages are back" in output


@pytest.mark.rest
def test_the_small_bundle_runs_there_too_and_has_its_size_printed(make):
    output = make("example", "WATCH=0", check=True, timeout=200).stdout
    assert output.count("no promise was broken") == 2 and "[SLAB]" not in output
    assert re.search(r"(\d+) of \1 pages are back", output)
    sizes = make("bundle-size", "WATCH=0", check=True).stdout
    whole, collected, with_kmalloc = map(int, re.findall(r"^ *(\d+)  slab", sizes, re.MULTILINE))
    assert 0 < collected < whole < with_kmalloc


def test_a_boot_frees_a_file_as_the_courses_grader_expects(run_guest):
    before_prompt = run_guest("mp2", slab="locked").output.partition("$ mp2")[0]
    assert before_prompt.count("[SLAB] End of free") == 1
