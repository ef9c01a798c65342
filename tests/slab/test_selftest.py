"""The bundle's self-test names the promise that a planted fault breaks, in the bare-metal port."""
import os
import shutil
import subprocess

import pytest

from hartslab import paths
from host_commands import run

BUILT_ONCE = ["slab.c", "kmalloc.c", "main.c"]  # each fault is found before these matter

WAIT = "while (__atomic_load_n(&slab_guards[hart].inside, __ATOMIC_SEQ_CST))"
FAULTS = {
    "one number": ("slab_port.h", "read_csr(mhartid)", "0", "under one number"),
    "no masking": ("slab_port.h", "clear_csr(mstatus, INTERRUPTS_ON)", "0", "interrupt handlers"),
    "no lock": ("slab_port.h", "spin_lock(&(lock)->spinlock)", "0", "a lock keeps other harts"),
    "no wait": ("slab_defaults.c", WAIT, "while (0)", "a pause waits until"),
    "last hart left out": ("slab_defaults.c", "hart < slab_port_hart_count()", "hart < 1",
                           "a pause waits until"),
    "not kept out": ("slab_defaults.h", "slab_wait_for_pause(guard);", ";", "out of their guards"),
    "wrong pauser": ("slab_defaults.c", "return self;", "return 0;", "gives the caller's hart"),
    "log ends early": ("slab_defaults.c", "if (--log_depths[slab_port_this_hart()] == 0)",
                       "log_depths[slab_port_this_hart()] = 0;", "until its last log_end()"),
    "misaligned": ("board.c", "= page;", "= (char *)page + 8;", "pages are aligned"),
    "page twice": ("board.c", "[--free_page_count]", "[--free_page_count | 1]", "handed out once"),
    "page lost": ("slab_port.h", "give_page(pages)", "0", "can be had again"),
    "count ignored": ("slab_port.h", "(count) == 1", "1", "as many pages as were asked for"),
}


@pytest.fixture(scope="module")
def compiler(make):
    rule = "flags: ; @echo $(TOOLPREFIX)gcc $(call example_flags,64) -O0 -w"
    return make(f"--eval={rule}", "flags", "EXAMPLE_HARTS=2", check=True).stdout.split()


@pytest.fixture(scope="module")
def example(make, compiler, tmp_path_factory):
    make("bundle", check=True)
    folder = tmp_path_factory.mktemp("example")
    for source in paths.BUILD / "bundle", paths.ROOT / "ports/bare-metal":
        shutil.copytree(source, folder, dirs_exist_ok=True)
    subprocess.run([*compiler, "-c", *BUILT_ONCE], cwd=folder, check=True)
    for name in BUILT_ONCE:
        (folder / name).unlink()
    return folder


@pytest.mark.rest
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_named(example, compiler, tmp_path, fault):
    name, old, new, promise = FAULTS[fault]
    port = shutil.copytree(example, tmp_path / "port")
    assert (port / name).read_text().count(old) == 1
    (port / name).write_text((port / name).read_text().replace(old, new))
    subprocess.run([*compiler, "-nostdlib", "-static", "-Tlink.ld",
                    "-Wl,--build-id=none", *port.glob("*.[co]")], cwd=port, check=True)
    done = run(os.environ.get("QEMU", "qemu-system-riscv64"), "-machine", "virt", "-smp", 2,
               "-bios", "none", "-nographic", "-kernel", port / "a.out", timeout=30)
    verdict = done.stdout.splitlines()[-1]
    assert done.returncode == 1 and "BROKEN" in verdict and promise in verdict, done.stdout
