import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import franke2d, halton
from rbfgui.fitting.auto import fit_auto
from rbfgui.numerics.kernels import KERNELS
from tests.benchmarks.real_data import SPLITS, flight_lines, split

GRID = np.indices((40, 40)).reshape(2, -1).T / 39
SITES = halton(1500, 2)
NOISE = np.random.default_rng(0).normal(size=1500)


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("noise", "bound"), [(0, 1e-6), (0.05, 0.010)])
def test_franke_is_interpolated_when_clean_and_smoothed_when_noisy(noise, bound):
    data = rbfgui.sample("franke2d", n=4225, noise=noise)
    model = rbfgui.fit(data.points, data.values)
    assert rmse(model(GRID) - franke2d(GRID)) < bound
    assert bool(model.report["parameters"]["smoothing"]) == bool(noise)
    assert model.report["parameters"]["kernel"] in model.report["choice"]


@pytest.mark.parametrize("name", ["glacier/lines", "rio/lines", "sic97/own", "walker/tenth"])
def test_surveys_are_kriged_and_their_intervals_hold(real_file, name):
    data = split(name, real_file("splits.py"))
    model = rbfgui.fit(data.points, data.values)
    scores, expected = data.scores(model), SPLITS[name]
    assert model.report["method"] == "kriging"
    assert scores.rmse < (0.96 if expected.has_gaps else 1.03) * expected.search_rmse
    assert scores.crps < expected.process_crps
    assert 0.85 < scores.coverage < 0.99


def test_between_flight_lines_it_is_far_better_than_triangles():
    data = flight_lines(lines=12, each=300)
    model = rbfgui.fit(data.points, data.values)
    assert data.rmse(model) < 0.5 * data.rmse(LinearNDInterpolator(data.points, data.values))
    assert "lines" in model.report["choice"]


def test_a_smooth_function_keeps_its_kernel_across_a_hole():
    points = SITES[np.linalg.norm(SITES - 0.5, axis=1) > 0.25]
    model = rbfgui.fit(points, np.sin(3 * points[:, 0] + 2 * points[:, 1]))
    assert "beats kriging when whole blocks" in model.report["choice"]
    assert rmse(model(GRID) - np.sin(3 * GRID[:, 0] + 2 * GRID[:, 1])) < 1e-3


@pytest.mark.parametrize("fixed", [{}, {"kernel": "gaussian"}], ids=str)
def test_stated_errors_are_used(fixed):
    errors = np.where(NOISE[-150:] > 0, 0.5, 0.005)
    values = franke2d(SITES[:150]) + errors * NOISE[:150]
    model = rbfgui.fit(SITES[:150], values, errors=errors, **fixed)
    assert rmse(model(GRID) - franke2d(GRID)) < 0.03
    assert np.isfinite(model.std(GRID)).all()


@pytest.mark.filterwarnings("ignore:The cubic kernel needs")
@pytest.mark.parametrize("count", [5, 1500])
@pytest.mark.parametrize(
    "fixed",
    [
        {"kernel": "wendland_c2"},
        {"epsilon": 9.0},
        {"smoothing": 0.0},
        {"degree": -1},
        {"degree": 3, "smoothing": 0.1},
        {"kernel": "cubic", "degree": 0},
        {"scale": [1.0, 3.0], "rotation": [20.0]},
    ],
    ids=str,
)
def test_what_is_fixed_stays_so(fixed, count):
    values = franke2d(SITES) + 0.02 * NOISE
    used = rbfgui.fit(SITES[:count], values[:count], **fixed).report["parameters"]
    assert {name: used[name] for name in fixed} == fixed
    assert "epsilon" not in fixed or KERNELS[used["kernel"]].has_shape


def test_unlike_axes_are_scaled_but_a_corridor_is_not():
    units = np.array([1e4, 1e-2])
    model = rbfgui.fit(SITES * units, franke2d(SITES))
    assert rmse(model(GRID * units) - franke2d(GRID)) < 1e-4
    assert "scaled" in model.report["choice"]
    corridor = SITES * [3000, 60]
    waves = np.sin(corridor[:, 0] / 20) * np.cos(corridor[:, 1] / 20)
    assert rbfgui.fit(corridor, waves).report["parameters"]["scale"] is None


def test_the_search_finds_the_grain_of_rough_data():
    points = SITES[:300]
    across = points @ [-np.sin(np.pi / 6), np.cos(np.pi / 6)]
    values = np.abs(np.sin(20 * across)) + 0.05 * NOISE[:300]
    used = rbfgui.fit(points, values, degree=1).report["parameters"]
    assert used["rotation"] == [30]
    assert used["scale"][0] > used["scale"][1]


def test_a_fit_that_overshoots_between_tracks_is_rejected():
    along, line = np.meshgrid(np.linspace(0, 1, 600), np.linspace(0, 1, 4))
    points = np.column_stack([along.ravel(), (line + 0.02 * np.sin(150 * along)).ravel()])
    values = np.sin(150 * points[:, 0])
    plain = rbfgui.fit(points, values, "partition", kernel="cubic")
    assert np.abs(plain(GRID)).max() > 2.5
    for fixed in ({}, {"degree": 1}):  # by kriging, and by the search
        assert np.abs(rbfgui.fit(points, values, **fixed)(GRID)).max() < 2.5


def test_a_first_fit_is_offered_before_choosing_and_progress_only_rises():
    offered, fractions = [], []
    progress = Progress(
        lambda fraction, text: fractions.append(fraction),
        lambda make: offered.append((len(fractions), make())),
    )
    fit_auto(Dataset(SITES[:800], franke2d(SITES[:800]) + 0.001 * NOISE[:800]), {}, progress)
    assert offered[0][0] == 0
    assert rmse(offered[0][1].evaluate(GRID) - franke2d(GRID)) < 0.1
    assert np.diff(fractions).min() >= -1e-12


def test_a_scan_keeps_its_sign_far_from_the_points():
    normals = np.random.default_rng(0).normal(size=(300, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    points = np.r_[normals, 1.02 * normals, 0.98 * normals]
    fit = fit_auto(
        Dataset(points, np.repeat([0, 0.02, -0.02], 300), on_surface=300), {}, Progress()
    )
    x = 4 * halton(2000, 3) - 2
    heights = np.linalg.norm(x, axis=1) - 1
    clear = np.abs(heights) > 0.05
    np.testing.assert_array_equal(np.sign(fit.evaluate(x[clear])), np.sign(heights[clear]))


@pytest.mark.parametrize(("lines", "each", "noise"), [(12, 200, 0), (12, 400, 0.01), (16, 800, 0)])
def test_no_kernel_that_bridges_a_missing_line_is_trusted_between_the_others(lines, each, noise):
    rng = np.random.default_rng(0)
    sites = np.indices((each, lines)).reshape(2, -1).T / [each - 1, lines - 1]
    values, x = franke2d(sites) + rng.normal(0, noise, len(sites)), rng.random((1000, 2))
    model = rbfgui.fit(sites, values)
    errors = model(x) - franke2d(x)
    assert rmse(errors) < 0.5 * rmse(LinearNDInterpolator(sites, values)(x) - franke2d(x))
    assert np.mean(np.abs(errors) < 1.96 * model.std(x)) > 0.85
