import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv, xlogy

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation import KernelOperator, fast_sum, planner, skeleton
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.families import kernel_of_order
from rbfgui.numerics.summation.softening import can_soften, softened, softened_sum

LAYOUTS = ("uniform", "clustered", "tracks")
SOFTENED = [name for name, kernel in KERNELS.items() if can_soften(kernel)]


def scatter(layout, count, dim, seed=0):
    fixed, random = np.random.default_rng(99), np.random.default_rng(seed)
    if layout == "uniform":
        return random.random((count, dim))
    which = random.integers(8, size=count)
    start, end = fixed.random((2, 8, dim))[:, which]
    if layout == "clustered":
        return start + random.standard_normal((count, dim)) * 10 ** -(1 + which[:, None] / 2.5)
    return start + (end - start) * random.random((count, 1))


def normal(count):
    return np.random.default_rng(7).standard_normal(count)


def error_of(centers, weights, targets, name, epsilon, tol, gradient=False):
    terms = (centers, weights, targets, KERNELS[name], epsilon)
    exact = direct_sum(*terms, gradient)
    return np.abs(fast_sum(*terms, tol, gradient) - exact).max() / np.abs(exact).max()


@pytest.fixture
def never_direct(monkeypatch):
    """Sends sums that are small enough to test through the fast methods all the same."""
    monkeypatch.setattr(planner.Planner, "_is_worthwhile", lambda self, accuracy: True)


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
def test_the_direct_sum_is_the_definition(dim):
    centers, targets, weights = (
        scatter("uniform", 700, dim),
        scatter("tracks", 50, dim),
        normal(700),
    )
    expected = np.sqrt(1 + cdist(3 * targets, 3 * centers, "sqeuclidean")) @ -weights
    sums = fast_sum(centers, weights, targets, KERNELS["multiquadric"], 3.0, 1e-14)
    np.testing.assert_allclose(sums, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("dim", "name"), [(1, "thin_plate_spline"), (2, "thin_plate_spline"), (3, "linear")]
)
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10])
def test_tol_is_met(never_direct, layout, dim, name, tol):
    centers, targets = scatter(layout, 9000, dim), scatter(layout, 6000, dim, seed=1)
    assert error_of(centers, normal(9000), targets, name, 1.0, tol) <= tol


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize(("dim", "tol"), [(1, 1e-8), (2, 1e-8), (3, 1e-4)])
@pytest.mark.parametrize("gradient", [False, True])
def test_every_kernel_and_its_gradient(never_direct, name, dim, tol, gradient):
    centers = np.vstack([scatter("uniform", 3000, dim), scatter("tracks", 2000, dim)])
    targets = 1.4 * scatter("uniform", 3000, dim, seed=1) - 0.2
    assert error_of(centers, normal(5000), targets, name, 2.5, tol, gradient) <= tol


@pytest.mark.parametrize("epsilon", [0.3, 1.0, 4.0, 40.0, 1e4])
@pytest.mark.parametrize("name", ["wendland_c0", "wendland_c4", "gaussian", "matern_c2"])
def test_wide_and_narrow_kernels(never_direct, name, epsilon):
    points = scatter("uniform", 5000, 2)
    assert error_of(points, normal(5000), points, name, epsilon, 1e-7) <= 1e-7


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("name", ["thin_plate_spline", "cubic", "matern_c2"])
def test_cancelling_weights(never_direct, dim, name):
    half = scatter("uniform", 3000, dim)
    centers = np.vstack([half, half + 1e-5 * normal(3000 * dim).reshape(-1, dim)])
    weights = np.append(normal(3000), -normal(3000))
    assert error_of(centers, weights, scatter("uniform", 4000, dim, 1), name, 2.0, 1e-3) <= 1e-3


def test_a_large_sum_takes_the_fast_path_by_itself():
    points = scatter("uniform", 15_000, 2)
    assert 1e-9 < error_of(points, np.ones(15_000), points, "cubic", 1.0, 1e-3) <= 1e-3


@pytest.mark.parametrize("name", ["thin_plate_spline", "inverse_multiquadric", "gaussian"])
@pytest.mark.parametrize("distance", [6.0, 1e3, 1e9])
def test_targets_far_outside(never_direct, name, distance):
    centers, near = scatter("uniform", 3000, 2), scatter("uniform", 2000, 2, seed=1)
    for targets in (np.vstack([near, near + distance]), near + min(distance, 12.0)):
        assert error_of(centers, normal(3000), targets, name, 1.0, 1e-8) <= 1e-8


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_map_coordinates_repeats_and_huge_weights(never_direct, dim):
    points = 7e6 + 50 * scatter("clustered", 4000, dim)
    points[:500] = points[0]
    assert error_of(points, 1e200 * normal(4000), points, "linear", 1.0, 1e-7) <= 1e-7


def test_centres_all_in_one_place(never_direct):
    centers, targets = np.full((300, 2), 0.25), scatter("uniform", 3000, 2)
    assert error_of(centers, normal(300), targets, "thin_plate_spline", 1.0, 1e-8) <= 1e-8
    assert not fast_sum(centers, normal(300), centers, KERNELS["linear"], 1.0, 1e-8).any()


@given(
    st.sampled_from(list(KERNELS)),
    st.sampled_from(LAYOUTS),
    st.integers(1, 3),
    st.integers(1, 3000),
    st.integers(1, 3000),
    st.integers(2, 6),
)
def test_any_sum_meets_tol(never_direct, name, layout, dim, count, target_count, digits):
    centers = scatter(layout, count, dim, seed=count)
    targets = np.vstack([scatter("uniform", target_count, dim), centers[:1] + 0.01])
    assert error_of(centers, normal(count), targets, name, 3.0, 10.0**-digits) <= 10.0**-digits


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_operator_takes_dense_sparse_and_zero_weights(never_direct, layout, dim):
    points, kernel = scatter(layout, 7000, dim), KERNELS["linear"]
    operator = KernelOperator(points, kernel, 1.0, 1e-5)
    for share in (1.0, 0.3, 0.02):
        weights = normal(7000) * (points[:, 0] <= np.quantile(points[:, 0], share))
        exact = direct_sum(points, weights, points, kernel, 1.0)
        assert np.abs(operator(weights) - exact).max() <= 1e-5 * np.abs(exact).max()
    assert not operator(np.zeros(7000)).any()


def test_results_depend_on_neither_the_cache_nor_the_threads(never_direct, monkeypatch):
    points = scatter("tracks", 12_000, 3)
    terms = (points, normal(12_000), points, KERNELS["multiquadric"], 5.0)
    fast_sum(*terms, 1e-6)
    first = fast_sum(*terms, 1e-4)
    skeleton._cache.clear()
    monkeypatch.setattr("rbfgui.numerics.pool.thread_count", lambda: 1)
    np.testing.assert_array_equal(fast_sum(*terms, 1e-4), first)


@pytest.mark.parametrize("dim", [1, 2])
def test_a_sum_can_be_cancelled_midway(dim):
    points, stop = scatter("uniform", 50_000, dim), threading.Event()
    progress = Progress(lambda fraction, text: stop.set() if fraction > 0.3 else None, stop=stop)
    with pytest.raises(Cancelled):
        fast_sum(points, normal(50_000), points, KERNELS["cubic"], 1.0, 1e-6, False, progress)


@pytest.mark.parametrize("name", SOFTENED)
@pytest.mark.parametrize("reach", [1e-3, 0.5, 6.0])
def test_the_softened_kernel_joins_the_kernel_smoothly(name, reach):
    kernel, r = KERNELS[name], reach * np.array([0.998, 0.999, 1.0, 1.7])
    gap = np.abs(softened(kernel, r, reach, 6) - kernel(r))
    assert gap.max() <= 1e-13 * np.abs(kernel(r)).max()


def test_the_softened_thin_plate_is_the_papers_equation_5():
    r = np.linspace(0, 0.5, 20)
    t = (r / 0.5) ** 2 - 1
    expected = 0.25 * (np.log(0.5) + (0.5 + np.log(0.5)) * t + t**2 / 4 - t**3 / 12 + t**4 / 24)
    np.testing.assert_allclose(softened(KERNELS["thin_plate_spline"], r, 0.5, 4), expected)


@pytest.mark.parametrize("name", SOFTENED)
@pytest.mark.parametrize("epsilon", [1e-3, 5.0, 3000.0])
def test_softened_sums_meet_delta(name, epsilon):
    terms = (scatter("uniform", 3000, 1), normal(3000), scatter("uniform", 2000, 1, seed=1))
    exact = direct_sum(*terms, KERNELS[name], epsilon)
    for delta in (1e-2, 1e-6, 1e-10):
        sums = softened_sum(*terms, KERNELS[name], epsilon, delta)
        assert np.abs(sums - exact).max() <= delta * np.abs(exact).max()


def test_softening_refuses_other_kernels():
    with pytest.raises(InputError, match="polyharmonic and Matérn"):
        softened(KERNELS["gaussian"], np.ones(3), 1.0, 4)


def by_definition(family, order, r):
    if family == "matern":
        return 2 ** (1 - order) / gamma(order) * r**order * kv(order, r)
    if order % 2:
        return (-1) ** np.ceil(order / 2) * r**order
    return (-1) ** (order // 2 + 1) * xlogy(r**order, r)


@pytest.mark.parametrize(
    ("family", "order"),
    [("duchon", order) for order in (0.3, 1.5, 2, 4, 6, 7)]
    + [("matern", order) for order in (0.2, 1, 1.5, 2.7, 9)],
)
@pytest.mark.parametrize(("layout", "epsilon"), [("uniform", 0.1), ("clustered", 300.0)])
def test_kernels_of_any_order_meet_tol(never_direct, family, order, layout, epsilon):
    centers, targets = scatter(layout, 500, 1), scatter("uniform", 300, 1, seed=1)
    exact = by_definition(family, order, epsilon * cdist(targets, centers)) @ normal(500)
    for tol in (1e-3, 1e-9):
        sums = fast_sum(centers, normal(500), targets, kernel_of_order(family, order), epsilon, tol)
        assert np.abs(sums - exact).max() <= tol * np.abs(exact).max()


@pytest.mark.parametrize(("family", "order"), [("duchon", 4), ("matern", 2), ("matern", 30)])
def test_kernels_of_any_order_in_the_plane_and_at_their_own_centres(family, order):
    points, kernel = scatter("uniform", 60, 2), kernel_of_order(family, order)
    matrix = by_definition(family, order, 2 * cdist(points, points) + np.eye(60))
    np.fill_diagonal(matrix, family == "matern")
    sums = fast_sum(points, normal(60), points, kernel, 2.0, 1e-9)
    np.testing.assert_allclose(sums, matrix @ normal(60), atol=1e-10)


@pytest.mark.parametrize(
    ("name", "order", "message"),
    [("duchon", None, "needs an order"), ("cubic", 2, "Leave it out"), ("matern", 0, "order")],
)
def test_an_order_goes_with_a_family(name, order, message):
    with pytest.raises(InputError, match=message):
        kernel_of_order(name, order)


PLAIN_SUMS = """
import numpy as np
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation import fast_sum, planner

random, kernel = np.random.default_rng(0), KERNELS["thin_plate_spline"]
planner.Planner._is_worthwhile = lambda self, accuracy: True
for dim, count in ((1, 150), (2, 260)):
    x, weights = random.random((count, dim)), random.standard_normal(count)
    exact = kernel(np.linalg.norm(x[:, None] - x, axis=2)) @ weights
    sums = fast_sum(x, weights, x, kernel, 1.0, 1e-2)
    assert np.abs(sums - exact).max() < 1e-2 * np.abs(exact).max()
"""
SMALL_SUM = """
import sys
import numpy as np
import rbfgui

x = np.random.default_rng(0).random((160_000, 2))
rbfgui.kernel_sum(x[:52], np.ones(52), x)
assert not {"numba", "scipy.linalg", "scipy.special"} & sys.modules.keys()
"""


def test_the_fast_methods_run_with_the_compiler_off():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", PLAIN_SUMS], env=environment, check=True)


def test_a_small_sum_imports_no_compiler():
    subprocess.run([sys.executable, "-c", SMALL_SUM], check=True)
