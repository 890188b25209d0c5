"""The automatic choice: its errors beside SciPy's best, and what choosing costs."""

import contextlib
import os
from pathlib import Path

import numpy as np
from harness import Row, best_time
from real_data import FILES, split
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.data.functions import franke2d


def _scipy_best(data):
    errors, neighbors = [], 80 if len(data.values) > 1000 else None
    for kernel in ("linear", "thin_plate_spline", "cubic"):
        with contextlib.suppress(np.linalg.LinAlgError):
            model = RBFInterpolator(data.points, data.values, neighbors, kernel=kernel)
            errors.append(data.rmse(model))
    return min(errors)


def _timed(points, values):
    """The model, its time, and the time of one fit with what it chose."""
    seconds, model = best_time(lambda: rbfgui.fit(points, values), 2)
    method, settings = model.report["method"], model.report["parameters"]
    return model, seconds, best_time(lambda: rbfgui.fit(points, values, method, **settings), 2)[0]


def bench_real_data():
    for name, file in FILES.items():
        path = Path(os.environ.get("RBFGUI_DATA", "")) / file
        if not path.is_file():
            print(f"  {name}: set RBFGUI_DATA to a folder that holds {file}")
            continue
        data = split(name, path)
        model, seconds, _ = _timed(data.points, data.values)
        yield Row(f"{name}: held-out RMSE", data.rmse(model))
        yield Row("  over SciPy's best", data.rmse(model) / _scipy_best(data), at_most=1.1)
        yield Row("  time", seconds, "s")


def bench_franke():
    x = np.indices((40, 40)).reshape(2, -1).T / 39
    for count, noise, bound in (
        (4225, 0, 1e-5),
        (4225, 0.05, 0.015),
        (10**6, 0, None),
        (10**6, 0.05, None),
    ):
        data = rbfgui.sample("franke2d", n=count, noise=noise)
        model, seconds, one_fit = _timed(data.points, data.values)
        error = np.sqrt(np.mean((model(x) - franke2d(x)) ** 2))
        yield Row(f"{count:,} sites, noise {noise}: RMSE", error, at_most=bound)
        yield Row("  time", seconds, "s")
        if bound is None:
            yield Row("  choosing over one fit", seconds / one_fit - 1, at_most=10)
