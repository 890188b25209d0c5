"""A few sites placed by hand, and their fit taken apart: kernel, bumps and cardinal function."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rbfgui.charts import GREY, Chart, Series, colour_of
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.functions import halton
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.methods.base.rbf import DEGREE, EPSILON, KERNEL, SMOOTHING
from rbfgui.methods.base.spline import Spline
from rbfgui.numerics.kernels import KERNELS, kernel_matrix

PARAMETERS = (
    replace(KERNEL, default="gaussian"),
    replace(EPSILON, default=6.0, slider=(0.1, 100.0)),
    replace(DEGREE, high=6),
    replace(SMOOTHING, slider=(1e-6, 10.0)),
)
FIT_COLOUR, CHOSEN_COLOUR = colour_of(0), colour_of(1)

_MOST_SITES = 60
_NEAREST = 1e-3
"""Two sites in one place have no interpolant."""
_LINE_POINTS, _MAP_SIDE = 400, 120


@dataclass(frozen=True, eq=False)
class Sketch:
    """Sites (N, d) in the unit interval or square, with values from −1 to 1."""

    points: Floats
    values: Floats
    given: dict[str, Any] = field(default_factory=dict)
    chosen: int | None = None
    """The site whose bump and cardinal function are shown."""

    @classmethod
    def starter(cls, dim: int) -> Sketch:
        points = halton(7 if dim == 1 else 12, dim)
        return cls(points, np.round(0.8 * np.cos(7 * points - 2).prod(axis=1), 2), chosen=5)

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @property
    def settings(self) -> dict[str, Any]:
        """For the dense method. Unless asked for, there is no more polynomial than is needed."""
        settings = resolve(PARAMETERS, self.given, "a sketch")
        kernel = KERNELS[settings["kernel"]]
        if settings["degree"] is None:
            settings["degree"] = kernel.min_degree
        return settings if kernel.has_shape else settings | {"epsilon": 1.0}

    def with_site(self, point: Floats, value: float, site: int | None = None) -> Sketch:
        """With a new site, or with `site` moved. It is kept in bounds, and off the others."""
        site = len(self.values) if site is None else site
        if site >= _MOST_SITES:
            raise InputError(f"There is room for {_MOST_SITES} sites. Delete some first.")
        point, rest = np.clip(point, 0, 1), self.without(site)
        if (np.linalg.norm(rest.points - point, axis=1) < _NEAREST).any():
            return self
        points = np.insert(rest.points, site, point, axis=0)
        values = np.insert(rest.values, site, np.clip(value, -1, 1))
        return replace(self, points=points, values=values, chosen=site)

    def without(self, site: int) -> Sketch:
        kept = np.arange(len(self.values)) != site
        return replace(self, points=self.points[kept], values=self.values[kept], chosen=None)


@dataclass(frozen=True)
class Anatomy:
    """Fields are given on an even grid of the unit interval, or of the square as [y, x]."""

    fitted: Floats
    cardinal: Floats | None
    """The fit to 1 at the chosen site and 0 at the others."""
    line_y: float | None
    """In 2-D, the line along which the charts are cut."""
    charts: list[Chart]
    condition: float
    warnings: list[str]


def dissect(sketch: Sketch, progress: Progress = SILENT) -> Anatomy:
    """`sketch` has at least one site."""
    fit = fit_sites("dense", sketch.points, sketch.values, sketch.settings, progress)
    line = nodes = np.linspace(0, 1, _LINE_POINTS)[:, None]
    line_y, shape = None, [_LINE_POINTS]
    if sketch.dim == 2:
        line_y = 0.5 if sketch.chosen is None else float(sketch.points[sketch.chosen, 1])
        line = np.column_stack([line, np.full(_LINE_POINTS, line_y)])
        shape = [_MAP_SIDE, _MAP_SIDE]
        nodes = np.indices(shape).reshape(2, -1)[::-1].T / (_MAP_SIDE - 1)
    along = "x" if line_y is None else "x, along the dashed line"
    charts = [_kernel_chart(sketch), Chart(along, "", _bumps(fit, line, sketch.chosen))]
    cardinal = None
    if sketch.chosen is not None:
        unit = (np.arange(len(sketch.values)) == sketch.chosen).astype(float)
        response = fit_sites("dense", sketch.points, unit, sketch.settings, progress)
        cardinal = response.evaluate(nodes).reshape(shape)
        on_line = np.flatnonzero(np.all(sketch.points[:, 1:] == line[0, 1:], axis=1))
        series = [
            Series("cardinal function", line[:, 0], response.evaluate(line), "line", CHOSEN_COLOUR),
            Series("", sketch.points[on_line, 0], unit[on_line], "dots", GREY),
        ]
        charts.append(Chart(along, "", series))
    fitted, solution = fit.evaluate(nodes).reshape(shape), fit.solution
    return Anatomy(fitted, cardinal, line_y, charts, solution.facts["condition"], solution.warnings)


def _kernel_chart(sketch: Sketch) -> Chart:
    kernel, epsilon = KERNELS[sketch.settings["kernel"]], sketch.settings["epsilon"]
    offsets = np.linspace(-1, 1, 2 * _LINE_POINTS + 1)
    curve = Series("", offsets, kernel(epsilon * np.abs(offsets)), "line", colour_of(2))
    radius = f"r = {epsilon:.3g} |d|" if kernel.has_shape else "r = |d|"
    return Chart("distance d", "", [curve], title=f"φ = {kernel.formula},  {radius}")


def _bumps(fit: MethodFit, line: Floats, chosen: int | None) -> list[Series]:
    """Each weighted kernel, the polynomial if there is one, and their sum."""
    spline, working, x = fit.solution.expansion, fit.coordinates.inward(line), line[:, 0]
    assert isinstance(spline, Spline)
    bumps = kernel_matrix(spline.kernel, spline.epsilon, working, spline.centers) * spline.weights
    series = [
        Series("weighted bumps", x, bump, "dashed", GREY, in_legend=site == 0)
        for site, bump in enumerate(bumps.T)
    ]
    if spline.basis.size:
        tail = spline.basis.evaluate(spline.coefficients, working)
        series.append(Series("polynomial", x, tail, "line", colour_of(4)))
    if chosen is not None:
        name = f"weight {spline.weights[chosen]:.3g}".replace("-", "−")
        series.append(Series(name, x, bumps[:, chosen], "line", CHOSEN_COLOUR))
    return [*series, Series("their sum", x, fit.evaluate(line), "line", FIT_COLOUR)]
