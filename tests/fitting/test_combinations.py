"""Every step with every method and kind of coordinates, and with the other steps.

A new step joins by adding an entry to `EXAMPLES`.
"""

import itertools
import pickle
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import rbfgui
from rbfgui.data.folds import Folds
from rbfgui.export.script import python_script
from rbfgui.fitting import OPTIONS, method_choices
from rbfgui.fitting.validation import cross_validate
from rbfgui.project import Project, Survey, Trial, load_project, project_state, save_project

SITES = 160
PLACES = {
    "map": (("easting", "northing"), [329_000, 5_846_000], [900, 700]),
    "degrees": (("longitude", "latitude"), [178.5, 61], [3, 1.2]),  # across 180°
    "unlike": (("x", "y"), [0, 0], [4000, 2]),
}


@dataclass
class Scene:
    """A survey that the examples change. `unit` are its sites within the unit square."""

    folder: Path
    place: str
    unit: np.ndarray
    values: np.ndarray
    columns: dict = field(default_factory=dict)
    reading: dict = field(default_factory=dict)
    fitting: dict = field(default_factory=dict)
    line: list = field(default_factory=list)

    def positions(self, unit):
        _, corner, sides = PLACES[self.place]
        return corner + unit * sides

    def read(self):
        columns = dict(zip(PLACES[self.place][0], self.positions(self.unit).T, strict=True))
        columns |= {"level": self.values, **self.columns}
        table, path = np.column_stack(list(columns.values())), self.folder / "survey.csv"
        if self.line:
            np.savetxt(self.folder / "line.csv", table[self.line, :2], "%.12g", ",")
            self.reading["add"] = [(self.folder / "line.csv", self.values[self.line].mean())]
            table = np.delete(table, self.line, axis=0)
        np.savetxt(path, table, "%.12g", ",", header=",".join(columns), comments="")
        return rbfgui.read(path, coords=[0, 1], value="level", **self.reading)


def with_errors(scene):
    scene.columns["error"] = errors = np.where(np.arange(SITES) % 3, 0.3, 1.5)
    scene.values += errors * np.random.default_rng(1).normal(size=SITES)
    scene.reading["errors"] = "error"


def with_limits(scene):
    scene.values = np.clip(scene.values, 30, None)
    scene.fitting["limits"] = (30, None)


def with_a_suspect(scene):
    scene.values[np.abs(scene.unit - 0.4).sum(axis=1).argmin()] += 400
    scene.fitting["isolate_suspects"] = True


def with_a_period(scene):
    scene.values = (2 * scene.values + 260) % 360  # so that they cross north
    scene.fitting["period"] = 360


def on_a_log_scale(scene):
    scene.fitting["transform"] = "log"


def with_skewed_values(scene):
    scene.values = 30 * np.exp((scene.values - 30) / 22)
    scene.fitting["transform"] = "skewed"


def with_a_covariate(scene):
    """A raster of hills that are too small for the sites to show."""
    along = np.linspace(-0.1, 1.1, 61)
    hills = np.sin(40 * along) * np.cos(35 * along)[:, None]
    scene.values = scene.values + 5 * RegularGridInterpolator((along, along), hills.T)(scene.unit)
    (west, south), (east, north) = scene.positions(np.array([[-0.1], [1.1]]))
    header = f"DSAA\n61 61\n{west} {east}\n{south} {north}\n-1 1"
    np.savetxt(scene.folder / "hills.grd", hills, header=header, comments="")
    scene.fitting["covariates"] = [scene.folder / "hills.grd"]


def with_a_barrier(scene):
    """A fault that enters from the west, and dies out in the middle."""
    u, v = scene.unit.T
    scene.values = scene.values + 30 * np.maximum(0.6 - u, 0) * (v > 0.52)
    scene.fitting["barriers"] = [scene.positions(np.array([[-0.2, 0.52], [0.6, 0.52]]))]


def with_a_breakline(scene):
    """Four of the sites, from west to east, become the vertices of a line."""
    wanted = [[0.2, 0.8], [0.27, 0.82], [0.34, 0.8], [0.41, 0.82]]
    scene.line = [np.abs(scene.unit - place).sum(axis=1).argmin() for place in wanted]
    scene.fitting["breaklines"] = True


def in_plain_degrees(scene):
    scene.fitting["distances"] = "degrees"


EXAMPLES = {
    "barriers": with_a_barrier,
    "breaklines": with_a_breakline,
    "covariates": with_a_covariate,
    "skewed": with_skewed_values,
    "transform": on_a_log_scale,
    "errors": with_errors,
    "limits": with_limits,
    "isolate_suspects": with_a_suspect,
    "period": with_a_period,
    "distances": in_plain_degrees,
}
"""By parameter, in the order in which they change a scene."""
EXCLUSIVE = [
    {"skewed", "transform"},
    *(
        {"period", name}
        for name in ("limits", "isolate_suspects", "skewed", "transform", "covariates")
    ),
    {"period", "breaklines"},
]
ONLY_WITH = {"barriers": ("auto", "kriging", "partition")}
"""The methods that take a parameter, where the others refuse it."""
ROUGH = {"octree", "sparse-grid"}
"""These need far more sites to follow the values, and are slow to refit, so they get few cases."""
SLOW = {"barriers", "breaklines", "covariates"}
"""Their times multiply, so two of them meet only once."""


def is_usable(method, names):
    is_refused = any(method not in ONLY_WITH.get(name, [method]) for name in names)
    return not (is_refused or any(pair <= set(names) for pair in EXCLUSIVE))


def pairs_in(*words):
    return set(map(frozenset, itertools.combinations(words, 2)))


def triples():
    """A few sets of up to three examples, in which each meets each other one and each method."""
    methods = [method for method in method_choices() if method not in ROUGH]
    wanted = [(method, [name]) for name in EXAMPLES for method in methods]
    wanted += [("partition", list(pair)) for pair in itertools.combinations(EXAMPLES, 2)]
    met = set()
    for method, names in wanted:
        needed = frozenset(names if len(names) > 1 else [method, *names])
        if needed in met or not is_usable(method, names):
            continue
        # Kriging is slow to weigh errors, and triangles leave that to auto.
        slow = SLOW | ({"errors"} if method in ("auto", "kriging", "triangles") else set())
        while len(names) < 3:
            gains = {
                name: len(pairs_in(method, *names, name) - pairs_in(method, *names) - met)
                for name in EXAMPLES
                if name not in {*names, *slow} and is_usable(method, [*names, name])
            }
            if not any(gains.values()):
                break
            names.append(max(gains, key=gains.get))
        met |= pairs_in(method, *names)
        yield method, names


def cases():
    """The `triples`, a few for the rough methods, and all together. The places take turns."""
    found = [*triples(), ("octree", {"period"}), ("octree", {"isolate_suspects"})]
    found += [("sparse-grid", {"limits"})]
    found += [("auto", EXAMPLES.keys() - {"period", "transform", "breaklines"})]
    found += [("partition", EXAMPLES.keys() - {"period", "skewed"})]
    places = itertools.cycle(PLACES)
    for method, names in found:
        place = "degrees" if "distances" in names else next(places)
        names = [name for name in EXAMPLES if name in names]
        yield pytest.param(method, place, names, id="-".join([method, place, *names]))


def scene_of(folder, method, place, names):
    unit = rbfgui.sample("franke2d", n=SITES).points
    values = 50 + 25 * np.sin(4 * unit[:, 0]) * np.cos(3 * unit[:, 1]) - 15 * unit[:, 1]
    scene = Scene(folder, place, unit, values)
    if place == "unlike" and method not in ("auto", "kriging"):  # those find the scale themselves
        scene.fitting["scale"] = PLACES[place][2]
    for name in names:
        EXAMPLES[name](scene)
    return scene


def rms(numbers):
    return np.sqrt(np.mean(np.square(numbers)))


def test_every_parameter_of_a_step_has_an_example():
    assert {option.name for option in OPTIONS} <= EXAMPLES.keys()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("method", "place", "names"), list(cases()))
def test_everything_that_is_said_of_a_fit_agrees(method, place, names, tmp_path, monkeypatch):
    monkeypatch.setattr("rbfgui.fitting.validation._ENOUGH_SITES", 0.28 * SITES)  # three folds
    scene = scene_of(tmp_path, method, place, names)
    data = scene.read()
    model = rbfgui.fit(data, method, **scene.fitting)
    (fit,) = model._fits
    x = scene.positions(np.random.default_rng(2).uniform(0.1, 0.9, (40, 2)))
    values = model(x)

    def minus(first, second):
        return (first - second + 180) % 360 - 180 if "period" in names else first - second

    ordinary = np.delete(np.arange(len(data.values)), fit.suspects)
    if len(fit.breaklines):
        ends = fit.breaklines.mean(axis=1)
        np.testing.assert_allclose(model(ends[:, :2]), ends[:, 2], rtol=0.01)
        ordinary = ordinary[~data.is_vertex[ordinary]]
    spread = rms(minus(data.values[ordinary], data.values[0]))
    misses = minus(model(data.points), data.values)
    assert rms(misses) < (0.6 if method in ROUGH else 0.1) * spread

    check_the_reported_error(fit, ordinary, minus, spread)
    check_the_gradient(model, x, np.array(PLACES[place][2]), minus)
    for copy in copies_of(model, fit, tmp_path):
        np.testing.assert_allclose(minus(copy(x), values), 0, atol=1e-6 * spread)
        if fit.has_std:
            np.testing.assert_allclose(copy.std(x), model.std(x), rtol=1e-3, atol=1e-6 * spread)
        if fit.has_quantiles:
            np.testing.assert_allclose(copy.quantile(x, 0.9), model.quantile(x, 0.9), rtol=1e-3)


def check_the_reported_error(fit, ordinary, minus, spread):
    """Against real refits, each without a tenth of the sites; and `std` against those.

    The error is reported with isolated suspects aside, so the refits leave them out too. Else a
    suspect's bump would grow over a neighbour that is held out.
    """
    found, count = cross_validate(fit), len(fit.data.values)
    assert found.rmse == pytest.approx(rms(found.residuals[np.isin(found.sites, ordinary)]))
    real, reported, stated = [], [], []
    for fold in Folds.at_random(count, 10).first(3):
        held = np.intersect1d(np.flatnonzero(fold), ordinary)
        refit = fit.refit(np.setdiff1d(np.flatnonzero(~fold), fit.isolated))
        sites = fit.data.subset(held)
        real += [*minus(sites.values, refit.predict(sites))]
        reported += [*found.residuals[np.isin(found.sites, held)]]
        if fit.has_std:
            stated += [*refit.std(sites.positions, extras=sites.extras)]
    assert rms(real) / 2.5 - 0.002 * spread < rms(reported) < 2.5 * rms(real) + 0.002 * spread
    if fit.has_std:
        assert np.mean(np.abs(real) <= 3 * np.array(stated) + 0.002 * spread) >= 0.8
        assert np.median(stated) < 10 * rms(real) + 0.02 * spread


def check_the_gradient(model, x, sides, minus):
    steps = 1e-6 * np.diag(sides)
    slopes = np.column_stack([minus(model(x + h), model(x - h)) / 2e-6 for h in steps])
    misses = np.abs(model.gradient(x) * sides - slopes).max(axis=1)
    assert np.quantile(misses, 0.9) < 0.01 * rms(slopes)  # a point may lie on a crease


def copies_of(model, fit, folder):
    model.save(folder / "model.rbf")
    yield rbfgui.load(folder / "model.rbf")
    yield pickle.loads(pickle.dumps(model))
    project = Project([Survey(fit.data, [Trial(fit.method.name, fit.parameters, fit)])])
    save_project(project_state(project), folder / "project.rbf")
    reopened = load_project(folder / "project.rbf")[0].surveys[0].trials[0].fit
    assert reopened.suspects.tolist() == fit.suspects.tolist()
    yield rbfgui.Model([reopened])
    yield rbfgui.Model([reopened.refit(np.arange(len(fit.data.values)))])
    script = {"print": lambda report: None}
    exec(python_script(fit.data, fit), script)
    yield script["model"]
