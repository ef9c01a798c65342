"""slabview: turns a log into one web page that plays it back."""

from __future__ import annotations

import base64
import hashlib
import json
import sys
from pathlib import Path
from string import Template
from typing import Sequence

from ..shortage import status_despite_shortage
from .check import argument_parser, describe_violation
from .recorder import record
from ..text import LogError, display_name, read_lines

_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("state.js", "captions.js", "picture.js", "overview.js", "log.js", "player.js")
_SIGNATURE = b'<meta name="generator" content="slabview">'


def render(recording: dict[str, object]) -> bytes:
    def part(name: str) -> str:
        return (_PAGE / name).read_text(encoding="utf-8")

    script = "".join(map(part, _SCRIPTS))
    return Template(part("page.html")).substitute(
        style=part("style.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, nothing from the log can close the element that holds it.
        recording=json.dumps(recording, separators=(",", ":")).replace("<", "\\u003c"),
    ).encode()


def _write(page: bytes, log: str, requested: str | None) -> Path:
    output = Path(requested or ("slabview" if log == "-" else Path(log).stem) + ".html")
    if output.exists():
        if log != "-" and output.samefile(log):
            raise FileExistsError(0, "it is the log itself; choose another name with -o", output)
        if not requested:
            with output.open("rb") as file:
                if _SIGNATURE not in file.read(1024):
                    raise FileExistsError(0, "it exists, and slabview did not make it; choose a "
                                          "name with -o", output)
    output.write_bytes(page)
    return output


def main(argv: Sequence[str] | None = None) -> int:
    parser = argument_parser(
        "slabview",
        "Turn a kernel's slab log into one HTML page that steps and plays through it, offline.",
        "If the log breaks a rule, the page leads to that line and explains it.",
    )
    parser.add_argument("-o", "--output", metavar="PAGE",
                        help="the file to write, or - for standard output (default: the log's "
                        "name with .html, in the current directory)")
    parser.add_argument("--quiz", action="store_true",
                        help="keep the verdict back until you ask the page for it")
    options = parser.parse_args(argv)
    name = display_name(options.log)
    try:
        lines = read_lines(options.log)
        recording, violation = record(lines, options.strict)
    except LogError as error:
        print(f"slabview: {name}: {error}", file=sys.stderr)
        return 2
    page = render({"title": Path(name).name, "quiz": options.quiz, **recording})
    if violation and not options.quiz:
        print(describe_violation(name, violation, lines), file=sys.stderr)
    if options.output == "-":
        sys.stdout.buffer.write(page)
        return 0
    try:
        output = _write(page, options.log, options.output)
    except OSError as error:
        print(f"slabview: cannot write {error.filename or 'the page'}: {error.strerror}",
              file=sys.stderr)
        return 2
    print(f"wrote {display_name(str(output))}: open it in a browser")
    return 0


def command() -> int:
    """The slabview program."""
    return status_despite_shortage("slabview", main)
