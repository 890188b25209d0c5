"""The free-mesh transform of the 3-D Franke function, from random sites to other random points.

The paper plots its results and prints only its closing claim. The other rows are compared with a
separate, plain implementation of its Algorithm 1.
"""

from collections.abc import Iterator

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke3d
from rbfgui.methods.base.fit import fit_sites
from rbfgui.studies.papers.comparison import Comparison

CITATION = "Challacombe, A N-body solver for free mesh interpolation"

_MEASURES = ("boxes", "RMS error", "largest error")
_REFERENCE = {  # by order, and the power of 8 that is the number of sites
    (4, 5): (585, 1.3e-4, 1.5e-2),
    (8, 5): (73, 8.7e-5, 1.2e-2),
    (12, 5): (72, 2.6e-5, 3.8e-3),
    (4, 6): (4680, 5.8e-6, 5.3e-4),
    (8, 6): (585, 4.0e-7, 6.6e-5),
    (12, 6): (584, 7.6e-9, 1.2e-6),
}
_CLAIM = (1000, 1e-11, 1e-8)


def _measure(order: int, power: int, tol: float, progress: Progress) -> tuple[float, ...]:
    sites, x = np.random.default_rng(0).random((2, 8**power, 3))
    settings = {"order": order, "tol": tol, "oversampling": 1, "blend": False}
    fit = fit_sites("octree", sites, franke3d(sites), settings, progress.part(0, 0.9))
    errors = fit.evaluate(x, progress.part(0.9, 1)) - franke3d(x)
    rms, largest = np.sqrt(np.mean(errors**2)), np.abs(errors).max()
    return fit.solution.facts["boxes"], float(rms), float(largest)


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    rows = [
        ("Reference run", order, power, 1e-12, expected, 3)
        for (order, power), expected in _REFERENCE.items()
        if full or (order, power) != (12, 6)
    ]
    if full:
        rows.append(("Closing claim", 16, 7, 1e-11, _CLAIM, 1))
    for index, (table, order, power, tol, expected, factor) in enumerate(rows):
        case = f"order {order}, N = {8**power:,}"
        part = progress.part(index / len(rows), (index + 1) / len(rows), case).without_partials()
        found = _measure(order, power, tol, part)
        for measure, printed, ours in zip(_MEASURES, expected, found, strict=True):
            yield Comparison.at_most(table, f"{case}, {measure}", printed, ours, factor)
