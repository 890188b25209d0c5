"""Each site's smoothing is smoothing × its stated error²."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from rbfgui.core.progress import SILENT
from rbfgui.methods.base.fit import fit_sites

RNG = np.random.default_rng(11)
POINTS, X = RNG.random((120, 2)), RNG.random((40, 2))
VALUES = np.sin(4 * POINTS[:, 0]) + 0.1 * RNG.normal(size=120)
ERRORS = RNG.choice([0.0, 0.1, 1.0, 30.0], 120)
SETTINGS = {"dense": {}, "partition": {"patch_size": 120}, "krylov": {"tol": 1e-10}}
KERNELS = [
    {"kernel": "thin_plate_spline", "epsilon": 1.0, "degree": 1},
    {"kernel": "gaussian", "epsilon": 9.0, "degree": -1},
]


def fitted(method, kernel, errors=ERRORS):
    given = SETTINGS[method] | kernel | {"smoothing": 0.02}
    fit = fit_sites(method, POINTS, VALUES, given, errors=errors)
    return fit, fit.problem(POINTS, VALUES, errors)


def scipy_fit(kernel, errors=ERRORS, kept=slice(None)):
    return RBFInterpolator(POINTS[kept], VALUES[kept], smoothing=0.02 * errors[kept] ** 2, **kernel)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("method", SETTINGS)
def test_the_fit_is_scipys(method, kernel):
    fit, _ = fitted(method, kernel)
    np.testing.assert_allclose(fit.evaluate(X), scipy_fit(kernel)(X), atol=1e-7)
    np.testing.assert_allclose(fit.evaluate(POINTS[ERRORS == 0]), VALUES[ERRORS == 0], atol=1e-7)
    assert not fit.solution.warnings


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("method", ["dense", "partition"])
def test_a_left_out_site_has_the_residual_and_the_variance_of_a_refit(method, kernel):
    fit, problem = fitted(method, kernel)
    residuals, variances = fit.method.leave_one_out(problem, SILENT)
    for site in range(8):
        kept, x = np.arange(120) != site, POINTS[[site]]
        predicted = scipy_fit(kernel, kept=kept)(x)[0]
        assert residuals[site] == pytest.approx(VALUES[site] - predicted, abs=1e-7)
        others = fit.problem(POINTS[kept], VALUES[kept], ERRORS[kept])
        (power,) = fit.method.power_function(others, fit.coordinates.inward(x), SILENT)
        assert variances[site] == pytest.approx(power**2 + 0.02 * ERRORS[site] ** 2, rel=1e-6)


def test_errors_follow_their_sites_into_many_patches():
    points = np.random.default_rng(0).random((2000, 2))
    wrong = np.arange(2000) % 10 == 0
    values, errors = points[:, 0] ** 2 + 5 * wrong, 1e4 * wrong
    fit = fit_sites("partition", points, values, {"smoothing": 1.0}, errors=errors)
    np.testing.assert_allclose(fit.evaluate(X), X[:, 0] ** 2, atol=1e-3)
