"""Surveys split into sites to fit and sites to predict, and the scores to beat on them.

The real ones are defined by `splits.py`, which lies beside the data in the folder RBFGUI_DATA.
"""

import runpy
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr


class Expected(NamedTuple):
    has_gaps: bool
    """Whether whole lines, holes or blocks are held out, rather than single sites."""
    search_rmse: float
    """That of the search for a kernel alone."""
    process_crps: float
    """That of gpboost's stationary Matérn process, by maximum likelihood on up to 3,000 sites."""


SPLITS = {
    "glacier/lines": Expected(True, 6.03, 3.504),
    "gravity/blocks": Expected(True, 23.19, 11.25),
    "albatite/holes": Expected(True, 23.03, 10.91),
    "rio/lines": Expected(True, 44.70, 21.58),
    "jacksboro/contours": Expected(True, 27.96, 14.46),
    "glacier/tenth": Expected(False, 0.981, 0.4704),
    "gravity/tenth": Expected(False, 13.36, 6.046),
    "albatite/tenth": Expected(False, 0.04588, 0.0231),
    "rio/tenth": Expected(False, 6.864, 2.881),
    "jacksboro/random": Expected(False, 11.22, 5.484),
    "sic97/own": Expected(False, 55.59, 34.48),
    "walker/tenth": Expected(False, 156.7, 91.26),
}


class Scores(NamedTuple):
    rmse: float
    crps: float
    """The continuous ranked probability score of the normal forecasts."""
    coverage: float
    """The share of values within their 95 % intervals."""


class Split(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    held_points: np.ndarray
    held_values: np.ndarray

    def rmse(self, model):
        return float(np.sqrt(np.mean((model(self.held_points) - self.held_values) ** 2)))

    def scores(self, model):
        std = model.std(self.held_points)
        z = (model(self.held_points) - self.held_values) / std
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        crps = std * (z * (2 * ndtr(z) - 1) + 2 * density - 1 / np.sqrt(np.pi))
        return Scores(self.rmse(model), float(crps.mean()), float(np.mean(np.abs(z) < 1.96)))


def split(name, definitions):
    """`definitions` is the path of `splits.py`."""
    return Split(
        *runpy.run_path(str(definitions))["split"](name if "/" in name else f"{name}/tenth")
    )


def flight_lines(lines=16, each=800):
    """Wobbling lines across the unit square with a little noise, and the truth between them."""
    rng = np.random.default_rng(0)
    x, y = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1, each), np.linspace(0, 1, lines)))
    points = np.column_stack([x, y + 0.002 * np.sin(40 * x + 99 * y)])
    between = rng.uniform(0.005, 0.995, (2000, 2))
    values, truth = (np.sin(5 * p[:, 0]) * np.cos(4 * p[:, 1]) for p in (points, between))
    return Split(points, values + 0.001 * rng.normal(size=len(values)), between, truth)


FILES = {"glacier": "splits.py"}
