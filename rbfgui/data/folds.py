"""The one splitter: which sites are held out together, wherever a fit is judged by refits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Flags, Ints
from rbfgui.core.progress import Progress


@dataclass(frozen=True)
class Folds:
    kind: str
    """What a fold holds out: "sites" at random, "lines" (stretches of them) or "blocks"."""
    fold_of: Ints
    """The fold (N,) that holds out each site, counted from 0."""
    used: int
    """How many of the folds are gone through."""

    @classmethod
    def of(cls, kind: str, fold_of: Ints) -> Folds:
        return cls(kind, fold_of, int(fold_of.max()) + 1)

    @classmethod
    def at_random(cls, sites: int, folds: int) -> Folds:
        return cls.of("sites", np.random.default_rng(0).permutation(sites) % min(folds, sites))

    @property
    def count(self) -> int:
        return int(self.fold_of.max()) + 1

    def first(self, folds: int) -> Folds:
        return replace(self, used=min(folds, self.used))

    def enough_for(self, sites: int) -> Folds:
        """Only the first folds, which together hold out so many sites."""
        held = np.cumsum(np.bincount(self.fold_of))
        return self.first(int(np.searchsorted(held, sites)) + 1)

    def __iter__(self) -> Iterator[Flags]:
        """For each fold that is used, a mask (N,) of the sites that it holds out."""
        return (self.fold_of == fold for fold in range(self.used))

    def with_progress(self, progress: Progress) -> Iterator[tuple[Flags, Progress]]:
        """Each mask with its share of the progress, which passes on no partial results."""
        for index, held in enumerate(self):
            part = progress.part(index / self.used, (index + 1) / self.used)
            yield held, part.without_partials()
