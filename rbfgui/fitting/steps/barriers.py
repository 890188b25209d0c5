"""The step that gives the data their barriers: faults and shores, which nothing may cross.

The later steps and the method find them in `Dataset.barriers`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Opened, Parameter
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.lines import in_one_piece, read_lines, subdivided
from rbfgui.fitting.distributions import Distribution
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.barriers.lines import Lines, checked_lines, lines_state, restore_lines

PARAMETER = Parameter(
    "barriers",
    "sources",
    None,
    "Faults or shores, across which nothing is interpolated: a file of lines or polygons. "
    "For auto, kriging and partition, on maps. May be repeated.",
    unset="none",
    applies=lambda settings, dim: dim == 2,
)

_MARGIN = 0.25
"""Lines are far from the sites if they miss their box, widened by this share on each side."""
_LONGEST_DEGREES = 0.25
"""A line that is straight in degrees bends on the ground, so longer segments are divided."""


@dataclass(frozen=True, eq=False)
class _Placed(Opened):
    lines: Lines


@dataclass(frozen=True, eq=False)
class WithBarriers(Layer):
    """It changes no value, since the method keeps to the lines. It holds them for refits."""

    name: ClassVar[str] = "barriers"
    lines: Lines

    @property
    def opened(self) -> dict[str, Any]:
        return self.inner.opened | {PARAMETER.name: [_Placed(self.lines)]}

    def inner_data(self, data: Dataset) -> Dataset:
        return replace(data, barriers=self.lines)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        return self.inner.distribution(at, progress)

    def left_out(self, data: Dataset, progress: Progress) -> np.ndarray:
        return self.inner.left_out(self.inner_data(data), progress)

    def own_state(self) -> State:
        return {"lines": lines_state(self.lines)}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> WithBarriers:
        return cls(inner, restore_lines(state["lines"]))


def barriers_of(surface: Surface) -> Lines:
    """Its lines in the file's coordinates. After them the method's own include the breaklines."""
    count = sum(len(x.lines) for x in surface.layers if isinstance(x, WithBarriers))
    own = replace(surface.core.coordinates, frame=None)
    return tuple(map(own.outward, surface.core.barriers[:count]))


def refusal(method: str, data: Dataset) -> str | None:
    """Why a fit of `data` by this method cannot have barriers, or None if it can."""
    return method_named("kriging" if method == "auto" else method).barrier_refusal(data.dim)


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    if not (sources := task.options[PARAMETER.name]):
        return proceed(task, progress)
    if reason := refusal(task.method, task.data):
        raise InputError(reason)
    if task.coordinates.flat_dim != 2:
        raise InputError(
            "These sites span so much of the globe that they are fitted on the sphere, where there "
            "are no barriers. Set the distances to degrees, or leave out the barriers."
        )
    if isinstance(sources[0], _Placed):
        lines = sources[0].lines
    else:
        lines = _lines_of(sources, task.data, progress.quiet())
        if _are_far(lines, task.data):
            note = Remark(
                "unused barriers",
                "The barriers lie far from all the sites, so the fit does not use them. If that is "
                "a surprise, check that both are in one coordinate system.",
            )
            return proceed(task, progress).having_chosen(barriers=None).annotated([note])

    def laid(outcome: Outcome) -> Outcome:
        plain = [x.tolist() if isinstance(x, np.ndarray) else x for x in sources]
        if isinstance(sources[0], _Placed):
            plain = [line.tolist() for line in lines]
        layer = WithBarriers(outcome.surface, lines)
        return outcome.with_surface(layer).having_chosen(barriers=plain)

    outcome = proceed(task.with_data(replace(task.data, barriers=lines)), progress.converting(laid))
    segments = counted(sum(len(line) - 1 for line in lines), "segment")
    return laid(outcome).annotated([], barriers=f"{counted(len(lines), 'line')} of {segments}")


def _lines_of(sources: Sequence[Any], data: Dataset, progress: Progress) -> Lines:
    given: list[Any] = []
    for source in sources:
        if isinstance(source, str):
            given += read_lines(source, data, progress)
        else:
            given += list(source) if np.ndim(source) == 3 else [source]
    lines, own = checked_lines(given), data.coordinates
    if not own.degrees:
        return lines
    if any(np.abs(line[:, own.degrees[1]]).max() > 90 for line in lines):
        raise InputError(
            f"The data are in degrees, and a barrier has a latitude beyond 90. Give its vertices "
            f"as {', '.join(own.names)}, or in a file that names its coordinate system."
        )
    longest = max(_LONGEST_DEGREES, float(np.ptp(data.bounds, axis=0).max()) / 20)
    return checked_lines(subdivided(in_one_piece(line, own), longest) for line in lines)


def _are_far(lines: Lines, data: Dataset) -> bool:
    """Whether they neither come near the sites nor go round them, as a lake's shore does."""
    import shapely

    margin = _MARGIN * np.ptp(data.bounds, axis=0)
    box = shapely.box(*(data.bounds[0] - margin), *(data.bounds[1] + margin))
    shapes = [shapely.LineString(line) for line in lines]
    if shapely.intersects(box, shapes).any():
        return False
    enclosed = shapely.get_parts(shapely.polygonize([shapely.union_all(shapes)]))
    return not shapely.intersects(box, enclosed).any()


STEP = Step(_run, (PARAMETER,), (WithBarriers,))
