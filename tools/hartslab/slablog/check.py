"""slabcheck: reports the first rule that a log breaks."""

from __future__ import annotations

import argparse
import gc
import sys
from typing import Sequence

from .replay import Replay
from .rules import Violation
from .text import LogError, display_name, printable, read_lines

_QUOTE_LIMIT = 300


def argument_parser(name: str, description: str, epilog: str) -> argparse.ArgumentParser:
    """The arguments that slabcheck and slabview share."""
    parser = argparse.ArgumentParser(prog=name, description=description, epilog=epilog)
    parser.add_argument("log", nargs="?", default="-", metavar="LOG",
                        help="a saved console log (default: standard input)")
    parser.add_argument("--strict", action="store_true",
                        help="add the course's placement rules: in-cache objects first, and no "
                        "new slab while any slab has a free object")
    return parser


def describe_violation(name: str, violation: Violation, lines: Sequence[str]) -> str:
    quote = lines[violation.line - 1].strip()
    if len(quote) > _QUOTE_LIMIT:
        quote = quote[:_QUOTE_LIMIT] + "..."
    return (f"{name}: line {violation.line}: {violation.rule.value}: "
            f"{printable(violation.explanation)}\n    {printable(quote)}")


def main(argv: Sequence[str] | None = None) -> int:
    options = argument_parser(
        "slabcheck",
        "Replay a kernel's slab log against a model, and report the first broken rule.",
        "Exit status: 0 if the log keeps every rule, 1 if it breaks one, 2 if it cannot be read "
        "or holds nothing to check.",
    ).parse_args(argv)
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
