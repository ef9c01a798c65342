"""slabcheck: says what is wrong with a log."""

from __future__ import annotations

import argparse
import gc
import signal
import sys
import textwrap
from typing import Sequence

from ..shortage import status_despite_shortage
from ..text import LIMITS, LogError, display_name, printable, read_lines
from .cache import MAX_SLABS
from .replay import Replay
from .rules import Rule
from .verdict import Verdict

_QUOTE_LIMIT = 300


def argument_parser(name: str, description: str, epilog: str) -> argparse.ArgumentParser:
    """The arguments that slabcheck and slabview share."""
    limits = f"{LIMITS} A cache in it may have up to {MAX_SLABS:,} slabs at once."
    parser = argparse.ArgumentParser(prog=name, description=description,
                                     epilog=f"{epilog} {limits}")
    parser.add_argument("log", nargs="?", default="-", metavar="LOG",
                        help="a saved console log (default: standard input)")
    parser.add_argument("--strict", action="store_true",
                        help="judge as the course's grader does: fail what only it minds, and hold "
                        "a percpu log to the rules for one lock")
    return parser


def _rules_help() -> str:
    rows = (textwrap.fill(f"  {rule.label:19}{rule.value}", 79, subsequent_indent=" " * 21)
            for rule in Rule)
    return "\n".join(["each rule is broken when:", *rows])


def _quoted(line: str) -> str:
    quote = line.strip()
    if len(quote) > _QUOTE_LIMIT:
        quote = quote[:_QUOTE_LIMIT] + "..."
    return f"\n    {printable(quote)}\n"


def describe_findings(name: str, verdict: Verdict, lines: Sequence[str]) -> str:
    text = ""
    for finding in verdict.findings:
        line, suspicion = finding.line, finding.suspicion
        explanation = f"{finding.text}; {suspicion}" if suspicion else finding.text
        text += f"{name}: line {line}: {finding.label}: {printable(explanation)}"
        text += _quoted(lines[line - 1])
        if suspicion:
            text += f"{name}: line {suspicion.line}: a possible cause"
            text += _quoted(lines[suspicion.line - 1])
    return f"{text}{name}: {verdict.summary()}"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argument_parser(
        "slabcheck",
        "Replay a kernel's slab log against a model, and say what is wrong with it.",
        "The verdict is `failed` if a rule is broken, `caution` if a part is unchecked or only the "
        "course's grader minds, and otherwise `ok`. Exit status: 1 if it is `failed`, 2 if the log "
        "cannot be read or holds nothing to check, and otherwise 0.",
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = f"{_rules_help()}\n\n{textwrap.fill(parser.epilog or '', 79)}"
    options = parser.parse_args(argv)
    name = display_name(options.log)
    gc.disable()  # a replay makes no cyclic garbage, and searching a large model for it is slow
    try:
        lines = read_lines(options.log)
        verdict = Replay(lines, options.strict).play()
    except LogError as error:
        print(f"slabcheck: {name}: {error}", file=sys.stderr)
        return 2
    print(describe_findings(name, verdict, lines))
    if verdict.word == "failed":
        return 1
    if not verdict.has_checked_something:
        print(f"slabcheck: {name}: nothing can be checked: the log has neither a `New kmem_cache` "
              "line nor a whole dump to start from; record it from the boot on", file=sys.stderr)
        return 2
    return 0


def command() -> int:
    """The slabcheck program."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` is no error
    return status_despite_shortage("slabcheck", main)
