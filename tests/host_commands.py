"""How the tests start commands on the host, and stand-ins for those that a command starts."""
import subprocess
import sys

from hartslab import paths

HARTSLAB = [sys.executable, paths.ROOT / "bin/hartslab"]


def run(*command, input="", timeout=900, **options):
    """Gives the CompletedProcess, with both output streams as text."""
    return subprocess.run(list(map(str, command)), input=input, timeout=timeout, text=True,
                          capture_output=True, **options)


def hartslab(*arguments, **options):
    return run(*HARTSLAB, *arguments, **options)


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path
