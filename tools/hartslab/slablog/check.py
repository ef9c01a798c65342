"""slabcheck: reports the first rule that a log breaks."""

from __future__ import annotations

import argparse
import gc
import signal
import sys
import textwrap
from typing import Sequence

from ..shortage import status_despite_shortage
from .replay import Replay
from .rules import BROKEN_WHEN, Violation
from ..text import LIMITS, LogError, display_name, printable, read_lines

_QUOTE_LIMIT = 300


def argument_parser(name: str, description: str, epilog: str) -> argparse.ArgumentParser:
    """The arguments that slabcheck and slabview share."""
    parser = argparse.ArgumentParser(prog=name, description=description,
                                     epilog=f"{epilog} {LIMITS}")
    parser.add_argument("log", nargs="?", default="-", metavar="LOG",
                        help="a saved console log (default: standard input)")
    parser.add_argument("--strict", action="store_true",
                        help="also fail all that the course's grader fails: misplaced objects, a "
                        "panic, a failed check, output before a [SLAB] tag, or a missing dump")
    return parser


def _rules_help() -> str:
    rows = (textwrap.fill(text, 79, initial_indent=f"  {rule.value:19}", subsequent_indent=" " * 21)
            for rule, text in BROKEN_WHEN.items())
    return "\n".join(["each rule is broken when:", *rows, "Without --strict, a panic, a failed "
                      "check, output before a tag and a missing\ndump each get a note."])


def _quoted(line: str) -> str:
    quote = line.strip()
    return "\n    " + printable(quote[:_QUOTE_LIMIT] + "..." * (len(quote) > _QUOTE_LIMIT))


def describe_violation(name: str, violation: Violation, lines: Sequence[str]) -> str:
    suspicion = violation.suspicion
    explanation = violation.explanation + (f"; {suspicion}" if suspicion else "")
    text = (f"{name}: line {violation.line}: {violation.rule.value}: "
            f"{printable(explanation)}{_quoted(lines[violation.line - 1])}")
    if suspicion:
        text += f"\n{name}: line {suspicion.line}: a possible cause"
        text += _quoted(lines[suspicion.line - 1])
    return text


def main(argv: Sequence[str] | None = None) -> int:
    parser = argument_parser(
        "slabcheck",
        "Replay a kernel's slab log against a model, and report the first broken rule.",
        "Exit status: 0 if the log keeps every rule, 1 if it breaks one, 2 if it cannot be read "
        "or holds nothing to check.",
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = f"{_rules_help()}\n\n{textwrap.fill(parser.epilog or '', 79)}"
    options = parser.parse_args(argv)
    name = display_name(options.log)
    replay = Replay(options.strict)
    gc.disable()  # a replay makes no cyclic garbage, and searching a large model for it is slow
    try:
        lines = read_lines(options.log)
        replay.play(lines)
    except LogError as error:
        print(f"slabcheck: {name}: {error}", file=sys.stderr)
        return 2
    except Violation as violation:
        print(describe_violation(name, violation, lines))
        return 1
    for note in replay.notes:
        print(f"{name}: note: {note}")
    print(f"{name}: ok{' (strict)' if options.strict else ''}: {replay.summary()}")
    return 0


def command() -> int:
    """The slabcheck program."""
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # `| head` is no error
    return status_despite_shortage("slabcheck", main)
