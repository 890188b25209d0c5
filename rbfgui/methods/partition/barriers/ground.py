"""A problem's barriers with its sites among them, and the blank blocks that have no site."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark
from rbfgui.methods.base.interface import Expansion, Problem
from rbfgui.methods.base.subdivision import Structure
from rbfgui.numerics.barriers.blocks import ON_A_LINE, OUTSIDE, Blocks, tolerance_for
from rbfgui.numerics.barriers.lines import lines_state, restore_lines
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

_NEIGHBOURS = 12
FEW_SITES = 6
"""A block with fewer sites than this says little of how its values vary."""


class Ground:
    """`sites` are the `given` ones, but that those on a line have stepped to one side of it."""

    def __init__(self, blocks: Blocks, given: Floats, sites: Floats) -> None:
        self.blocks, self._given, self.sites = blocks, given, sites
        self.block_of_site = np.maximum(blocks.of(sites), OUTSIDE)
        self.counts = np.bincount(self.block_of_site, minlength=blocks.count)
        moved = (given != sites).any(axis=1)
        self._stepped = dict(zip(map(tuple, given[moved]), sites[moved], strict=True))

    @classmethod
    def of(cls, problem: Problem, progress: Progress) -> Ground:
        progress.update(0, "Tracing the barriers")
        blocks = Blocks(problem.barriers, tolerance_for(problem.points, problem.barriers))
        progress.check()
        return cls(blocks, problem.points, _off_the_lines(blocks, problem, progress))

    @property
    def divides_sites(self) -> bool:
        """Whether a line enters the sites' convex hull. If none does, all sites see each other."""
        import shapely

        hull = shapely.convex_hull(shapely.linestrings(np.vstack([self.sites, self.sites[:1]])))
        shapely.prepare(hull)
        return bool(shapely.intersects(hull, shapely.linestrings(self.blocks.segments)).any())

    def has_sites(self, block: Ints) -> Flags:
        return (block != ON_A_LINE) & (self.counts[block] > 0)

    def placed(self, x: Floats) -> tuple[Floats, Ints]:
        """The points and their blocks. One on a line steps to a side that has sites, if any has."""
        block = self.blocks.of(x)
        if len(on_line := np.flatnonzero(block == ON_A_LINE)):
            places, blocks = self.blocks.beside(x[on_line])
            chosen = places[np.arange(len(on_line)), self.has_sites(blocks).argmax(axis=1)]
            own = [self._stepped.get(tuple(x[i]), p) for i, p in zip(on_line, chosen, strict=True)]
            x = x.copy()
            x[on_line] = own
            block[on_line] = self.blocks.of(x[on_line])
        return x, block

    def where_known(
        self,
        function: Callable[[Floats, Progress], Floats],
        x: Floats,
        progress: Progress,
        shape: tuple[int, ...] = (),
    ) -> Floats:
        """`function` at the points, off the lines; NaN in the blocks without sites."""
        x, known, out = x.copy(), np.empty(len(x), dtype=bool), np.full((len(x), *shape), np.nan)

        def place(start: int, stop: int) -> None:
            x[start:stop], block = self.placed(x[start:stop])
            known[start:stop] = self.has_sites(block)

        run_chunks(place, len(x), 10_000, progress.part(0, 0.1))
        if known.any():
            out[known] = function(x[known], progress.part(0.1, 1))
        return out

    @property
    def notes(self) -> list[str]:
        notes: list[str] = []
        if empty := int((self.counts == 0).sum()):
            areas = "an area that has" if empty == 1 else f"{empty:,} areas that have"
            text = f"The barriers close off {areas} no site. The surface is blank there."
            notes.append(Remark("blank blocks", text))
        few = int(((self.counts > 0) & (self.counts < FEW_SITES)).sum())
        if few and np.count_nonzero(self.counts) > 1:
            areas = "an area that has" if few == 1 else f"{few:,} areas that have"
            text = (
                f"The barriers close off {areas} fewer than {FEW_SITES} sites. "
                "The surface and its standard error are little more than a guess there."
            )
            notes.append(Remark("sparse blocks", text))
        if self._stepped:
            text = (
                f"A barrier passes through {len(self._stepped):,} of the sites. "
                "Each counts on the side where the nearest value is most like its own."
            )
            notes.append(Remark("sites on barriers", text))
        return notes

    def state(self) -> State:
        return {"lines": lines_state(self.blocks.lines), "given": self._given, "sites": self.sites}

    @classmethod
    def restore(cls, state: State) -> Ground:
        lines, given, sites = restore_lines(state["lines"]), state["given"], state["sites"]
        if not (lines and len(sites) and are_floats((len(sites), 2), given, sites)):
            raise ValueError("its barriers and sites do not fit together")
        return cls(Blocks(lines, tolerance_for(given, lines)), given, sites)


def are_floats(shape: tuple[int, ...], *arrays: Floats) -> bool:
    return all((a.dtype, a.shape) == (np.float64, shape) and np.isfinite(a).all() for a in arrays)


def _off_the_lines(blocks: Blocks, problem: Problem, progress: Progress) -> Floats:
    """Move each site on a line to the side where the nearest value in sight is most like its own.

    Where none is in sight it prefers a block with sites, and then the inside of a ring.
    """
    sites, block = problem.points.copy(), blocks.of(problem.points)
    on_line, clear = np.flatnonzero(block == ON_A_LINE), np.flatnonzero(block != ON_A_LINE)
    if not len(on_line):
        return sites
    tree = build_tree(sites[clear], 32, progress=progress) if len(clear) else None

    def move(start: int, stop: int) -> None:
        own = on_line[start:stop]
        places, sides = blocks.beside(sites[own])
        misfit = np.full(sides.shape, np.inf)
        if tree is not None:
            for other in clear[nearest(tree, sites[own], _NEIGHBOURS)[1]].T[::-1]:
                ends = np.repeat(sites[other], sides.shape[1], axis=0)
                is_seen = blocks.walls.crossings(places.reshape(-1, 2), ends).segment < 0
                difference = np.abs(problem.values[other] - problem.values[own])
                misfit = np.where(is_seen.reshape(sides.shape), difference[:, None], misfit)
        keys = (sides == OUTSIDE, ~np.isin(sides, block[clear]), misfit, sides == ON_A_LINE)
        sites[own] = places[np.arange(len(own)), np.lexsort(keys)[:, 0]]

    run_chunks(move, len(on_line), 200, progress.quiet())
    return sites


class Fenced(Expansion):
    """A surface among barriers: `inner` where a block has sites, and NaN elsewhere."""

    def __init__(self, ground: Ground, inner: Expansion) -> None:
        self.ground, self.inner = ground, inner

    @property
    def dim(self) -> int:
        return 2

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self.ground.where_known(self.inner.evaluate, x, progress)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        return self.ground.where_known(self.inner.gradient, x, progress, (2,))

    def std(self, x: Floats, progress: Progress) -> Floats:
        return self.ground.where_known(self.inner.std, x, progress)

    def structure(self) -> Structure | None:
        return self.inner.structure()

    def state(self) -> State:
        return {"ground": self.ground.state(), "inner": self.inner.state()}


def restorer(
    plain: Callable[[State], Expansion], lifted: Callable[[State, Ground], Expansion]
) -> Callable[[State], Expansion]:
    """The `Method.restore` of a method that has these two kinds of surface."""

    def restore(state: State) -> Expansion:
        if "ground" not in state:
            return plain(state)
        ground, own = Ground.restore(state["ground"]), state["inner"]
        inner = lifted(own, ground) if "balls" in own else plain(own)
        if inner.dim != 2:
            raise ValueError("it has barriers, but is not a map")
        return Fenced(ground, inner)

    return restore
