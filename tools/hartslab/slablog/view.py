"""slabview: turns a log into one web page that plays it back."""

from __future__ import annotations

import base64
import hashlib
import json
import shutil
import sys
import tempfile
from pathlib import Path
from string import Template
from typing import IO, Sequence

from ..shortage import status_despite_shortage
from ..text import LogError, display_name, read_lines
from .check import argument_parser, describe_findings
from .recorder import Recorder
from .verdict import Verdict

_PAGE = Path(__file__).parent / "page"
_SCRIPTS = ("state.js", "captions.js", "picture.js", "overview.js", "log.js", "player.js")
_SIGNATURE = b'<meta name="generator" content="slabview">'
_encode = json.JSONEncoder(separators=(",", ":")).encode


def _json(value: object) -> bytes:
    """With no "<" in it, nothing from the log can close the element that holds it."""
    return _encode(value).replace("<", "\\u003c").encode()


class _Batches:
    """Writes a long list in pieces, since a browser limits the length of one string."""

    def __init__(self, name: str, page: IO[bytes]) -> None:
        self._start = f'<script class="{name}" type="application/json">'.encode()
        self._page = page
        self._items: list[object] = []

    def add(self, item: object) -> None:
        self._items.append(item)
        if len(self._items) == 256:
            self.flush()

    def flush(self) -> None:
        self._page.write(self._start + _json(self._items) + b"</script>\n")
        self._items = []


def render(lines: Sequence[str], title: str, strict: bool, quiz: bool, page: IO[bytes]) -> Verdict:
    def part(name: str) -> str:
        return (_PAGE / name).read_text(encoding="utf-8")

    script = "".join(map(part, _SCRIPTS))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page.write(Template(part("page.html")).substitute(style=part("style.css"),
                                                      script_hash=digest).encode())
    steps, texts = _Batches("steps", page), _Batches("lines", page)
    recorder = Recorder(lines, strict, steps.add)
    recording = {"title": title, "quiz": quiz, **recorder.record()}
    steps.flush()
    for line in lines:
        texts.add(line)
    texts.flush()
    page.write(b'<script id="recording" type="application/json">%s</script>\n<script>%s</script>\n'
               % (_json(recording), script.encode()))
    return recorder.replay.verdict


def _save(page: IO[bytes], log: str, requested: str | None) -> Path:
    output = Path(requested or ("slabview" if log == "-" else Path(log).stem) + ".html")
    if output.exists():
        if log != "-" and output.samefile(log):
            raise FileExistsError(0, "it is the log itself; choose another name with -o", output)
        if not requested:
            with output.open("rb") as file:
                if _SIGNATURE not in file.read(1024):
                    raise FileExistsError(0, "it exists, and slabview did not make it; choose a "
                                          "name with -o", output)
    with output.open("wb") as copy:
        shutil.copyfileobj(page, copy)
    return output


def main(argv: Sequence[str] | None = None) -> int:
    parser = argument_parser(
        "slabview",
        "Turn a kernel's slab log into one HTML page that steps and plays through it, offline.",
        "The page has slabcheck's verdict, and leads to each line that it names.",
    )
    parser.add_argument("-o", "--output", metavar="PAGE",
                        help="the file to write, or - for standard output (default: the log's "
                        "name with .html, in the current directory)")
    parser.add_argument("--quiz", action="store_true",
                        help="keep the verdict back until you ask the page for it")
    options = parser.parse_args(argv)
    name = display_name(options.log)
    try:
        with tempfile.TemporaryFile() as page:
            lines = read_lines(options.log)
            verdict = render(lines, Path(name).name, options.strict, options.quiz, page)
            if verdict.findings and not options.quiz:
                print(describe_findings(name, verdict, lines), file=sys.stderr)
            page.seek(0)
            if options.output == "-":
                shutil.copyfileobj(page, sys.stdout.buffer)
                return 0
            output = _save(page, options.log, options.output)
    except LogError as error:
        print(f"slabview: {name}: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"slabview: cannot write {error.filename or 'the page'}: {error.strerror}",
              file=sys.stderr)
        return 2
    print(f"wrote {display_name(str(output))}: open it in a browser")
    return 0


def command() -> int:
    """The slabview program."""
    return status_despite_shortage("slabview", main)
