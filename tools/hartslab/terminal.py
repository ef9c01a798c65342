"""Runs a guest on the user's terminal, and keeps a copy of its console."""
from __future__ import annotations

import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Callable, Sequence

from hartslab.cores import harts_kept_apart
from hartslab.machine import Machine
from hartslab.qemu import die_with_parent

BANNER_BYTES = 8192


def is_recorded(machine: Machine) -> bool:
    """Not if the user has sent the serial port elsewhere."""
    return not {"-serial", "--serial"} & set(machine.extra)


def console_arguments(log: Path) -> list[str]:
    """What -nographic gives, and the copy. With signal=off, Ctrl-C is a key for the guest."""
    return ["-display", "none", "-serial", "chardev:console", "-monitor", "chardev:console",
            "-chardev", f"stdio,id=console,mux=on,signal=off,logfile={str(log).replace(',', ',,')}"]


def run_on_terminal(machine: Machine, more: Sequence[str], keep: Callable[[bytes], None]) -> int:
    """Gives QEMU's exit status. However the run ends, `keep` gets what the guest printed."""
    with tempfile.NamedTemporaryFile(prefix="hartslab-console-") as log:
        def banner() -> str:
            log.seek(0)
            return log.read(BANNER_BYTES).decode(errors="replace")

        console = console_arguments(Path(log.name)) if is_recorded(machine) else ["-nographic"]
        # SIGTERM and not SIGKILL, so that QEMU puts the terminal's settings back.
        process = subprocess.Popen(machine.command_line([*console, *more]),
                                   preexec_fn=lambda: die_with_parent(signal.SIGTERM))
        try:
            with harts_kept_apart(process.pid, banner):
                status = process.wait()
        finally:
            process.terminate()
            process.wait()
            keep(Path(log.name).read_bytes())
    return status if status >= 0 else 128 - status
