import numpy as np
import pytest
from scipy.special import gamma, kv, xlogy

from rbfgui.compiling.jit import quickest
from rbfgui.numerics.kernels import KERNELS, apply_slope


def matern(nu):
    return lambda r: 2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r)


@pytest.fixture(autouse=True, params=["always", ""], ids=["compiled", "plain"])
def form(request, monkeypatch):
    monkeypatch.setenv("RBFGUI_COMPILE", request.param)


def cut(r):
    return np.maximum(1 - r, 0)


FORMULAS = {
    "linear": lambda r: -r,
    "thin_plate_spline": lambda r: xlogy(r**2, r),
    "cubic": lambda r: r**3,
    "quintic": lambda r: -(r**5),
    "multiquadric": lambda r: -np.hypot(1, r),
    "inverse_multiquadric": lambda r: 1 / np.hypot(1, r),
    "inverse_quadratic": lambda r: 1 / (1 + r**2),
    "gaussian": lambda r: np.exp(-(r**2)),
    "matern_c0": matern(0.5),
    "matern_c2": matern(1.5),
    "matern_c4": matern(2.5),
    "matern_c6": matern(3.5),
    "wendland_c0": lambda r: cut(r) ** 2,
    "wendland_c2": lambda r: cut(r) ** 4 * (4 * r + 1),
    "wendland_c4": lambda r: cut(r) ** 6 * (35 * r**2 + 18 * r + 3) / 3,
    "wendland_c6": lambda r: cut(r) ** 8 * (32 * r**3 + 25 * r**2 + 8 * r + 1),
}


@pytest.mark.parametrize("name", KERNELS)
def test_values_are_right_to_round_off(name):
    r = np.geomspace(1e-12, 1e6, 5000)
    np.testing.assert_allclose(KERNELS[name](r), FORMULAS[name](r), rtol=1e-13, atol=1e-140)


@pytest.mark.parametrize("name", KERNELS)
def test_slope_is_the_derivative_over_r(name):
    r = np.linspace(0.05, 3, 50)
    slope = r**2
    quickest(apply_slope, 1)(KERNELS[name].code, slope, len(r))
    expected = (FORMULAS[name](r + 1e-6) - FORMULAS[name](r - 1e-6)) / 2e-6
    np.testing.assert_allclose(slope * r, expected, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("name", KERNELS)
def test_the_centre_is_finite(name):
    kernel, slope = KERNELS[name], np.zeros(1)
    quickest(apply_slope, 1)(kernel.code, slope, 1)
    assert np.isfinite(slope[0])
    assert abs(kernel(np.zeros(1))[0]) == kernel.has_shape
