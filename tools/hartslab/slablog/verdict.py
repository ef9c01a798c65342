"""What slabcheck and slabview say of a log. It is `ok` only if there is nothing else to say."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from .rules import Rule, Suspicion, Violation, counted

_MOST_OF_A_LABEL = 100


class Finding(NamedTuple):
    line: int
    rule: Rule | None  # None for a part that goes unchecked
    text: str
    is_failure: bool  # if not, it is a caution
    suspicion: Suspicion | None = None

    @property
    def label(self) -> str:
        return self.rule.label if self.rule else "unchecked"


class Verdict:
    """A method that is given no line takes the one that is being read."""

    def __init__(self, strict: bool) -> None:
        self.strict = strict
        self.line = 0
        self.totals: Counter[str] = Counter()
        # The first broken rule. The model may be wrong after it, so no later one is reported.
        self.broken: Finding | None = None
        # Possible near misses since the last whole passage, by the rule that each would explain.
        self.suspects: dict[Rule, Violation] = {}
        self._others: list[Finding] = []
        self._counts: Counter[str] = Counter()  # by label, with those that are not kept

    def breaks(self, violation: Violation) -> None:
        if not self.broken:
            violation = self.suspects.get(violation.rule, violation)
            self.broken = Finding(violation.line or self.line, violation.rule,
                                  violation.explanation, True, violation.suspicion)

    def kernel_fails(self, rule: Rule, text: str, line: int = 0) -> None:
        self._add(Finding(line or self.line, rule, text, True))

    def grader_minds(self, rule: Rule, text: str, line: int = 0) -> None:
        """A fault that does no harm, but for which the course's grader fails a run."""
        if self.strict:
            self.breaks(Violation(rule, text, line))
        elif not self.broken and not self._counts[rule.label]:
            self._add(Finding(line or self.line, rule, text, False))

    def unchecked(self, text: str, line: int = 0) -> None:
        if not self.broken:
            self._add(Finding(line or self.line, None, text, False))

    def _add(self, finding: Finding) -> None:
        self._counts[finding.label] += 1
        if self._counts[finding.label] <= _MOST_OF_A_LABEL:
            self._others.append(finding)

    def count(self, what: str) -> None:
        if not self.broken:
            self.totals[what] += 1

    @property
    def findings(self) -> list[Finding]:
        found = [self.broken, *self._others] if self.broken else self._others
        return sorted(found, key=lambda finding: finding.line)

    @property
    def word(self) -> str:
        if any(finding.is_failure for finding in self.findings):
            return "failed"
        return "caution" if self.findings else "ok"

    @property
    def has_checked_something(self) -> bool:
        return any(self.totals[key] for key in ("cache", "compared", "picked up"))

    def summary(self) -> str:
        totals = self.totals
        dumps = totals["compared"] + totals["picked up"]
        parts = [f"{counted(totals['allocation'], 'allocation')}, "
                 f"{counted(totals['free'], 'free')} and {counted(dumps, 'dump')} checked"]
        if self.broken:
            parts[0] += " before a rule was broken"
        if totals["skipped"]:
            parts.append(f"{counted(totals['skipped'], 'operation')} not checked")
        parts += [f"{count - _MOST_OF_A_LABEL:,} more of the kind {label} are not listed"
                  for label, count in self._counts.items() if count > _MOST_OF_A_LABEL]
        remarks = ["strict"] if self.strict else []
        remarks += dict.fromkeys(finding.label for finding in self.findings)
        headline = f"{self.word} ({', '.join(remarks)})" if remarks else self.word
        return f"{headline}: {'; '.join(parts)}"
