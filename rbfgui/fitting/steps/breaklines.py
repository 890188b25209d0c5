"""The step for lines with heights, such as the top of a bank, a shore or a contour.

The method is given more sites along them. If it takes barriers, each line but a contour becomes one
with sites on both sides, so that no slope is carried across it. What the method still misses of a
line is then added in a strip to each side, so that the two sides meet on the line.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark, Remedy, has_kind
from rbfgui.data.cleaning import counted
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.breaklines import (
    Pieces,
    are_contours,
    clear_widths,
    divided,
    extensions,
    with_sites_along,
)
from rbfgui.fitting.covariate_sources import with_columns
from rbfgui.fitting.distributions import Distribution, Limited, Shifted, Widened
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.strips import Strips
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets
from rbfgui.fitting.swings import swing_warning
from rbfgui.fitting.unseen import UnseenGround
from rbfgui.methods.base.registry import method_named

PARAMETER = Parameter(
    "breaklines",
    "bool",
    None,
    "Make the surface meet the lines of a vector file along their whole length, and not only at "
    "their vertices. Usual on maps, unless you fix a smoothing.",
    advanced=True,
    applies=lambda settings, dim: dim == 2,
)

_FINE_PIECES = 4000
"""The misfit is measured at the ends of pieces. They are halved up to three times while they are
fewer than this; more pieces are short already."""
_FEW_SITES = 10
"""With fewer sites off the lines, a method cannot tell how rough the ground is."""
_MOST_PARTED = 5000
"""More segments than this would be slow as barriers, so they hold without a crease."""
_EXTENSION_HALVINGS = 4
"""An extension is as long as the survey is wide, so it is halved this often into pieces."""
_BESIDE = 1e-6
"""The misfit on each side is measured this share of the data's extent from a line."""
_ON_A_BARRIER = 1e-4
"""A segment runs along a barrier if its middle is within this share of the data's extent."""
_STEP = 1e-7
"""The strips' gradient is its difference over this share of the data's extent."""
_ARRAYS = ("ends", "levels", "misfits", "widths")
_AS_POINTS = Remedy({"breaklines": False}, "takes only their vertices", for_fit=True)


@dataclass(frozen=True, eq=False)
class OnLines(Layer):
    """`inner`, plus strips that take it to the lines. The arrays are in flat coordinates."""

    name: ClassVar[str] = "breaklines"
    segments: Floats
    """(S, 2, 3) the two ends of each, with their values."""
    strips: Strips
    unseen: UnseenGround | None = None
    """Only where hardly any sites lie off the lines."""

    def _lift(self, positions: Floats, progress: Progress) -> Floats:
        return self.strips.at(self.core.coordinates.flat(positions), progress)[0]

    def _lifted(self, at: Targets, progress: Progress) -> Floats:
        values = self.inner.evaluate(at, progress)
        lifts, levels = self.strips.at(self.core.coordinates.flat(at.positions), progress)
        return np.where(np.isnan(levels + values), values + lifts, levels)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return np.clip(self._lifted(at, progress), self.kind.low, self.kind.high)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        extent = np.ptp(self.core.bounds, axis=0)
        steps, x = _STEP * np.where(extent > 0, extent, extent.max()), at.positions
        rises = [self._lift(x + h, progress) - self._lift(x - h, progress) for h in np.diag(steps)]
        is_beside = np.isnan(self.strips.at(self.core.coordinates.flat(x), progress)[1])
        own = np.column_stack(rises) / (2 * steps) * is_beside[:, None]  # they step on a line
        slopes = self.inner.gradient(at, progress) + own
        if np.isfinite([self.kind.low, self.kind.high]).any():
            values = self._lifted(at, progress.quiet())
            slopes[(values < self.kind.low) | (values > self.kind.high)] = 0
        return slopes

    def _added_error(self, at: Targets, lifts: Floats) -> Floats:
        """All of a correction is uncertain, and so is ground that no site has seen."""
        unseen = self.unseen.std(self.core.coordinates.flat(at.positions)) if self.unseen else 0.0
        return np.hypot(lifts, unseen)

    def std(self, at: Targets, progress: Progress) -> Floats:
        added = self._added_error(at, self._lift(at.positions, progress))
        return np.hypot(self.inner.std(at, progress), added)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        lifts = self._lift(at.positions, progress)
        wider = Widened(self.inner.distribution(at, progress), self._added_error(at, lifts))
        moved = Shifted(wider, lifts)
        return Limited(moved, self.kind.low, self.kind.high)

    def inner_data(self, data: Dataset) -> Dataset:
        own = replace(self.core.coordinates, frame=None)
        return _prepared(data, own, self.core.method.takes_barriers, SILENT)[0]

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        """A vertex has none, since the rest of its line would give it away."""
        if data.is_vertex.all():
            return np.full(len(data.values), np.nan)
        predicted = self.inner.left_out(self.inner_data(data), progress)[: len(data.values)]
        return np.where(data.is_vertex, np.nan, predicted)

    def own_state(self) -> State:
        strips = {name: getattr(self.strips, name) for name in _ARRAYS}
        return {"segments": self.segments, "unseen": self.unseen and vars(self.unseen), **strips}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> OnLines:
        arrays = [state[name] for name in ("segments", *_ARRAYS)]
        count = len(arrays[1])
        shapes = [(len(arrays[0]), 2, 3), (count, 2, 2), (count, 2), (count, 2, 2), (count,)]
        is_whole = [x.shape for x in arrays] == shapes and all(np.isfinite(x).all() for x in arrays)
        if not (is_whole and count > 1 and inner.core.coordinates.flat_dim == 2):
            raise ValueError("the breaklines' arrays do not fit together")
        unseen = UnseenGround.restore(state["unseen"]) if state.get("unseen") else None
        return cls(inner, arrays[0], Strips(*arrays[1:]), unseen)


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    data, wanted = task.data, task.options[PARAMETER.name]
    if task.is_component or task.coordinates.flat_dim != 2 or not len(data.segments):
        return proceed(task, progress)
    if not (wanted or (wanted is None and not task.given.get("smoothing"))):
        return proceed(task, progress).having_chosen(breaklines=False)
    named = {x.casefold() for x in task.options["covariates"] or [] if isinstance(x, str)}
    if named and data.kept_origin:  # the sites along the lines need these columns too
        data = with_columns(data, [x for x in data.table.names if x.casefold() in named])
    own = task.coordinates
    points = own.flat(data.positions)
    can_part = task.method == "auto" or method_named(task.method).takes_barriers
    more, pieces, beyond = _prepared(data, own, can_part, progress)
    outcome = proceed(task.with_data(more), progress.part(0, 0.95))
    for _ in range(_EXTENSION_HALVINGS):
        beyond = beyond.halved(np.ones(len(beyond.sites), dtype=bool))
    pieces = Pieces(
        np.vstack([pieces.sites, beyond.sites]), np.vstack([pieces.shares, beyond.shares])
    )
    widths = clear_widths(own.flat(more.positions), pieces.ends(points), progress)
    is_parted = len(more.barriers) > len(data.barriers)
    strips = _strips(outcome.surface, data, own, pieces, widths, is_parted, progress.part(0.95, 1))
    segments = np.column_stack([points, data.values])[data.segments]
    note = Remark(
        "breaklines",
        "The surface meets the data's lines along their whole length "
        f"({counted(len(segments), 'segment')}){', and may crease there' * is_parted}.",
        _AS_POINTS,
    )
    # The method's remarks on barriers would speak of lines that the user did not give as such.
    dropped = ["sites on barriers", *([] if data.barriers else ["sparse blocks", "blank blocks"])]
    notes = [x for x in outcome.solution.notes if not any(has_kind([x], k) for k in dropped)]
    unseen = None
    if is_parted and np.count_nonzero(~data.is_vertex) < _FEW_SITES:
        along = pieces.shares[:, 0] < 1  # and not on the extensions
        unseen = _unseen(data, own, pieces.take(along))
        notes.append(
            "There are hardly any sites off the lines, so nothing tells how rough the ground "
            "between them is. Standard errors there are a guess from the lines' heights."
        )
    outcome = replace(outcome, solution=replace(outcome.solution, notes=notes))
    outcome = outcome.with_surface(OnLines(outcome.surface, segments, strips, unseen))
    # A covariate may rightly take it beyond the values, and so may a summit above its contours.
    may_swing = not (can_part or task.options["covariates"] or are_contours(data).all())
    if may_swing and (warning := swing_warning(outcome.surface, more, progress.quiet())):
        outcome = outcome.warning_of(warning)
    return outcome.annotated([note], sites=len(data.values)).having_chosen(breaklines=True)


def _prepared(
    data: Dataset, own: Coordinates, can_part: bool, progress: Progress
) -> tuple[Dataset, Pieces, Pieces]:
    """The data that the method is given, the pieces of the lines, and their `extensions`."""
    pieces = divided(own.flat(data.positions), data.segments, progress)
    is_parted = ~are_contours(data) & can_part
    if data.barriers and is_parted.any():  # a shore that is a barrier too has only one side
        import shapely

        lines = shapely.STRtree([shapely.LineString(line) for line in data.barriers])
        middles = shapely.points(data.positions[data.segments].mean(axis=1))
        near = _ON_A_BARRIER * np.ptp(data.bounds, axis=0).max()
        is_parted[lines.query(middles, "dwithin", near)[0]] = False
    if is_parted.sum() > _MOST_PARTED - sum(map(len, data.barriers)):
        is_parted[:] = False
    segment_of_piece = np.cumsum(pieces.shares[:, 0] == 0) - 1
    more = with_sites_along(data, own, pieces, is_parted[segment_of_piece])
    if not is_parted.any():
        return more, pieces, pieces.take(np.arange(0))
    points = own.flat(data.positions)
    beyond = extensions(points, data.segments[is_parted])
    lines = (own.outward(ends) for ends in beyond.ends(points))
    return replace(more, barriers=(*more.barriers, *lines)), pieces, beyond


def _unseen(data: Dataset, own: Coordinates, pieces: Pieces) -> UnseenGround | None:
    points, pieces = own.flat(data.positions), _fine(pieces)
    known = np.vstack([points, pieces.ends(points).mean(axis=1)])
    return UnseenGround.between(
        known, np.append(data.values, pieces.ends(data.values).mean(axis=1))
    )


def _fine(pieces: Pieces) -> Pieces:
    for _ in range(3):
        if len(pieces.sites) < _FINE_PIECES:
            pieces = pieces.halved(np.ones(len(pieces.sites), dtype=bool))
    return pieces


def _strips(
    inner: Surface,
    data: Dataset,
    own: Coordinates,
    pieces: Pieces,
    widths: Floats,
    is_parted: bool,
    progress: Progress,
) -> Strips:
    """What `inner` misses of the lines. It is 0 where barriers leave the surface blank."""
    pieces = _fine(pieces)
    widths = np.repeat(widths, len(pieces.sites) // len(widths))
    ends, levels = pieces.ends(own.flat(data.positions)), pieces.ends(data.values)
    # Just short of its ends, a place beside a piece is on the same side of the next piece too.
    within = Pieces(pieces.sites, pieces.shares @ np.array([[0.98, 0.02], [0.02, 0.98]]))
    offset = _BESIDE * float(np.ptp(own.flat(data.positions), axis=0).max())
    misfits = np.empty((len(widths), 2, 2))
    for end in (0, 1):
        if is_parted or data.barriers:
            sides = [within.beside(data, own, end, x) for x in (offset, -offset)]
        else:
            sides = [pieces.as_sites(data, end)]
        found = [x.values - inner.evaluate(Targets.at_sites(x), progress.quiet()) for x in sides]
        misfits[:, end] = np.column_stack(found)
    misfits = np.nan_to_num(misfits)
    # An extension has no values of its own, so there the two sides meet halfway.
    halfway = misfits.mean(axis=2) * (pieces.shares[:, :1] >= 1)
    return Strips(ends, levels - halfway, misfits - halfway[..., None], widths)


def breaklines_of(surface: Surface) -> Floats:
    """The segments (S, 2, 3) that it meets: both ends in the file's coordinates, with values."""
    for layer in surface.layers:
        if isinstance(layer, OnLines):
            ends = layer.segments.reshape(-1, 3)
            positions = replace(surface.core.coordinates, frame=None).outward(ends[:, :2])
            return np.column_stack([positions, ends[:, 2]]).reshape(-1, 2, 3)
    return np.empty((0, 2, 3))


STEP = Step(_run, (PARAMETER,), (OnLines,))
