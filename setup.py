"""Lets `pipx install .` build the kernel and its disk, and carry them inside the package."""
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithKernel(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "hartslab")
        shutil.rmtree(package, ignore_errors=True)  # an earlier build's files
        super().run()
        with tempfile.TemporaryDirectory() as prefix:
            subprocess.run(["make", "install", f"PREFIX={prefix}", "DESTDIR="], check=True)
            # The commands and the Python code are pip's to install.
            shutil.copytree(Path(prefix, "lib/hartslab"), package / "home",
                            ignore=shutil.ignore_patterns("bin", "tools", "installed-files"))


# The wheel holds the simulator, which is a program for this kind of machine.
setup(cmdclass={"build_py": BuildWithKernel},
      options={"bdist_wheel": {"plat_name": sysconfig.get_platform()}})
