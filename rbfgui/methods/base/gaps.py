"""Wide gaps between the sites. None are found until `data.gaps` takes this over."""

from typing import NamedTuple

from rbfgui.core.arrays import Flags, Floats


class Gaps(NamedTuple):
    folds: list[Flags]
    kind: str


def gaps_of(points: Floats) -> Gaps | None:
    return None
