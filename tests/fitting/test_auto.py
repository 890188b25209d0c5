import numpy as np
import pytest

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import franke2d, halton
from rbfgui.fitting.auto import fit_auto
from rbfgui.numerics.kernels import KERNELS
from tests.benchmarks.real_data import FILES, SCIPY_BEST, split

GRID = np.indices((40, 40)).reshape(2, -1).T / 39
SITES = halton(1500, 2)
NOISE = np.random.default_rng(0).normal(size=1500)


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(("noise", "bound"), [(0, 1e-5), (0.05, 0.015)])
def test_franke_is_interpolated_when_clean_and_smoothed_when_noisy(noise, bound):
    data = rbfgui.sample("franke2d", n=4225, noise=noise)
    model = rbfgui.fit(data.points, data.values)
    assert rmse(model(GRID) - franke2d(GRID)) < bound
    assert bool(model.report["parameters"]["smoothing"]) == bool(noise)
    assert model.report["parameters"]["kernel"] in model.report["choice"]


@pytest.mark.parametrize("name", FILES)
def test_real_data_are_predicted_about_as_well_as_by_scipys_best(real_file, name):
    data = split(name, real_file(FILES[name]))
    assert data.rmse(rbfgui.fit(data.points, data.values)) <= 1.1 * SCIPY_BEST[name]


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


def test_the_grain_of_rough_data_is_found():
    points = SITES[:300]
    across = points @ [-np.sin(np.pi / 6), np.cos(np.pi / 6)]
    used = rbfgui.fit(points, np.abs(np.sin(20 * across)) + 0.05 * NOISE[:300]).report["parameters"]
    assert used["rotation"] == [30]
    assert used["scale"][0] > used["scale"][1]


def test_a_fit_that_overshoots_between_tracks_is_rejected():
    along, line = np.meshgrid(np.linspace(0, 1, 600), np.linspace(0, 1, 4))
    points = np.column_stack([along.ravel(), (line + 0.02 * np.sin(150 * along)).ravel()])
    values = np.sin(150 * points[:, 0])
    plain = rbfgui.fit(points, values, "partition", kernel="cubic")
    assert np.abs(rbfgui.fit(points, values)(GRID)).max() < 2.5 < np.abs(plain(GRID)).max()


def test_a_first_fit_is_offered_before_choosing_and_progress_only_rises():
    offered, fractions = [], []
    progress = Progress(
        lambda fraction, text: fractions.append(fraction),
        lambda make: offered.append((len(fractions), make())),
    )
    fit_auto(Dataset(SITES[:800], franke2d(SITES[:800]) + 0.05 * NOISE[:800]), {}, progress)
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
