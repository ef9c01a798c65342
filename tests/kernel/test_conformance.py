"""The xv6 user interface, corner cases and races included. The cases are in guest/conform/."""
import re
import shutil
import subprocess

import pytest

import disks
from hartslab import disk, paths

GROUPS = ("files", "names", "pipes", "processes", "memory", "lazy", "races", "limits")


@pytest.fixture
def image(built, tmp_path):
    shutil.copy(paths.TEST_IMAGE, tmp_path / "fs.img")
    return tmp_path / "fs.img"


@pytest.fixture
def conform(guest_output, image):
    def run(*groups, **machine):
        """The cases pass, and afterwards the image is sound and holds exactly what it did."""
        before = disks.tree(disks.load(image))
        output = guest_output("conform " + " ".join(groups), image=image, persist=True,
                              extra=disks.NO_HOST_SYNC, **machine)
        assert "\npassed " in output and "damaged" not in output
        disks.assert_tidy(image)
        assert disks.tree(disks.load(image)) == {"console": b"", **before}
        return output
    return run


@pytest.mark.parametrize("group", GROUPS)
def test_on_four_harts(conform, group):
    conform(group, cpus=4)


@pytest.mark.rest
def test_on_one_hart_under_the_locked_policy(conform):
    conform(*GROUPS, cpus=1, slab="locked")


def test_processes_on_one_hart_with_little_memory(conform):
    assert "unknown system call 63" in conform("processes", "memory", cpus=1, mem="32M")


def test_full_disk(conform, image):
    disk.mkfs(image, disks.programs("conform"), blocks=1000, inodes=60)
    output = conform("fulldisk")
    assert "fs: the disk is full" in output and "fs: no inodes are left" in output


@pytest.mark.parametrize("nlog", [10, 30, 300])
def test_on_an_xv6_image(conform, image, nlog):
    image.write_bytes(disks.xv6_image(disks.programs("conform"), nlog))
    conform("files", "links", "directory_rules", "fulldisk", cpus=2)


def test_the_headers_that_xv6_programs_include(guest_output):
    guest_output("xv6headers", cpus=1)


@pytest.mark.parametrize("slab, pmm", [("percpu", "buddy"), ("percpu", "firstfit"),
                                       ("percpu", "bestfit"), ("locked", "buddy")])
def test_sbrk_finds_exactly_the_same_memory_again(guest_output, slab, pmm):
    output = guest_output("headroom", cpus=3, mem="32M", slab=slab, pmm=pmm)
    counts = [int(count) for count in re.findall(r"^headroom (\d+)", output, re.MULTILINE)]
    assert counts == 7 * counts[:1] and counts[0] > 6500, output
    assert f"after a leak {counts[0] - 1}\n" in output


def test_a_two_in_a1_means_lazy_only_where_it_can_be_meant(run_guest, image, toolprefix, tmp_path):
    ages = {  # how objcopy changes the symbols, and what becomes of three requests
        "last_release": (["--strip-all"], "eager refused refused"),
        "xv6_2022": ([], "eager refused refused"),
        "xv6_2025": (["--add-symbol", "sys_sbrk=.text:0,global,function"], "lazy lazy lazy"),
        "own_stub": (["--strip-symbol", "sbrk"], "eager refused lazy"),
    }
    for name, (options, _) in ages.items():
        subprocess.run([f"{toolprefix}objcopy", *options,
                        paths.BUILD / "user/bin/tests/guest/sbrktwo.elf", tmp_path / name],
                       check=True)
    disk.update(image, {name: (tmp_path / name).read_bytes() for name in ages})
    result = run_guest("\n".join([*ages, "sbrktwo"]), image=image, mem="32M", debug=False)
    runs = re.findall(r"small: (\w+)\nall: (\w+)\nvast: (\w+)", result.output)
    assert [" ".join(run) for run in runs] == [
        *(expected for _, expected in ages.values()), ages["own_stub"][1]], result.output


def test_an_older_program_may_use_the_names_of_2025(make, tmp_path):
    (tmp_path / "older.c").write_text("""
        #include "kernel/types.h"
        #include "user/user.h"
        static void pause(const char *why) { printf("%s\\n", why); }
        int main(void) { pause("my own"); }""")
    done = make("run", "CPUS=1", "DEBUG=0", f"USER_EXTRA={tmp_path}/older.c", "CMD=older")
    assert done.returncode == 0 and "\nmy own\n" in done.stdout, done.stdout


@pytest.mark.parametrize("cpus", [1, 4])
def test_orphans_take_no_room_while_init_is_slow(boot, image, cpus):
    disk.update(image, {"init": disks.programs("slowinit")["slowinit"]})
    guest = boot(cpus=cpus, image=image, wait=False, debug=False)
    assert guest.wait() == 0 and "heard of all 192 orphans" in guest.output, guest.output


def test_an_unknown_case_is_an_error(run_guest):
    result = run_guest("conform nonsense", cpus=1, debug=False)
    assert not result.ok and "no group or case is called 'nonsense'" in result.output
