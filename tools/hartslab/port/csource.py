"""Just enough of C to cut a file into its top-level declarations, and to rename what they use."""
from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Iterator, Mapping

NOT_CODE = r"""//[^\n]*|/\*.*?\*/|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'"""
ATTRIBUTE = re.compile(r"(__attribute__|_Alignas|__asm__) ?\((?:[^()]|\((?:[^()]|\(.*?\))*\))*\)")
DIRECTIVE = re.compile(r"^[ \t]*#(?:\\\n|.)*", re.MULTILINE)


def blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def code_only(text: str) -> str:
    """`text` with spaces for its comments and literals, so that every offset still holds."""
    return re.sub(NOT_CODE, lambda match: blank(match[0]), text, flags=re.DOTALL)


def rename(text: str, names: Mapping[str, str]) -> str:
    """Comments and literals stay as they are."""
    return re.sub(NOT_CODE + r"|\w+", lambda match: names.get(match[0], match[0]), text,
                  flags=re.DOTALL)


@dataclass(frozen=True)
class Piece:
    """A declaration or a directive with the comment above it, or a comment that stands alone."""
    text: str

    @cached_property
    def code(self) -> str:
        return code_only(self.text)

    @cached_property
    def outline(self) -> str:
        """The code on one line, without attributes or anything between braces."""
        outline = ATTRIBUTE.sub("", " ".join(self.code.split()))
        while "{" in outline and "}" in outline:
            outline = re.sub(r"\{[^{}]*\}", "@", outline)
        return outline.strip()

    @cached_property
    def name(self) -> str | None:
        """Of the function or variable."""
        if self.outline.startswith(("#", "_Static_assert", "typedef")):
            return None
        declarator = re.sub(r"\b(struct|union|enum) \w+", "type", self.outline)
        match = re.search(r"\(\*?(\w+)\)\(|(\w+) ?(?:\((?!\*|\w+\)\()|[\[=;])", declarator)
        return match[1] or match[2] if match and match.start() > 0 else None

    @cached_property
    def declares(self) -> set[str]:
        """That name, and those of its macro, type and enumerators."""
        found = re.findall(r"^# ?define (\w+)|\b(?:struct|union|enum) (\w+) @|"
                           r"^typedef .*?(\w+)(?:\)?\(.*\))?;", self.outline)
        names = {name for groups in found for name in groups if name}
        if re.match(r"enum( \w+)? @", self.outline):
            names.update(re.findall(r"[{,]\s*(\w+)", self.code))
        return names | {self.name} if self.name else names

    @cached_property
    def uses(self) -> set[str]:
        return set(re.findall(r"\w+", re.sub(r"(\.|->)\w+", " ", self.code)))

    @property
    def is_global(self) -> bool:
        return self.name is not None and "static" not in self.outline.split()

    @property
    def included(self) -> str | None:
        match = re.search(r'^#include "(.*)"', self.text, re.MULTILINE)
        return match[1] if match and self.outline.startswith("#include") else None

    @property
    def code_start(self) -> int:
        return len(self.code) - len(self.code.lstrip())


def pieces(text: str) -> Iterator[Piece]:
    """Whole lines each. Joined, they are `text` again."""
    code = code_only(text)
    structure = DIRECTIVE.sub(lambda match: blank(match[0]), code)
    start = end = depth = 0
    for line in re.findall(r".*\n|.+", text):
        line_start, end = end, end + len(line)
        marks = structure[line_start:end].strip()
        depth += marks.count("{") - marks.count("}")
        if structure[start:end].strip():
            complete = depth == 0 and marks.endswith((";", "}"))
        elif code[start:end].strip():
            complete = not line.rstrip().endswith("\\")
        else:
            complete = not line.strip() and not code_only(text[start:end]).strip()
        if complete:
            yield Piece(text[start:end])
            start = end
    if start < end:
        yield Piece(text[start:])
