"""The hartslab command."""
from __future__ import annotations

import argparse
import dataclasses
import importlib
import re
import shlex
import signal
import socket
import sys
from pathlib import Path
from typing import Callable, NamedTuple

from hartslab import __version__, paths, qemu, terminal
from hartslab.machine import (MAX_HARTS, MAX_NODES, MODELS, PAGE_ALLOCATORS, POLICIES,
                              USUAL_HARTS, Machine, MachineError, existing_file)
from hartslab.shortage import status_despite_shortage
from hartslab.userdisk import refresh_disk, require_unused


def whole_number(name: str, text: str, low: int, high: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10 and low <= int(text) <= high):
        raise MachineError(f"{name} must be from {low} to {high}, not '{text}'")
    return int(text)


def pattern(text: str) -> str:
    if not text:
        raise MachineError("EXPECT is empty, so it would match anything")
    try:
        re.compile(text)
    except re.error as error:
        raise MachineError(f"EXPECT must be a regular expression, not '{text}': {error}") from error
    return text


def machine_parser(command: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=f"hartslab {command}", allow_abbrev=False,
                                     description=COMMANDS[command].summary)
    add = parser.add_argument
    add("--machine", default=MODELS[0], metavar="|".join(MODELS), help="what QEMU models")
    add("--cpus", default=str(USUAL_HARTS), metavar="N",
        help=f"harts, 1 to {MAX_HARTS} (default %(default)s)")
    add("--mem", default="128M", metavar="SIZE", help="memory (default 128M)")
    add("--nodes", default="1", metavar="N",
        help=f"NUMA nodes, 1 to {MAX_NODES}, which share out the harts and the memory (default 1)")
    add("--slab", metavar="|".join(POLICIES), help="the caches' policy")
    add("--pmm", metavar="|".join(PAGE_ALLOCATORS), help="the page allocator")
    add("--debug", metavar="1|0", help="start with the [SLAB] log on or off")
    add("--slab-debug", metavar="all|NAME,...", help="caches that get debug checks")
    add("--bootargs", default="", metavar="'NAME=VALUE ...'", help="more boot arguments")
    add("--trace", type=Path, metavar="FILE", help="a recorded trace, for slabbench -w replay")
    disks = parser.add_mutually_exclusive_group()
    disks.add_argument("--fs", type=Path, metavar="IMAGE",
                       help="boot this disk image as it is; writes go to it")
    disks.add_argument("--programs", type=Path, default=paths.IMAGE, metavar="IMAGE",
                       help="take the programs from this image, which is never written")
    add("--qemu-extra", default="", metavar="'ARGUMENTS'",
        help="more arguments for QEMU, as in --qemu-extra='-icount shift=0'")
    return parser


def refuse_overridden(options: argparse.Namespace, extra: list[str]) -> None:
    """A setting that another would silently replace."""
    names = [word.partition("=")[0] for word in options.bootargs.split()]
    for name in names:
        if names.count(name) > 1:
            raise MachineError(f"BOOTARGS sets {name} twice")
        if name in ("slab", "pmm", "debug", "slab_debug") and getattr(options, name):
            raise MachineError(f"{name.upper()} and BOOTARGS both set {name}; keep one")
    if {"-append", "--append"} & set(extra):
        raise MachineError("-append in QEMUEXTRA would replace every setting; use BOOTARGS")


def chosen_machine(options: argparse.Namespace, image: Path, persist: bool) -> Machine:
    try:
        extra = shlex.split(options.qemu_extra)
    except ValueError as error:
        raise MachineError(f"cannot split QEMUEXTRA into words: {error}") from error
    refuse_overridden(options, extra)
    caches = ",".join((options.slab_debug or "").replace(",", " ").split())
    checks = [f"slab_debug={caches}"] if caches else []
    machine = Machine(cpus=whole_number("CPUS", options.cpus, 1, MAX_HARTS), mem=options.mem,
                      slab=options.slab or POLICIES[0], pmm=options.pmm or PAGE_ALLOCATORS[0],
                      model=options.machine, image=image, persist=persist,
                      debug=bool(whole_number("DEBUG", options.debug or "1", 0, 1)),
                      nodes=whole_number("NODES", options.nodes, 1, MAX_NODES),
                      bootargs=[*checks, options.bootargs], extra=extra)
    if options.trace:
        from hartslab.replay.script import script_for  # here, so that other boots start sooner
        machine = dataclasses.replace(machine, script=script_for(options.trace).file)
    machine.check()
    if options.fs:
        require_unused(existing_file("the disk image", options.fs))
    return machine


def gdb_arguments(port: int) -> list[str]:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            raise MachineError(f"cannot listen for gdb on port {port} ({error.strerror}); "
                               "choose another GDBPORT") from error
    print(f"hartslab: waiting for gdb on port {port}; run `make gdb` in another terminal",
          file=sys.stderr)
    return ["-S", "-gdb", f"tcp:127.0.0.1:{port}"]


def boot_main(argv: list[str]) -> int:
    parser = machine_parser("boot")
    parser.add_argument("--disk", type=Path, metavar="IMAGE",
                        help="your disk, made on first use, whose programs are kept up to date "
                             "(default ./fs.img)")
    parser.add_argument("--gdb", metavar="PORT", help="wait for gdb on this port of 127.0.0.1")
    options = parser.parse_args(argv)

    if options.fs and options.disk:
        parser.error("argument --disk: not allowed with argument --fs")
    image = options.fs or options.disk or Path("fs.img")
    machine = chosen_machine(options, image, persist=True)
    if terminal.is_recorded(machine):
        machine = dataclasses.replace(machine, bootargs=("plot_on_exit=1", *machine.bootargs))
    debugger = gdb_arguments(whole_number("GDBPORT", options.gdb, 1, 65535)) if options.gdb else []
    if not options.fs:
        for note in refresh_disk(image, existing_file("the disk image", options.programs)):
            print(f"hartslab: {note}", file=sys.stderr)
    print("hartslab: `help` lists the commands; `poweroff`, or Ctrl-A then X, leaves",
          file=sys.stderr, flush=True)
    from hartslab.bench.command import keep_results  # here, so that `hartslab run` starts sooner
    return terminal.run_on_terminal(machine, debugger, keep_results)


def run_main(argv: list[str]) -> int:
    parser = machine_parser("run")
    parser.add_argument("--timeout", default=str(int(qemu.DEFAULT_TIMEOUT)), metavar="SECONDS",
                        help="fail after this long (default %(default)s)")
    parser.add_argument("--expect", action="append", default=[], metavar="PATTERN",
                        help="fail unless this regular expression matches what the guest printed; "
                             "may be given more than once")
    parser.add_argument("commands", nargs="+", metavar="COMMANDS",
                        help="a line for the guest's shell, in quotes: 'echo hello'. With several, "
                             "the first that fails is the last to run")
    options = parser.parse_args(argv)

    machine = chosen_machine(options, options.fs or options.programs, persist=bool(options.fs))
    timeout = whole_number("TIMEOUT", options.timeout, 1, 10**7)
    commands = "\n".join(options.commands)
    if not commands.strip():
        raise MachineError("there is no command to run; try `make run CMD=ls` or `hartslab run ls`")
    result = qemu.run(machine, commands, timeout, sys.stdout, list(map(pattern, options.expect)))
    if not result.ok:
        new_line = "" if result.output.endswith("\n") else "\n"
        print(f"{new_line}hartslab: {result.reason}", file=sys.stderr)
    return 0 if result.ok else 1


class Command(NamedTuple):
    module: str  # imported only when it is needed
    function: str
    summary: str


COMMANDS = {
    "boot": Command(__name__, "boot_main", "Boot the kernel to a shell on this terminal."),
    "run": Command(__name__, "run_main", "Boot, run commands, print the console, and power off."),
    "bench": Command("hartslab.bench.command", "bench_main", "Run the benchmarks into CSV files."),
    "plot": Command("hartslab.bench.command", "plot_main", "Draw those, or slabbench's output."),
    "simulate": Command("hartslab.simulate", "main", "Run slabbench on up to 64 simulated harts."),
    "trace": Command("hartslab.replay.summary", "main", "Summarise a recorded trace."),
    "check": Command("hartslab.slablog.check", "main", "Check a [SLAB] log against the rules."),
    "view": Command("hartslab.slablog.view", "main", "Turn a [SLAB] log into an animated page."),
    "port": Command("hartslab.port.command", "main", "Add the allocator to your own xv6."),
}


def main() -> int:
    argv = sys.argv[1:]
    parser = argparse.ArgumentParser(
        prog="hartslab", usage="%(prog)s [--help] [--version] COMMAND [ARGUMENT ...]",
        description="A per-CPU slab allocator in a small RISC-V kernel.\n\ncommands:\n" +
                    "".join(f"  {name:10}{entry.summary}\n" for name, entry in COMMANDS.items()),
        epilog="`hartslab COMMAND --help` says more.",
        formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--version", action="version", version=f"hartslab {__version__}")
    parser.add_argument("command", choices=COMMANDS, metavar="COMMAND", help=argparse.SUPPRESS)
    if not argv:
        parser.exit(2, parser.format_help())
    command = COMMANDS[parser.parse_args(argv[:1]).command]
    start: Callable[[list[str]], int] = getattr(importlib.import_module(command.module),
                                                command.function)

    # Unwind on these signals too, so that QEMU and temporary files are cleaned up.
    for number in signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        return status_despite_shortage("hartslab", lambda: start(argv[1:]))
    except (MachineError, OSError) as error:
        print(f"hartslab: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
