"""The library's cases on other processors, under qemu-user. `make test-library-cross` runs this."""
import subprocess

import pytest

from hartslab import paths
from test_library import CANNOT_TRY, CASES, SOURCES, run


@pytest.fixture(scope="module", params=["riscv64", "aarch64"])
def emulator(request, make):
    """The command that runs a case, and the malloc library."""
    triple, build = f"{request.param}-linux-gnu", paths.BUILD / request.param
    static, malloc = build / "host/lib/libhartslab.a", build / "host/lib/libhartslab-malloc.so"
    make(f"BUILD={build}", f"HOST_CC={triple}-gcc", f"HOST_OBJCOPY={triple}-objcopy",
         f"AR={triple}-ar", static, malloc, check=True)
    subprocess.run([f"{triple}-gcc", "-O1", "-fno-builtin", "-rdynamic", "-pthread", "-I.",
                    "-Iports/linux", "-iquote", "kernel", *SOURCES, static, "-o", build / "cases"],
                   cwd=paths.ROOT, check=True)
    return [f"qemu-{request.param}", "-L", f"/usr/{triple}", build / "cases"], malloc


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("stops")])
def test_case(emulator, name):
    command, malloc = emulator
    preload = f",LD_PRELOAD={malloc}" if name.startswith("malloc") else ""
    done = run(*command, name, QEMU_SET_ENV=f"EMULATED=1{preload}")
    if done.returncode == CANNOT_TRY:
        pytest.skip("the emulator does not allow it")
    assert done.returncode == 0, done.stderr
