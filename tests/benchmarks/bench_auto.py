"""The default call: its errors and intervals on surveys, and its speed beside SciPy's."""

import os
from pathlib import Path

import numpy as np
from harness import Row, best_time, isolated
from real_data import SPLITS, flight_lines, split
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

import rbfgui
from rbfgui.core.parameters import resolve
from rbfgui.core.progress import SILENT
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import franke2d, halton
from rbfgui.fitting.auto import splines


def _geometric_mean(ratios):
    return float(np.exp(np.mean(np.log(ratios))))


def _grid(side):
    return np.indices((side, side)).reshape(2, -1).T / (side - 1)


def _time_over_search(data):
    """The default's model, and its time over that of the search for a kernel alone."""
    open_settings = resolve(splines.PARAMETERS, {}, "auto")
    seconds, model = best_time(lambda: rbfgui.fit(data.points, data.values), 2)
    alone, _ = best_time(
        lambda: splines.searched(Dataset(data.points, data.values), open_settings, SILENT), 2
    )
    return model, seconds / alone


def bench_surveys():
    definitions = Path(os.environ.get("RBFGUI_DATA", "")) / "splits.py"
    if not definitions.is_file():
        print("  set RBFGUI_DATA to a folder that holds splits.py and its data")
        return
    ratios, crps = {True: [], False: []}, []
    for name, expected in SPLITS.items():
        data = split(name, definitions)
        model, slower = _time_over_search(data)
        scores = data.scores(model)
        ratios[expected.has_gaps].append(scores.rmse / expected.search_rmse)
        crps.append(scores.crps / expected.process_crps)
        least, most = (85, None) if expected.has_gaps else (90, 99)
        yield Row(f"{name}: RMSE over the search's", ratios[expected.has_gaps][-1], at_most=1.1)
        yield Row("  within 95 % intervals", 100 * scores.coverage, "%", most, least)
        yield Row("  time over the search's", slower, at_most=2)
    yield Row("across gaps (the aim is 0.90)", _geometric_mean(ratios[True]), at_most=0.96)
    yield Row("at single sites", _geometric_mean(ratios[False]), at_most=1.01)
    yield Row("CRPS over a Gaussian process's", _geometric_mean(crps), at_most=0.85)


def bench_made_up():
    data = flight_lines()
    ours = data.rmse(rbfgui.fit(data.points, data.values))
    triangles = data.rmse(LinearNDInterpolator(data.points, data.values))
    yield Row("between flight lines: RMSE over that of triangles", ours / triangles, at_most=0.5)
    for noise, bound in ((0, 1e-6), (0.05, 0.010)):
        sample, x = rbfgui.sample("franke2d", n=4225, noise=noise), _grid(40)
        errors = rbfgui.fit(sample.points, sample.values)(x) - franke2d(x)
        yield Row(f"franke2d, noise {noise}: RMSE", np.sqrt(np.mean(errors**2)), at_most=bound)


def _terrain(x):
    """Waves of all lengths down to the spacing of a million sites, as rough as Brownian motion."""
    rng, heights = np.random.default_rng(0), np.zeros(len(x))
    for number in np.geomspace(5, 5000, 40):
        angle, phase = rng.uniform(0, 2 * np.pi, 2)
        heights += np.sin(number * x @ [np.cos(angle), np.sin(angle)] + phase) / number**0.5
    return heights


def _scipy(points, values):
    return RBFInterpolator(points, values, kernel="quintic", neighbors=30)


def _million(fit, truth, noise, count=10**6):
    """The times to fit and to fill a 500 x 500 grid, and the RMSE there."""
    points, x = halton(count, 2), _grid(500)
    values = truth(points) + noise * np.random.default_rng(0).normal(size=count)
    fit(points[:3000], values[:3000])(x[:3000])
    fitting, model = best_time(lambda: fit(points, values), 2)
    filling, predicted = best_time(lambda: model(x), 2)
    return fitting, filling, np.sqrt(np.mean((predicted - truth(x)) ** 2))


def bench_default_call():
    peer = sum(isolated(_million, _scipy, franke2d, 0)[0][:2])
    yield Row("SciPy, 30 neighbours: 1,000,000 sites and a 500 x 500 grid", peer, "s")
    for name, noise, least, aim in (("clean", 0, 12, 15), ("noisy", 0.05, 1, 5)):
        (fitting, filling, error), memory = isolated(_million, rbfgui.fit, franke2d, noise)
        yield Row(f"rbfgui.fit(x, f) and the grid: {name}", fitting + filling, "s")
        faster = peer / (fitting + filling)
        yield Row(f"  times faster than SciPy (the aim is {aim})", faster, at_least=least)
        yield Row("  the same for the fit alone", peer / fitting)
        yield Row("  RMSE", error)
        yield Row("  peak memory", memory, "MB", at_most=2048)
