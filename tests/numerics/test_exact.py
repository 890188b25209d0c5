import numpy as np
import pytest
from flint import ctx
from scipy.interpolate import BarycentricInterpolator, RBFInterpolator

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Progress
from rbfgui.data.functions import halton
from rbfgui.numerics import exact
from rbfgui.numerics.exact import ExactSystem, solve_exactly
from rbfgui.numerics.kernels import KERNELS

GAUSSIAN = KERNELS["gaussian"]
POINTS, TARGETS = np.split(halton(30, 2), [23])
VALUES = np.sin(3 * POINTS[:, 0]) + POINTS[:, 1]


@pytest.mark.parametrize("name", [name for name, kernel in KERNELS.items() if kernel.has_shape])
def test_it_is_the_plain_solve_where_that_is_well_conditioned(name):
    kernel = KERNELS[name]

    def matrix(x):
        return kernel(3 * np.linalg.norm(x[:, None] - POINTS, axis=2))

    result = solve_exactly(ExactSystem(POINTS, kernel, 3.0), VALUES, TARGETS)
    assert result.at_targets == pytest.approx(
        matrix(TARGETS) @ np.linalg.solve(matrix(POINTS), VALUES), rel=1e-9
    )
    assert result.condition == pytest.approx(np.linalg.cond(matrix(POINTS), np.inf), rel=1e-6)


def test_polynomial_smoothing_and_left_out_residuals_are_scipys():
    smoothing = np.linspace(0, 0.01, len(POINTS))

    def scipys(kept, x):
        settings = {"kernel": "multiquadric", "epsilon": 3, "degree": 2}
        return RBFInterpolator(POINTS[kept], VALUES[kept], None, smoothing[kept], **settings)(x)

    system = ExactSystem(POINTS, KERNELS["multiquadric"], 3.0, 2, smoothing)
    result, sites = solve_exactly(system, VALUES, TARGETS), np.arange(len(POINTS))
    assert result.at_targets == pytest.approx(scipys(sites, TARGETS), rel=1e-9)
    predicted = [scipys(sites != site, POINTS[[site]])[0] for site in sites]
    assert result.left_out == pytest.approx(VALUES - predicted, abs=1e-10)


def test_flat_gaussians_on_a_line_give_the_polynomial_interpolant():
    """Driscoll and Fornberg 2002. The condition number is far beyond what floats can solve."""
    x, targets = np.linspace(-1, 1, 25), np.linspace(-0.99, 0.99, 9)
    values = 1 / (1 + 25 * x**2)
    result = solve_exactly(ExactSystem(x[:, None], GAUSSIAN, 1e-6), values, targets[:, None])
    assert result.at_targets == pytest.approx(BarycentricInterpolator(x, values)(targets), 1e-8)
    assert result.condition > 1e250


def test_too_few_bits_are_noticed_and_more_change_nothing():
    system = ExactSystem(POINTS, GAUSSIAN, 1e-3)
    found, ample = (solve_exactly(system, VALUES, TARGETS, bits=bits) for bits in (0, 4000))
    assert np.log2(found.condition) < found.bits < 4000
    assert found.at_targets == pytest.approx(ample.at_targets, rel=1e-15)
    assert found.left_out == pytest.approx(ample.left_out, rel=1e-12)


def test_it_refuses_what_its_most_bits_cannot_prove(monkeypatch):
    monkeypatch.setattr(exact, "MOST_BITS", 192)
    with pytest.raises(InputError, match="192 bits are too few"):
        solve_exactly(ExactSystem(POINTS, GAUSSIAN, 1e-3), VALUES, TARGETS)


def test_terms_that_the_sites_cannot_tell_apart_are_dropped():
    x = np.array([[0.0, 0], [1, 1], [2, 2]])
    result = solve_exactly(ExactSystem(x, GAUSSIAN, 1.0, 2), x[:, 0] ** 2, np.array([[3.0, 3]]))
    assert result.at_targets == pytest.approx([9])
    assert np.isnan(result.left_out).all(), "a parabola needs all three"


def test_cancelling_leaves_flint_as_it_was():
    progress = Progress(on_update=lambda fraction, text: fraction > 0.2 and progress.cancel())
    system, before = ExactSystem(POINTS, GAUSSIAN, 1.0), ctx.prec
    with pytest.raises(Cancelled):
        solve_exactly(system, VALUES, TARGETS, progress)
    assert ctx.prec == before
    assert solve_exactly(system, VALUES, POINTS).at_targets == pytest.approx(VALUES, rel=1e-15)
