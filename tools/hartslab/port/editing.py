"""Edits a user's source file at places that are found by identifier, whatever its layout."""
from __future__ import annotations

import re
from typing import NamedTuple

NOT_CODE = r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|.)*", re.MULTILINE)


def blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def code_only(text: str) -> str:
    """`text` with spaces for its comments and literals, so that every offset still holds."""
    return re.sub(NOT_CODE, lambda match: blank(match[0]), text, flags=re.DOTALL)


class NotUnderstood(Exception):
    """The tree is not as a port expects. The message names the place."""


class Span(NamedTuple):
    start: int
    end: int


class Function(NamedTuple):
    name: Span
    parameters: Span  # between the parentheses
    body: Span  # between the braces


class Call(NamedTuple):
    whole: Span
    arguments: Span


class Source:
    """Edits are collected and made at the end, so that each place is one of the original's."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self.code = DIRECTIVE.sub(lambda match: blank(match[0]), code_only(text))
        self.everything = Span(0, len(text))
        self._edits: list[tuple[Span, str]] = []

    def fault(self, what: str, at: int | None = None) -> NotUnderstood:
        line = "" if at is None else f":{self.text.count(chr(10), 0, at) + 1}"
        return NotUnderstood(f"{self.name}{line}: {what}")

    def find(self, tokens: str, within: Span | None = None) -> list[Span]:
        """Where the code has these tokens, which are given with spaces between them."""
        pattern = r"\s*".join(rf"\b{token}\b" if token.isidentifier() else re.escape(token)
                              for token in tokens.split())
        return [Span(*match.span()) for match in
                re.compile(pattern).finditer(self.code, *(within or self.everything))]

    def words(self, within: Span) -> list[str]:
        return re.findall(r"\b[A-Za-z_]\w*", self.code[within.start:within.end])

    def depth(self, at: int) -> int:
        return self.code.count("{", 0, at) - self.code.count("}", 0, at)

    def _bracketed(self, after: int, pair: str) -> Span | None:
        """What stands between the brackets that come next, if they do."""
        start = len(self.code) - len(self.code[after:].lstrip())
        if not self.code.startswith(pair[0], start):
            return None
        depth = 0
        for at in range(start, len(self.code)):
            if self.code[at] in pair:
                depth += 1 if self.code[at] == pair[0] else -1
            if depth == 0:
                return Span(start + 1, at)
        raise self.fault(f"this {pair[0]} is never closed", start)

    def definitions(self, name: str) -> list[Function]:
        return [Function(place, parameters, body) for place in self.find(name)
                if self.depth(place.start) == 0
                and (parameters := self._bracketed(place.end, "()"))
                and (body := self._bracketed(parameters.end + 1, "{}"))]

    def function(self, name: str) -> Function:
        found = self.definitions(name)
        if not found:
            raise self.fault(f"there is no definition of {name}()")
        if len(found) > 1:
            raise self.fault(f"{name}() is defined a second time", found[1].name.start)
        return found[0]

    def calls(self, name: str, within: Span | None = None, naming: str = "") -> list[Call]:
        """With `naming`, only those that have that identifier among their arguments."""
        return [Call(Span(place.start, arguments.end + 1), arguments)
                for place in self.find(name, within)
                if (arguments := self._bracketed(place.end, "()"))
                and (not naming or naming in self.words(arguments))]

    def only_call(self, name: str, caller: str, naming: str = "") -> Call:
        function = self.function(caller)
        calls = self.calls(name, function.body, naming)
        if len(calls) != 1:
            subject = f" on {naming}" if naming else ""
            raise self.fault(f"{caller}() should call {name}(){subject} once, not {len(calls)} "
                             "times", function.name.start)
        return calls[0]

    def replace(self, span: Span, text: str) -> None:
        self._edits.append((span, text))

    def insert(self, at: int, text: str) -> None:
        self.replace(Span(at, at), text)

    def append(self, text: str) -> None:
        """After a blank line."""
        self.insert(len(self.text), ("\n" if self.text.endswith("\n") else "\n\n") + text)

    def line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def _line_end(self, at: int) -> int:
        return (self.text + "\n").index("\n", at)

    def indentation(self, at: int) -> str:
        line = self.text[self.line_start(at):self._line_end(at)]
        return line[:len(line) - len(line.lstrip())]

    def add_after(self, at: int, lines: str, indentation: str = "") -> None:
        """After the comment that ends this line, if there is no more code on it."""
        end = self._line_end(at)
        rest = self.text[at:end]
        text = "".join("\n" + (indentation + line).rstrip() for line in lines.splitlines())
        if self.code[at:end].strip() or rest.count("/*") != rest.count("*/"):
            self.insert(at, text + "\n")
        else:
            self.insert(end, text)

    def add_after_call(self, call: Call, lines: str) -> None:
        """The call must be a statement of its own in a block, or the lines would run unlike it."""
        start, end = call.whole
        if not (self.code[:start].rstrip().endswith((";", "{", "}"))
                and self.code[end:].lstrip().startswith(";")):
            raise self.fault(f"this call of {self.words(call.whole)[0]}() should be a statement of "
                             "its own, between braces", start)
        self.add_after(self.code.index(";", end) + 1, lines, self.indentation(start))

    def add_first(self, function: Function, lines: str) -> None:
        start, end = function.body
        first_code = end - len(self.code[start:end].lstrip())
        self.add_after(start, lines, self.indentation(first_code))

    def add_after_includes(self, lines: str) -> None:
        """Those that stand before all code, and outside any #if."""
        first_code = len(self.code) - len(self.code.lstrip())
        last, depth = None, 0
        for directive in DIRECTIVE.finditer(code_only(self.text), 0, first_code):
            word = directive[0].lstrip("# \t")
            if word.startswith(("if", "endif")):
                depth += 1 if word.startswith("if") else -1
            elif depth == 0 and word.startswith("include"):
                last = directive
        if not last:
            raise self.fault("it should begin with #include lines")
        self.add_after(last.start() + len(self.text[last.start():last.end()].split("/*")[0]), lines)

    def remove(self, span: Span) -> None:
        """With its line, if no other code is there."""
        line = Span(self.line_start(span.start), self._line_end(span.end) + 1)
        others = self.code[line.start:span.start] + self.code[span.end:line.end]
        has_long_comment = re.search(r"/\*|\*/", self.text[line.start:line.end])
        self.replace(span if others.strip() or has_long_comment else line, "")

    def edited(self) -> str:
        parts, done = [], 0
        for span, text in sorted(self._edits, key=lambda edit: edit[0]):
            parts += [self.text[done:span.start], text]
            done = span.end
        return "".join(parts) + self.text[done:]
