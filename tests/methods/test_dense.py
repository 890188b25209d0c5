import gc
import weakref

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.core.progress import SILENT
from rbfgui.methods import dense
from rbfgui.methods.base.fit import fit_sites
from rbfgui.numerics.kernels import KERNELS

SCIPY_KERNELS = list(KERNELS)[:8]


def scatter(count, dim, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, dim))
    return points, np.sin(3 * points).sum(axis=1), rng.random((50, dim))


@pytest.mark.parametrize("kernel", SCIPY_KERNELS)
@pytest.mark.parametrize(
    ("dim", "degree", "smoothing"), [(1, None, 1e-3), (2, None, 0.0), (3, 3, 0.0), (5, 2, 0.1)]
)
def test_agrees_with_scipy(kernel, dim, degree, smoothing):
    points, values, x = scatter(250, dim)
    options = {"kernel": kernel, "epsilon": 12.0, "degree": degree, "smoothing": smoothing}
    if dim == 1:
        options["smoothing"] = 1.0
    model = rbfgui.fit(points, values, "dense", **options)
    np.testing.assert_allclose(model(x), RBFInterpolator(points, values, **options)(x), atol=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
def test_interpolates_with_a_chosen_epsilon_and_has_the_right_gradient(kernel):
    points, values, x = scatter(120, 2)
    model = rbfgui.fit(points, values, "dense", kernel=kernel, scale=[2, 1], rotation=30)
    np.testing.assert_allclose(model(points), values, atol=1e-7)
    steps = 1e-5 * np.eye(2)
    differences = np.column_stack([(model(x + h) - model(x - h)) / 2e-5 for h in steps])
    np.testing.assert_allclose(model.gradient(x), differences, atol=1e-3)


@pytest.mark.parametrize(("kernel", "smoothing"), [("cubic", 0.0), ("matern_c2", 0.01)])
def test_leave_one_out_matches_real_refits(kernel, smoothing):
    points, values, _ = scatter(60, 2)
    fit = fit_sites("dense", points, values, {"kernel": kernel, "smoothing": smoothing})
    residuals = fit.method.leave_one_out(fit.problem(points, values), SILENT).residuals
    for i in range(len(points)):
        refit = fit_sites("dense", np.delete(points, i, 0), np.delete(values, i), fit.settings)
        assert residuals[i] == pytest.approx(values[i] - refit.evaluate(points[[i]])[0], abs=1e-8)


def test_power_function_of_the_linear_kernel_is_a_brownian_bridge():
    points, values = np.array([[0.0], [1.0], [3.0]]), np.zeros(3)
    fit = fit_sites("dense", points, values, {"kernel": "linear"})
    x = np.array([[0.0], [0.25], [2.0]])
    power = fit.method.power_function(
        fit.problem(points, values), fit.coordinates.inward(x), SILENT
    )
    np.testing.assert_allclose(power**2, [0, 2 * 0.25 * 0.75, 1], atol=1e-12)


def test_anisotropy_is_a_change_of_coordinates():
    points, values, x = scatter(80, 2)
    along, across = np.array([np.sqrt(3), 1]) / 2, np.array([-1, np.sqrt(3)]) / 2
    to_axes = np.column_stack([along / 3, across])
    model = rbfgui.fit(points, values, "dense", scale=[3, 1], rotation=30)
    np.testing.assert_allclose(model(x), RBFInterpolator(points @ to_axes, values)(x @ to_axes))


def test_refuses_what_would_not_fit_in_memory():
    points, values, _ = scatter(600_000, 2)
    with pytest.raises(rbfgui.InputError, match=r"GB.*partition"):
        fit_sites("dense", points, values, {})


def test_warns_when_round_off_rules():
    points, values, x = scatter(200, 2)
    with pytest.warns(RuntimeWarning, match="round-off"):
        model = rbfgui.fit(points, values, "dense", kernel="gaussian", epsilon=1e-9)
    assert np.isfinite(model(x)).all()


@pytest.fixture
def factored(monkeypatch):
    """Weak references to the factors, in the order in which they were made."""
    made, factor = [], dense.SymmetricLU

    def recording(*arguments):
        factors = factor(*arguments)
        made.append(weakref.ref(factors))
        return factors

    monkeypatch.setattr(dense, "SymmetricLU", recording)
    return made


def test_std_factors_once_and_the_factors_go_with_the_model(factored):
    points, values, x = scatter(150, 2)
    model = rbfgui.fit(points, values, "dense")
    first, count = model.std(x), len(factored)
    np.testing.assert_array_equal(model.std(x), first)
    assert len(factored) == count
    del model
    gc.collect()
    assert not any(factors() for factors in factored)


def test_the_factors_of_many_models_do_not_pile_up(factored, monkeypatch):
    monkeypatch.setattr(dense, "_KEPT_BYTES", 8 * 150**2)
    points, values, x = scatter(150, 2)
    models = [rbfgui.fit(points, values * k, "dense") for k in range(1, 5)]
    errors = [model.std(x) for model in models]
    gc.collect()
    assert sum(factors() is not None for factors in factored) == 2
    np.testing.assert_array_equal(models[0].std(x), errors[0])
