"""Drive a guest without a terminal: type commands, read the console, never leave QEMU behind."""
from __future__ import annotations

import ctypes
import dataclasses
import os
import re
import signal
import subprocess
import sys
import threading
import time
from typing import Callable, NamedTuple, Sequence, TextIO, TypeVar

from hartslab.cores import harts_kept_apart
from hartslab.machine import Machine, MachineError
from hartslab.transcript import PROMPT, REPORT_STATUS, Prompt, Transcript

__all__ = ["Guest", "GuestError", "GuestStopped", "Machine", "MachineError", "Result", "run"]

DEFAULT_TIMEOUT = 300.0
PIPED_CONSOLE = ("-display", "none", "-monitor", "none", "-serial", "stdio")
PR_SET_PDEATHSIG = 1
LIBC = ctypes.CDLL(None)

# Another shell, from an image made elsewhere, reports no status: go by what it prints.
PLAIN_PROMPT = re.compile(r"(?<=\n)\$ |\$ \Z")
PLAIN_FAILURE = re.compile(r"^exec \S+ failed$|^\[MP2\] <FAILED>", re.MULTILINE)

PANIC = re.compile(r"^panic: .*", re.MULTILINE)
# What kernel/arch/power.c prints last where it cannot end QEMU, or cannot give it a status.
HALTED = re.compile(r"^cannot power off: .* It is safe to stop it now\.\s+\Z", re.MULTILINE)
FAILED = re.compile(r"^stopping after a failure\s+(cannot power off: .*\s+)?\Z", re.MULTILINE)
LAST_WORDS = 300  # characters, which hold both
# The kernel goes on after these: misused memory, and a setting that did nothing.
ALARM = re.compile(r"^(\[slab\] (BUG|SLAB_DEBUG)|boot argument \S+ did nothing)\b.*", re.MULTILINE)
STAGED_BUG = re.compile(r"\[slab\] BUG in cache scratch(-other)?:")
COMPLAINT = re.compile(r"qemu-system-\w+: (?!warning|info).*")
FAREWELL = re.compile(rb"qemu-system-\w+: terminating on signal .*\n")

T = TypeVar("T")


class GuestError(Exception):
    """The guest did not do what was awaited. Shows the end of the console after the reason."""

    def __init__(self, reason: str, output: str) -> None:
        super().__init__(f"{reason}; the console ends with:\n{output[-3000:]}")
        self.reason = reason


class GuestStopped(GuestError):
    """QEMU has ended."""


class Result(NamedTuple):
    output: str
    ok: bool
    reason: str  # why it is not ok


def die_with_parent(of: signal.Signals = signal.SIGKILL) -> None:
    """Runs in QEMU's process. Covers the one end that we cannot clean up after: SIGKILL."""
    if sys.platform == "linux":
        LIBC.prctl(PR_SET_PDEATHSIG, int(of))


def exit_status(process: subprocess.Popen[bytes], console: str) -> int:
    """Waits for QEMU. A failure counts also on a machine that can only print it."""
    return process.wait() or (1 if FAILED.search(console[-LAST_WORDS:]) else 0)


class Guest:
    """A running machine: `with Guest(machine) as guest`.

    It is at the first prompt when the block begins, unless `wait` is false. `echo` gets a copy of
    the console as it comes. `timeout` is the default for each wait, in seconds.
    """

    def __init__(self, machine: Machine, timeout: float = DEFAULT_TIMEOUT,
                 echo: TextIO | None = None, wait: bool = True) -> None:
        self.machine = dataclasses.replace(machine, bootargs=(*machine.bootargs, REPORT_STATUS))
        self.timeout = timeout
        self.status = 0  # of the last command
        self.echo_error: OSError | None = None
        self._echo = echo
        self._wait_for_boot = wait
        self._transcript = Transcript()
        self._changed = threading.Condition()  # guards the transcript and _ended
        self._ended = False
        self._cursor = 0  # expect() has used up the text before this
        self._last_prompt = 0
        self._terminated = False  # by us, so QEMU's remark on it is no news

    def __enter__(self) -> Guest:
        self.process = subprocess.Popen(
            self.machine.command_line(PIPED_CONSOLE), stdin=subprocess.PIPE, bufsize=0,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, preexec_fn=die_with_parent)
        self._reader = threading.Thread(target=self._read_console, daemon=True)
        self._reader.start()
        try:
            if self._wait_for_boot:
                self.wait_for_prompt()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def output(self) -> str:
        with self._changed:
            return self._transcript.text

    def send(self, text: str | bytes) -> None:
        """Type at the console."""
        assert self.process.stdin
        data = text.encode(errors="surrogateescape") if isinstance(text, str) else text
        fd = self.process.stdin.fileno()
        os.set_blocking(fd, False)
        deadline = time.monotonic() + self.timeout
        while data:
            try:
                data = data[os.write(fd, data):]
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise GuestError("timed out: the guest takes no input", self.output) from None
                time.sleep(0.01)
            except BrokenPipeError:
                self._reader.join()
                raise GuestStopped(self._why_stopped(), self.output) from None

    def expect(self, pattern: str, timeout: float | None = None) -> re.Match[str]:
        """Wait for a match after the last one. ^ and $ match at every line."""
        regex = re.compile(pattern, re.MULTILINE)
        found = self._wait(lambda: regex.search(self._transcript.text, self._cursor),
                           f"/{pattern}/", timeout)
        self._cursor = found.end()
        return found

    def wait_for_prompt(self, timeout: float | None = None, what: str = "the prompt") -> str:
        """Wait for the next prompt and set `status`. Returns the text up to it."""
        start = self._cursor
        prompt = self._wait(lambda: self._prompt_after(start), what, timeout)
        self._cursor = self._last_prompt = prompt.position + len(PROMPT)
        self.status = prompt.status
        return self.output[start:prompt.position]

    def command(self, line: str, timeout: float | None = None) -> str:
        """Run one line and return what it printed. Its exit status is left in `status`."""
        with self._changed:
            self._cursor = self._transcript.length
        self.send(line + "\n")
        return self.wait_for_prompt(timeout, f"'{line}' to end").removeprefix(line + "\n")

    def wait(self, timeout: float | None = None) -> int:
        """Wait for QEMU to end, and return its exit status."""
        self._wait(lambda: self._ended or None, "the machine to power off", timeout)
        return exit_status(self.process, self.output)

    def power_off(self, timeout: float | None = None) -> None:
        """End in good order; raises GuestError if the kernel fails to."""
        try:
            if self._transcript.prompts:  # our shell, so most likely our programs
                self.command("/poweroff", timeout)
        except GuestStopped:
            if not self.powered_off():
                raise
            return
        self._terminate()  # the disk has no poweroff, or there is no memory to run it
        self.wait(timeout)

    def powered_off(self) -> bool:
        """Whether the guest itself has ended the run, with success."""
        return self._ended and self.wait() == 0 and not self._panic()

    def kill(self) -> None:
        """Pull the plug."""
        self.process.kill()
        self.process.wait()
        self._reader.join()
        for pipe in self.process.stdin, self.process.stdout:
            assert pipe
            pipe.close()

    def _terminate(self) -> None:
        self._terminated = True
        self.process.terminate()

    def _read_console(self) -> None:
        assert self.process.stdout
        tail = ""
        while not self._ended:
            data = self.process.stdout.read(1 << 16)
            if self._terminated:
                data = FAREWELL.sub(b"", data + self.process.stdout.read())
            with self._changed:
                text = self._transcript.feed(data)
                self._ended = not data
                self._changed.notify_all()
            tail = (tail + text)[-LAST_WORDS:]
            if HALTED.search(tail):
                self._terminate()
            try:
                if self._echo:
                    print(text, end="", file=self._echo, flush=True)
            except BrokenPipeError:  # whoever read it has gone, as `head` does
                self._echo = None
            except OSError as error:
                self._echo, self.echo_error = None, error
            time.sleep(0.002)  # QEMU writes a byte at a time; let some gather

    def _prompt_after(self, start: int) -> Prompt | None:
        if self._transcript.prompts:
            return next((p for p in self._transcript.prompts if p.position >= start), None)
        text = self._transcript.text
        line_end = text.find("\n", start)
        found = PLAIN_PROMPT.search(text, line_end) if line_end >= 0 else None
        if not found:
            return None
        return Prompt(found.start(), int(bool(PLAIN_FAILURE.search(text, start))))

    def _wait(self, look: Callable[[], T | None], what: str, timeout: float | None) -> T:
        deadline = time.monotonic() + (self.timeout if timeout is None else timeout)
        with self._changed:
            while (found := look()) is None:
                if self._ended:
                    raise GuestStopped(self._why_stopped(), self.output)
                if time.monotonic() >= deadline:
                    raise GuestError(f"timed out waiting for {what}", self.output)
                self._changed.wait(min(deadline - time.monotonic(), 60))
        return found

    def _panic(self) -> str:
        found = PANIC.search(self.output[self._last_prompt:])
        return f"the kernel panicked ({found[0]})" if found else ""

    def _refusal(self) -> str:
        """What QEMU gave up on. A complaint that the guest went on after was harmless."""
        text = self.output.rstrip()
        booted = "OpenSBI" in text
        found = COMPLAINT.search(text.rpartition("\n")[2] if booted else text)
        return found[0] if found and self.process.wait() != 0 else ""

    def _why_stopped(self) -> str:
        return (self._panic() or self._refusal()
                or f"the machine stopped with status {exit_status(self.process, self.output)}")


def first_alarm(output: str) -> str:
    """Leaves out the reports that `slabbug` asks for."""
    for alarm in ALARM.finditer(output):
        if not (STAGED_BUG.match(alarm[0]) and "slabbug" in output[:alarm.start()]):
            return f"the kernel reported: {alarm[0]}"
    return ""


def missing_output(output: str, typed: Sequence[str], patterns: Sequence[str]) -> str:
    """Names the first pattern that is not on the console. The echo of a command does not count."""
    for line in typed:
        output = output.replace(f"{PROMPT}{line}\n", "\n")
    return next((f"nothing on the console matches '{pattern}'" for pattern in patterns
                 if not re.search(pattern, output, re.MULTILINE)), "")


def run(machine: Machine, commands: str, timeout: float = DEFAULT_TIMEOUT,
        echo: TextIO | None = None, expect: Sequence[str] = ()) -> Result:
    """Boot, run a command a line up to the first that fails, and power off, all in `timeout`.
    Each pattern of `expect` must then have appeared, and no alarm."""
    deadline = time.monotonic() + timeout
    lines = [line for line in re.split("[\r\n]", commands) if line.strip()]
    guest = Guest(machine, timeout, echo)
    reason, begun = "", 0
    try:
        with guest, harts_kept_apart(guest.process.pid, lambda: guest.output):
            for begun, line in enumerate(lines, 1):
                guest.command(line, deadline - time.monotonic())
                if guest.status != 0:
                    reason = f"'{line}' failed with status {guest.status}"
                    break
            guest.power_off(deadline - time.monotonic())
    except GuestError as error:
        last_command_powered_off = begun == len(lines) > 0 and guest.powered_off()
        if not (isinstance(error, GuestStopped) and last_command_powered_off):
            reason = f"{reason}; then {error.reason}" if reason else error.reason
    if guest.echo_error:
        reason = f"cannot write the console's output: {guest.echo_error.strerror}"
    reason = reason or first_alarm(guest.output) or missing_output(guest.output, lines, expect)
    return Result(guest.output, not reason, reason)
