"""The device tree parser: on the host under the sanitizers, and in a booting kernel."""
import re
import struct
import subprocess

import pytest

from hartslab import machine, paths


def dtc(source, target, data):
    return subprocess.run(["dtc", "-q", "-f", "-I", source, "-O", target], input=data, check=True,
                          capture_output=True).stdout


@pytest.fixture
def qemu_tree(tmp_path, need):
    """qemu_tree(cpus, (pattern, replacement), ...) -> QEMU's own tree, with its source edited."""
    need("device-tree-compiler")

    def make_tree(cpus, *edits):
        dump = tmp_path / "qemu.dtb"
        subprocess.run([machine.qemu_program(), "-machine", f"virt,dumpdtb={dump}", "-display",
                        "none", "-nic", "none", "-smp", str(cpus), "-m", "128M"],
                       check=True, capture_output=True)
        source = dtc("dtb", "dts", dump.read_bytes()).decode()
        for pattern, replacement in [(r"rng-seed = .*", ""), *edits]:
            source, count = re.subn(pattern, replacement, source)
            assert count or pattern.startswith("rng-seed"), pattern
        return dtc("dts", "dtb", source.encode())
    return make_tree


@pytest.fixture(scope="module")
def describe(make, tmp_path_factory):
    make("build/describe_machine", check=True)
    path = tmp_path_factory.mktemp("tree") / "tree.dtb"

    def run(tree, *arguments):
        path.write_bytes(tree)
        done = subprocess.run([paths.ROOT / "build/describe_machine", path, *map(str, arguments)],
                              text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()
    return run


def test_the_boot_hart_comes_first_and_gets_the_interrupts(qemu_tree, describe):
    assert describe(qemu_tree(4), 2) == [
        "ram 80000000-88000000", "harts 2 0 1 3", "ignored 0", "timebase 10000000",
        "uart 10000000 10", "plic c000000 5",
        *(f"virtio 1000{slot}000 {slot}" for slot in range(1, 9))]


def test_surplus_harts_are_left_out_but_never_the_boot_hart(qemu_tree, describe):
    assert describe(qemu_tree(34), 33)[1:3] == [
        "harts 33 " + " ".join(map(str, range(31))), "ignored 2"]


@pytest.mark.parametrize("mmu", ['mmu-type = "riscv,none";', ""])
def test_a_later_hart_without_an_mmu_is_left_out(qemu_tree, describe, mmu):
    assert describe(qemu_tree(2, (r"mmu-type = .*", mmu)), 0)[1] == "harts 0"


@pytest.mark.parametrize("port", ['"other";', '"ns16550a"; reg-shift = <2>;'])
def test_a_serial_port_that_we_cannot_drive_is_left_alone(qemu_tree, describe, port):
    lines = describe(qemu_tree(1, ('"ns16550a";', port)), 0)
    assert lines[1] == "harts 0" and not [line for line in lines if line.startswith("uart")]


def test_the_initrd_is_no_free_memory(qemu_tree, describe):
    initrd = "chosen { linux,initrd-start = <0x84000800>; linux,initrd-end = <0 0x84100800>;"
    lines = describe(qemu_tree(1, ("chosen {", initrd)), 0)
    assert lines[:2] == ["ram 80000000-84000000", "ram 84101000-88000000"]
    assert "initrd 84000800 100000" in lines


def test_reserved_ranges_are_taken_out_in_whole_pages(qemu_tree, describe):
    in_header = (r"/dts-v1/;", "/dts-v1/; /memreserve/ 0x81000800 0x1000;")
    tree = qemu_tree(1, in_header, (r"\tcpus {", """
        memory@70000000 { device_type = "memory"; reg = <0 0x70000000 0 0x10001000>; };
        reserved-memory { #address-cells = <1>; #size-cells = <1>;
                          a { reg = <0x80000000 0x80000 0x87fff000 0x100000>; }; };
        cpus {"""))
    assert describe(tree, 0)[:4] == [
        "ram 70000000-80000000", "ram 80080000-81000000", "ram 81002000-87fff000", "harts 0"]


@pytest.mark.parametrize("edits", [
    [(r"ranges;(?=[^{]*\{[^@]*@)", "ranges = <0 0 0 0 1 0>;")],
    [(r"interrupts = <0x0a>;\s*interrupt-parent = <(\w+)>;", r"interrupts-extended = <\1 0x0a>;")],
], ids=["identity ranges", "interrupts-extended"])
def test_other_valid_spellings_describe_the_same_machine(qemu_tree, describe, edits):
    assert describe(qemu_tree(2, *edits), 0) == describe(qemu_tree(2), 0)


@pytest.mark.parametrize("pattern, replacement, cause", [
    (r'device_type = "memory";', "", "it lists no usable memory"),
    (r"0x80000000 0x00 0x8000000>", "0x80000000 0x00>", "a reg property has the wrong length"),
    (r"0x80000000 0x00 0x8000000>", "0x80000000 0xffffffff 0xffffffff>", "wraps around"),
    (r"#address-cells = <0x02>", "#address-cells = <0x07>", "#address-cells"),
    (r"timebase-frequency = .*", "", "timebase-frequency is missing"),
    (r"reg = <0x01>", "reg = <0x00>", "it lists a hart twice"),
    (r"reg = <0x00>", "reg = <0x05>", "it does not list the boot hart"),
    (r"chosen {", "chosen { linux,initrd-start = <2>; linux,initrd-end = <1>;", "initrd"),
    (r"interrupts = <0x0a>", "interrupts = <0x400>", "no usable interrupt number"),
    (r"interrupts-extended = .*", "", "it lists no PLIC"),
    (r"chosen {", 'chosen { bootargs = "' + "x" * 600 + '";', "the boot arguments are too long"),
    (r"\tcpus {", "n {" * 20 + "};" * 20 + "cpus {", "nested too deeply"),
], ids=lambda value: value[:24])
def test_wrong_contents_are_named(qemu_tree, describe, pattern, replacement, cause):
    [line] = describe(qemu_tree(2, (pattern, replacement)), 0)
    assert line.startswith("unsupported: " if "PLIC" in cause else "error: ")
    assert cause in line


def test_a_damaged_header_is_named(qemu_tree, describe):
    tree = qemu_tree(1)
    assert describe(tree[:20], 0) == ["error: its header is cut short"]
    for field, value, cause in [
            (0, 1, "magic number"), (1, len(tree) + 1, "total size"),
            (2, 0xffffffff, "structure block lies outside"), (3, len(tree), "strings block lies"),
            (4, len(tree) - 8, "reserved memory has no end"), (5, 16, "version"),
            (8, 1, "name is outside the strings block"), (9, 8, "structure block has no end")]:
        damaged = bytearray(tree)
        struct.pack_into(">I", damaged, 4 * field, value)
        assert cause in describe(damaged, 0)[0]


def test_random_damage_never_leads_the_parser_astray(qemu_tree, describe):
    verdicts = describe(qemu_tree(2), 0, 5000)
    assert len(verdicts) == 5000 and "accepted" in verdicts and len(set(verdicts)) > 15


def test_the_kernel_names_the_cause_and_stops(qemu_tree, boot, tmp_path):
    (tmp_path / "bad.dtb").write_bytes(qemu_tree(1, (r"interrupts = <0x0a>;", "")))
    guest = boot(cpus=1, wait=False, extra=["-dtb", str(tmp_path / "bad.dtb")])
    assert guest.wait() != 0
    assert "panic: bad device tree: a device has no usable interrupt number" in guest.output


def test_without_a_shutdown_device_poweroff_says_so(qemu_tree, run_guest, tmp_path):
    (tmp_path / "tree.dtb").write_bytes(qemu_tree(1, (r'"sifive,test1.*', '"other";')))
    result = run_guest("poweroff", cpus=1, debug=False, extra=["-dtb", str(tmp_path / "tree.dtb")])
    assert result.ok and "cannot power off: the machine has no shutdown device" in result.output


def test_the_kernel_leaves_reserved_memory_alone(qemu_tree, guest_output, tmp_path):
    def total_pages(*edits):
        (tmp_path / "tree.dtb").write_bytes(qemu_tree(1, *edits))
        output = guest_output("meminfo -m", cpus=1, extra=["-dtb", str(tmp_path / "tree.dtb")])
        return int(re.search(r"total=(\d+)", output)[1])

    reserve = (r"/dts-v1/;", "/dts-v1/; /memreserve/ 0x84000000 0x100000;")
    assert total_pages() - total_pages(reserve) == 256
