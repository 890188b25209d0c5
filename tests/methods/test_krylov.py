import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import rbfgui
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.functions import franke2d, franke3d, halton
from rbfgui.methods import krylov
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.krylov.ordering import maximin_order
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation.direct import direct_sum

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def wave(points):
    return np.sin(4 * points.sum(axis=1)) + points[:, 0] ** 2


def true_residual(fitted, points, values, step=1):
    spline, x = fitted.solution.expansion, fitted.coordinates.inward(points[::step])
    sums = direct_sum(spline.centers, spline.weights, x, spline.kernel, spline.epsilon)
    misfit = sums + spline.basis.evaluate(spline.coefficients, x) - values[::step]
    return np.abs(misfit).max() / np.abs(values).max()


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", KERNELS)
def test_agrees_with_dense(name, dim):
    points, x = halton(400, dim), np.random.default_rng(0).uniform(0.05, 0.95, (200, dim))
    model = rbfgui.fit(points, wave(points), "krylov", kernel=name, tol=1e-7)
    np.testing.assert_allclose(
        model(x), rbfgui.fit(points, wave(points), "dense", kernel=name)(x), atol=2e-5
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"kernel": "linear", "degree": 3},
        {"kernel": "thin_plate_spline", "degree": 4, "smoothing": 1e-3},
        {"kernel": "cubic", "smoothing": 10.0},
        {"kernel": "inverse_multiquadric", "epsilon": 12.0, "degree": -1},
        {"kernel": "gaussian", "epsilon": 3.0, "degree": 1, "smoothing": 1e-4},
    ],
)
def test_agrees_with_scipy(settings):
    points, x = halton(1200, 2), np.random.default_rng(0).random((300, 2))
    model = rbfgui.fit(points, franke2d(points), "krylov", tol=1e-9, **settings)
    np.testing.assert_allclose(
        model(x), RBFInterpolator(points, franke2d(points), **settings)(x), atol=1e-7
    )


@pytest.mark.parametrize(
    ("dim", "name", "function"), [(3, "linear", franke3d), (2, "thin_plate_spline", franke2d)]
)
def test_64000_sites_take_at_most_15_iterations(dim, name, function):
    points = np.random.default_rng(1).random((64_000, dim))
    fitted = fit_sites("krylov", points, function(points), {"kernel": name})
    assert fitted.report["converged"]
    assert fitted.report["iterations"] <= 15
    assert true_residual(fitted, points, function(points), step=16) <= 1e-6
    assert fitted.report["boxes"] == len(fitted.solution.expansion.structure().center)


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_the_residual_is_the_true_one_on_rough_data(tol):
    random = np.random.default_rng(2)
    points, values = random.random((10_000, 2)), random.standard_normal(10_000)
    fitted = fit_sites("krylov", points, values, {"tol": tol})
    truth = true_residual(fitted, points, values)
    assert truth <= tol
    assert abs(fitted.report["residual"] - truth) <= 0.25 * tol
    with_far_points = fitted.evaluate(np.vstack([points, 5 * points]))[:10_000]
    assert np.abs(with_far_points - values).max() <= tol * np.abs(values).max()


@pytest.mark.parametrize(
    ("file", "name"), [("albatite_SD_points.csv", "linear"), ("vol87.dat", "cubic")]
)
def test_real_files(real_file, file, name):
    data = rbfgui.read(real_file(file))
    fitted = fit_sites("krylov", data.points, data.values, {"kernel": name})
    assert fitted.report["converged"]
    assert true_residual(fitted, data.points, data.values, step=5) <= 1e-6


def test_an_offset_in_the_values_does_not_loosen_the_fit():
    points = halton(2000, 2)
    model = rbfgui.fit(points, 1e6 + franke2d(points), "krylov")
    np.testing.assert_allclose(model(points) - 1e6, franke2d(points), atol=2e-6)


@pytest.mark.parametrize("layout", ["drillholes", "line and one", "tilted plane", "corridor"])
def test_degenerate_neighbourhoods(layout):
    t, u = halton(3000, 2).T
    points = {
        "drillholes": np.column_stack([np.floor(3 * u) / 3, np.floor(9 * u % 3) / 3, t]),
        "line and one": np.vstack([np.column_stack([t, t]), [[1.0, 0.0]]]),
        "tilted plane": np.column_stack([t, u, 0.3 * t + 0.6 * u]),
        "corridor": np.column_stack([t, 0.002 * u]),
    }[layout]
    values = wave(points / np.ptp(points, axis=0))
    fitted = fit_sites("krylov", points, values, {})
    assert fitted.report["iterations"] <= 20
    assert true_residual(fitted, points, values) <= 1e-6


@given(
    st.integers(1, 80),
    st.integers(1, 3),
    st.sampled_from(["linear", "cubic", "quintic", "matern_c2"]),
)
def test_few_sites(count, dim, name):
    points = halton(count, dim)
    model = rbfgui.fit(points, wave(points), "krylov", kernel=name)
    np.testing.assert_allclose(model(points), wave(points), atol=3e-6)


def test_each_iteration_is_offered_with_its_history():
    points, offered = halton(3000, 2), []
    progress = Progress(on_partial=lambda make: offered.append(make()))
    fitted = fit_sites("krylov", points, franke2d(points), {}, progress)
    assert [len(each.solution.history.y) for each in offered] == list(range(2, len(offered) + 2))
    assert len(offered) == fitted.report["iterations"] > 2
    assert [each.report["converged"] for each in offered[-2:]] == [False, True]
    second = true_residual(offered[1], points, franke2d(points))
    assert second == pytest.approx(fitted.solution.history.y[2], rel=0.01)


def test_the_iteration_limit_is_not_convergence(monkeypatch):
    monkeypatch.setattr(krylov, "MAX_ITERATIONS", 2)
    points = halton(3000, 2)
    with pytest.warns(RuntimeWarning, match="limit of 2 iterations"):
        model = rbfgui.fit(points, franke2d(points), "krylov")
    assert not model.report["converged"]


def test_a_stalled_solve_keeps_its_best_iterate():
    points = halton(1500, 2)
    fitted = fit_sites("krylov", points, franke2d(points), {"kernel": "gaussian", "epsilon": 0.5})
    report, history = fitted.report, fitted.solution.history.y
    assert not report["converged"]
    assert "Raise ε" in report["warnings"][0]
    assert report["residual"] <= min(history[0], 4 * min(history))
    assert true_residual(fitted, points, franke2d(points)) <= 2 * report["residual"]


def test_too_low_a_degree_is_refused():
    points = halton(50, 2)
    with pytest.raises(rbfgui.InputError, match="degree 1 or more"):
        rbfgui.fit(points, franke2d(points), "krylov", degree=0)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_each_site_in_the_order_is_nearly_the_loneliest(dim):
    points = np.random.default_rng(3).random((500, dim)) ** 3
    order = maximin_order(points, np.array([7, 3]), SILENT)
    assert order[:2].tolist() == [7, 3]
    assert sorted(order) == list(range(500))
    gaps = np.minimum.accumulate(cdist(points[order], points[order]), axis=1)
    assert all(gaps[i, i - 1] >= gaps[i:, i - 1].max() / 1.11 for i in range(2, 500))
