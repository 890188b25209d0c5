"""One number from a paper, beside ours."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    table: str
    case: str
    printed: float
    ours: float
    rule: str
    """What counts as agreement, such as "≤ 1.5 × printed"."""
    met: bool

    @classmethod
    def at_most(
        cls, table: str, case: str, printed: float, ours: float, factor: float
    ) -> Comparison:
        rule = "≤ printed" if factor == 1 else f"≤ {factor:g} × printed"
        return cls(table, case, printed, ours, rule, bool(ours <= factor * printed))
