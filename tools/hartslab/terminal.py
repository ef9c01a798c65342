"""Runs a guest on the user's terminal, and keeps a copy of its console."""
from __future__ import annotations

import contextlib
import os
import select
import signal
import subprocess
import tempfile
import termios
import tty
from pathlib import Path
from typing import IO, Callable, Iterator, Sequence

from hartslab.cores import harts_kept_apart
from hartslab.machine import Machine
from hartslab.qemu import HALTED, LAST_WORDS, die_with_parent, exit_status

BANNER_BYTES = 8192
BOOTING = "xv6 kernel is booting"
QEMU_ESCAPE = b"\x01"  # Ctrl-A
LOOK_SECONDS = 0.05
STDIN = 0


def is_recorded(machine: Machine) -> bool:
    """Not if the user has sent the serial port elsewhere."""
    return not {"-serial", "--serial"} & set(machine.extra)


def first_words(log: IO[bytes]) -> str:
    return os.pread(log.fileno(), BANNER_BYTES, 0).decode(errors="replace")


def last_words(log: IO[bytes]) -> str:
    start = max(0, os.fstat(log.fileno()).st_size - LAST_WORDS)
    return os.pread(log.fileno(), LAST_WORDS, start).decode(errors="replace")


def console_arguments(log: Path) -> list[str]:
    """What -nographic gives, and the copy. With signal=off, Ctrl-C is a key for the guest."""
    return ["-display", "none", "-serial", "chardev:console", "-monitor", "chardev:console",
            "-chardev", f"stdio,id=console,mux=on,signal=off,logfile={str(log).replace(',', ',,')}"]


@contextlib.contextmanager
def raw_keyboard() -> Iterator[None]:
    """Keys come one by one, with no echo. What was typed before is kept."""
    if not os.isatty(STDIN):
        yield
        return
    before = termios.tcgetattr(STDIN)
    try:
        tty.setraw(STDIN, termios.TCSANOW)
        raw = termios.tcgetattr(STDIN)
        raw[tty.OFLAG] = before[tty.OFLAG]  # a newline still returns the carriage
        termios.tcsetattr(STDIN, termios.TCSANOW, raw)
        yield
    finally:
        with contextlib.suppress(termios.error):  # the terminal has been closed
            termios.tcsetattr(STDIN, termios.TCSANOW, before)


def pass_input_on(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    """Until the machine stops. The firmware throws away what is in the serial port when it starts,
    so input waits here for the kernel, unless it is meant for QEMU itself."""
    assert process.stdin
    pending, listening, sources = b"", False, [STDIN]
    while process.poll() is None and not HALTED.search(last_words(log)):
        listening = listening or QEMU_ESCAPE in pending or BOOTING in first_words(log)
        readable, writable, _ = select.select(sources if len(pending) < select.PIPE_BUF else [],
                                              [process.stdin] if listening and pending else [],
                                              [], LOOK_SECONDS)
        if writable:
            with contextlib.suppress(BrokenPipeError):  # QEMU is ending
                pending = pending[process.stdin.write(pending[:select.PIPE_BUF]):]
        if readable:
            data = os.read(STDIN, select.PIPE_BUF)
            pending += data
            if not data:
                sources = []


def run_on_terminal(machine: Machine, more: Sequence[str], keep: Callable[[bytes], None]) -> int:
    """Gives QEMU's exit status. However the run ends, `keep` gets what the guest printed."""
    with tempfile.NamedTemporaryFile(prefix="hartslab-console-") as log:
        recorded = is_recorded(machine)
        console = console_arguments(Path(log.name)) if recorded else ["-nographic"]
        # SIGTERM and not SIGKILL, so that QEMU ends in good order.
        process = subprocess.Popen(machine.command_line([*console, *more]), bufsize=0,
                                   stdin=subprocess.PIPE if recorded else None,
                                   preexec_fn=lambda: die_with_parent(signal.SIGTERM))
        try:
            if recorded:
                with raw_keyboard(), harts_kept_apart(process.pid, lambda: first_words(log)):
                    pass_input_on(process, log)
                process.terminate()  # if the kernel could not power off
            status = exit_status(process, last_words(log))
        finally:
            process.terminate()
            process.wait()
            keep(Path(log.name).read_bytes())
    return status if status >= 0 else 128 - status
