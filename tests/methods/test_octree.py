import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke2d, franke3d
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.octree import METHOD


def wave(x):
    return np.sin(7 * x + 1).prod(axis=1)


def scatter(count, dim, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((count, dim)), 0.02 + 0.96 * rng.random((400, dim))


def monomials(x, order):
    powers = itertools.product(range(order + 1), repeat=x.shape[1])
    return np.column_stack([(x**p).prod(axis=1) for p in powers if sum(p) <= order])


@given(st.integers(1, 3), st.integers(0, 7), st.booleans(), st.integers(0, 1000))
def test_reproduces_polynomials_of_its_order(dim, order, blend, seed):
    points, x = scatter(3000, dim, seed)
    basis = monomials(points, order)
    mix = np.random.default_rng(seed).normal(size=basis.shape[1])
    model = rbfgui.fit(points, basis @ mix, "octree", order=order, blend=blend, tol=0)
    np.testing.assert_allclose(model(x), monomials(x, order) @ mix, atol=1e-9)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_raw_values_are_the_least_squares_fit_of_each_deepest_box(dim):
    def smooth(x):
        return np.exp(x.sum(axis=1))

    points, x = scatter(100 * 4**dim, dim)
    size = monomials(x, 4).shape[1]
    settings = {"order": 4, "tol": 0, "blend": False, "oversampling": 65 / size}
    fit = fit_sites("octree", points, smooth(points), settings)
    boxes = fit.solution.expansion.structure()
    assert boxes.depth.max() == 2
    for box in np.flatnonzero(boxes.depth == 2):
        center = fit.coordinates.outward(boxes.center[box])
        inside = points[(np.abs(points - center) < boxes.half[box]).all(axis=1)]
        basis = monomials(inside - center, 4)
        expected = basis @ np.linalg.lstsq(basis, smooth(inside))[0]
        np.testing.assert_allclose(fit.evaluate(inside), expected, rtol=0, atol=1e-11)
        rms = np.sqrt(np.mean((expected - smooth(inside)) ** 2))
        assert boxes.residual[box] == pytest.approx(rms, rel=1e-4)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("blend", [False, True])
def test_gradient_matches_differences_inside_and_outside(dim, blend):
    points, x = scatter(40 * 5**dim, dim)
    points, x = points**2, 1.4 * x - 0.2  # boxes of several depths side by side
    model = rbfgui.fit(points, wave(points), "octree", order=3, blend=blend)
    steps = 1e-7 * np.eye(dim)
    differences = np.column_stack([(model(x + h) - model(x - h)) / 2e-7 for h in steps])
    np.testing.assert_allclose(model.gradient(x), differences, atol=1e-5)


def test_blending_removes_the_steps_at_no_cost_in_accuracy():
    points, x = scatter(3000, 2)
    line = np.linspace([0.01, 0.1], [0.99, 0.8], 200_000)
    steps, errors = [], []
    for blend in (False, True):
        model = rbfgui.fit(points**2, franke2d(points**2), "octree", order=2, blend=blend)
        steps.append(np.abs(np.diff(model(line), 2)).max())
        errors.append(np.std(model(x) - franke2d(x)))
    assert steps[1] < 1e-4 * steps[0]
    assert errors[1] < errors[0]


def test_stops_at_the_tolerance_and_offers_each_level():
    points, _ = scatter(40_000, 2)
    states = []
    progress = Progress(on_partial=lambda make: states.append(make()))
    fit = fit_sites("octree", points, franke2d(points), {"tol": 1e-4, "blend": False}, progress)
    report, history = fit.report, fit.solution.history
    misfit = np.sqrt(np.mean((fit.evaluate(points) - franke2d(points)) ** 2))
    assert report["residual"] == pytest.approx(misfit)
    assert 1e-5 < misfit <= 1e-4
    assert len(states) == report["depth"] + 1 >= 3
    assert [len(state.solution.expansion.structure().depth) for state in states] == history.x
    assert [len(state.solution.history.y) for state in states] == list(range(1, len(states) + 1))
    assert history.y == sorted(history.y, reverse=True)


def test_the_defaults_spare_easy_boxes_at_little_cost():
    data, x = rbfgui.sample("franke3d"), scatter(1, 3)[1]
    default = fit_sites("octree", data.points, data.values, {})
    uniform = fit_sites("octree", data.points, data.values, default.settings | {"tol": 0})
    assert default.report["depth"] == 3
    assert default.report["boxes"] < 0.85 * uniform.report["boxes"]
    errors = [np.std(fit.evaluate(x) - franke3d(x)) for fit in (default, uniform)]
    assert errors[0] < min(np.sqrt(2) * errors[1], 5e-4)
    again = fit_sites("octree", data.points, data.values, default.settings)
    assert (again.evaluate(x) == default.evaluate(x)).all()


def awkward_sites():
    rng = np.random.default_rng(1)
    u = rng.random((6000, 3))
    holes = np.repeat(rng.random((12, 2)), 500, axis=0)
    yield pytest.param(0.02 * u + np.repeat(rng.random((4, 3)), 1500, axis=0), id="clusters")
    yield pytest.param(np.column_stack([u[:, :2], u[:, :2].mean(axis=1)]), id="tilted plane")
    yield pytest.param(np.column_stack([u[:, :2], np.full(6000, 0.5)]), id="level plane")
    yield pytest.param(np.column_stack([holes + 0.05 * u[:, :1], u[:, 0]]), id="drillholes")
    yield pytest.param(u[:, :1] * [1, 0.5, 0.8], id="line")
    yield pytest.param(u[:3], id="three sites")


@pytest.mark.parametrize("points", list(awkward_sites()))
@pytest.mark.parametrize("order", [4, 8])
def test_stays_bounded_where_there_are_no_sites(points, order):
    values = franke3d(points) + 1e-3 * np.random.default_rng(0).normal(size=len(points))
    model = rbfgui.fit(points, values, "octree", order=order)
    x = np.random.default_rng(2).uniform(points.min(axis=0), points.max(axis=0), (20_000, 3))
    assert np.abs(model(x) - values.mean()).max() < 3 * np.ptp(values)
    assert np.std(model(points) - values) < 0.05 * np.ptp(values)


def test_noise_is_not_amplified_even_without_oversampling():
    points, x = scatter(8**5 // 3, 3)
    noise = 1e-3 * np.random.default_rng(0).normal(size=len(points))
    model = rbfgui.fit(points, points[:, 0] + noise, "octree", order=8, oversampling=1)
    assert np.abs(model(x) - x[:, 0]).max() < 0.02


def test_noise_is_averaged_better_than_by_plain_least_squares():
    points, x = scatter(4225, 2)
    noise = 0.05 * np.random.default_rng(0).normal(size=len(points))
    model = rbfgui.fit(points, franke2d(points) + noise, "octree")
    plain = 0.05 * np.sqrt(15 * 64 / len(points))  # 15 terms in each of 64 boxes
    assert np.std(model(x) - franke2d(x)) < 0.6 * plain


@pytest.mark.parametrize("regular", [False, True])
def test_does_not_depend_on_order_origin_or_units(regular):
    points, x = scatter(65**2, 2)
    if regular:
        points = np.indices((65, 65)).reshape(2, -1).T / 64
    values, order = franke2d(points), np.random.default_rng(0).permutation(len(points))
    plain = rbfgui.fit(points, values, "octree")
    moved = rbfgui.fit(1e3 * points[order] + 7.7e6, 1e-6 * values[order], "octree")
    np.testing.assert_allclose(1e6 * moved(1e3 * x + 7.7e6), plain(x), atol=1e-8)
    assert np.abs(plain(x) - franke2d(x)).max() < 2e-3


def test_a_loose_fit_says_so_and_scale_mends_it():
    points, _ = scatter(2000, 2)
    stretched, values = points * [1e-3, 1e4], wave(2 * points)
    with pytest.warns(RuntimeWarning, match="set a scale"):
        rbfgui.fit(stretched, values, "octree")
    assert not rbfgui.fit(stretched, values, "octree", scale=[1e-3, 1e4]).report["warnings"]


def test_too_few_sites_lower_the_order_with_a_note():
    points, _ = scatter(3, 2)
    model = rbfgui.fit(points, points @ [2, 3], "octree")
    np.testing.assert_allclose(model.gradient(points.mean(axis=0)), [[2, 3]])
    assert "too few sites" in model.report["notes"][0]


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("parent", lambda a: a + (a > 0) * 1000),
        ("parent", lambda a: np.arange(len(a))),
        ("terms", lambda a: -a),
        ("terms", lambda a: a[:-1]),
        ("half", lambda a: a[:, :1]),
    ],
)
def test_a_damaged_state_is_refused(key, damage):
    points, x = scatter(2000, 2)
    fit = fit_sites("octree", points, wave(points), {})
    state = fit.solution.expansion.state()
    restored = type(fit).restore(fit.state(), fit.coordinates, fit.bounds)
    assert (restored.evaluate(x) == fit.evaluate(x)).all()
    with pytest.raises((ValueError, IndexError)):
        METHOD.restore(state | {key: damage(state[key])})
