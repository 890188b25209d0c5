"""Our numbers beside a paper's, and an honest count of how they stand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["matched", "better", "holds", "MISSED"]

_COUNTED: dict[Verdict, str] = {
    "matched": "Printed values matched",
    "better": "Printed values bettered, by more than a match allows",
    "holds": "Properties checked, which are no match of a printed value",
    "MISSED": "Missed",
}


@dataclass(frozen=True)
class Comparison:
    table: str
    case: str
    printed: float | None
    """None where the paper prints no such number."""
    ours: float
    verdict: Verdict
    rule: str
    """What it was judged by, such as "within a factor of 1.5"."""

    @property
    def cells(self) -> tuple[str, str, str, str, str]:
        """The case, the printed number, ours, the verdict and the rule, as they are shown."""
        return self.case, _written(self.printed), _written(self.ours), self.verdict, self.rule

    @classmethod
    def of_value(
        cls, table: str, case: str, printed: float, ours: float, met: bool, rule: str
    ) -> Comparison:
        return cls(table, case, printed, ours, "matched" if met else "MISSED", rule)

    @classmethod
    def of_cost(
        cls, table: str, case: str, printed: float, ours: float, factor: float
    ) -> Comparison:
        """An error or a count of iterations, of which less is better."""
        rule = f"within a factor of {factor:g}"
        if ours < printed / factor:
            return cls(table, case, printed, ours, "better", rule)
        return cls.of_value(table, case, printed, ours, ours <= factor * printed, rule)

    @classmethod
    def of_property(
        cls, table: str, case: str, printed: float | None, ours: float, met: bool, rule: str
    ) -> Comparison:
        """A check that does not rest on the printed value, or that was used to set up the run."""
        return cls(table, case, printed, ours, "holds" if met else "MISSED", rule)


def _written(number: float | None) -> str:
    return "" if number is None else f"{number:,}" if isinstance(number, int) else f"{number:.5g}"


@dataclass(frozen=True)
class Skipped:
    """A part of a paper that was not computed."""

    what: str
    reason: str

    def __str__(self) -> str:
        return f"{self.what} ({self.reason})"


NEEDS_FULL = "only at the full sizes"


def tally(comparisons: Iterable[Comparison]) -> list[str]:
    """One line for each verdict, with its count."""
    counts = Counter(comparison.verdict for comparison in comparisons)
    return [f"{text}: {counts[verdict]}" for verdict, text in _COUNTED.items()]
