import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.functions import franke2d, franke3d, halton
from rbfgui.methods.base.fit import fit_callable
from rbfgui.methods.sparse_grid import METHOD

KERNELS = {
    "gaussian": lambda r: np.exp(-(r**2)),
    "inverse_multiquadric": lambda r: (1 + r**2) ** -0.5,
    "wendland_c4": lambda r: np.maximum(1 - r, 0) ** 6 * (35 * r**2 + 18 * r + 3),
}


def wave(x):
    return np.sin(x @ np.arange(2, 2 + x.shape[1]))


def grid(levels):
    return np.array(list(itertools.product(*(np.linspace(0, 1, 2**k + 1) for k in levels))))


def combination(function, dim, level, phi, full):
    """The paper's formulas (3) and (4), as they are written."""
    terms = []
    for levels in itertools.product(range(1, level + 1), repeat=dim):
        q = level + dim - 1 - sum(levels)
        if min(levels) == level if full else 0 <= q < dim:
            steps, nodes = 2.0 ** np.array(levels), grid(levels)
            weights = np.linalg.solve(phi(cdist(nodes * steps, nodes * steps)), function(nodes))
            terms.append(
                (steps, nodes, weights * (1 if full else (-1) ** q * math.comb(dim - 1, q)))
            )
    return lambda x: sum(phi(cdist(x * s, nodes * s)) @ w for s, nodes, w in terms)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("dim", "level", "multilevel", "full"),
    [(2, 6, False, False), (3, 3, True, False), (5, 2, True, False), (2, 4, True, True)],
)
def test_agrees_with_the_formulas_solved_densely(kernel, dim, level, multilevel, full):
    def phi(r):
        return KERNELS[kernel](0.6 * r)

    parts = []
    for step in range(1 if multilevel else level, level + 1):
        parts.append(
            combination(lambda x: wave(x) - sum(p(x) for p in parts), dim, step, phi, full)
        )
    options = {"kernel": kernel, "epsilon": 0.6, "multilevel": multilevel, "full_grid": full}
    model = rbfgui.fit_function(wave, dim, level, **options)
    x = 1.2 * halton(900, dim) - 0.1
    np.testing.assert_allclose(model(x), sum(part(x) for part in parts), atol=1e-8)
    steps = 1e-6 * np.eye(dim)
    differences = np.column_stack([(model(x + h) - model(x - h)) / 2e-6 for h in steps])
    np.testing.assert_allclose(model.gradient(x), differences, atol=1e-5)


@given(st.integers(2, 4), st.integers(1, 4), st.booleans())
def test_the_gaussian_meets_every_node_of_its_structure_and_asks_for_each_once(dim, level, multi):
    asked = []

    def function(x):
        asked.append(x)
        return wave(x)

    fit = fit_callable("sparse-grid", function, dim, {"level": level, "multilevel": multi})
    grids = fit.solution.expansion.structure()
    nodes = np.unique(np.concatenate([grid(levels) for levels in grids.levels]), axis=0)
    assert grids.weight.sum() == 1
    assert fit.report["nodes"] == len(nodes) == sum(map(len, asked[1:]))
    np.testing.assert_allclose(fit.evaluate(nodes), wave(nodes), atol=1e-7)


def test_the_condition_number_of_a_long_grid_is_that_of_its_matrices():
    def condition(level):
        return np.linalg.cond(
            np.exp(-(0.7**2) * cdist(grid([level]), grid([level])) ** 2 * 4**level)
        )

    model = rbfgui.fit_function(wave, 2, 9, epsilon=0.7)
    largest = max(condition(k) * condition(10 - k) for k in range(1, 6))
    assert model.report["condition"] == pytest.approx(largest, rel=1e-5)


def test_offers_each_level_with_its_error():
    states = []
    progress = Progress(on_partial=lambda make: states.append(make()))
    history = fit_callable("sparse-grid", franke2d, 2, {"level": 7}, progress).solution.history
    x = np.random.default_rng(0).random((2000, 2))
    assert [state.report["nodes"] for state in states] == history.x
    for state, error in zip(states, history.y, strict=True):
        assert np.sqrt(np.mean((state.evaluate(x) - franke2d(x)) ** 2)) == pytest.approx(error, 0.3)


def test_a_large_offset_costs_no_accuracy():
    x = halton(500, 3)
    model = rbfgui.fit_function(lambda x: 1e6 + franke3d(x), 3, 7)
    plain = rbfgui.fit_function(franke3d, 3, 7)
    assert np.std(model(x) - 1e6 - franke3d(x)) < 1.1 * np.std(plain(x) - franke3d(x))
    assert np.abs(model(x) - 1e6 - plain(x)).max() < 1e-4


def test_repeated_and_distant_points_are_evaluated():
    model = rbfgui.fit_function(wave, 2, 8)
    x = np.concatenate([np.full((2000, 2), 0.3), [[1e30, 0.5], [-40, 7]]])
    np.testing.assert_allclose(model(x), [*wave(x[:2000]), 0, 0], atol=1e-4)


def test_scattered_data_are_carried_to_the_nodes_in_their_own_units():
    unit, x = halton(3000, 2), 0.02 + 0.96 * np.random.default_rng(0).random((300, 2))
    model = rbfgui.fit(900 * unit + 7.7e6, 1e6 + franke2d(unit), "sparse-grid")
    assert np.abs(model(900 * x + 7.7e6) - 1e6 - franke2d(x)).max() < 2e-3
    slope = (franke2d(x + np.array([1e-6, 0])) - franke2d(x)) / 1e-6
    np.testing.assert_allclose(900 * model.gradient(900 * x + 7.7e6)[:, 0], slope, atol=0.2)
    assert "partition" in model.report["notes"][0]


def test_warns_of_a_grid_too_coarse_and_of_kernels_too_flat():
    points = halton(2000, 2)
    with pytest.warns(RuntimeWarning, match="Raise the level"):
        rbfgui.fit(points, wave(8 * points), "sparse-grid", level=2)
    with pytest.warns(RuntimeWarning, match="Lower the flatness"):
        model = rbfgui.fit_function(wave, 2, 6, flatness=30)
    assert np.isfinite(model(points)).all()


@pytest.mark.parametrize(
    ("dim", "options", "message"),
    [
        (5, {"level": 20}, "Lower the level"),
        (2, {"level": 21}, "at most 20"),
        (3, {"level": 9, "full_grid": True}, "Lower the level"),
        (3, {"level": 13, "kernel": "wendland_c4"}, "gaussian"),
        (6, {}, "2 to 5 dimensions"),
    ],
)
def test_refuses_what_is_too_large_before_asking_for_values(dim, options, message):
    with pytest.raises(rbfgui.InputError, match=message):
        rbfgui.fit_function(pytest.fail, dim, **options)


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("levels", lambda a: a + 1),
        ("coefficients", lambda a: a[:-1]),
        ("epsilons", lambda a: a * np.nan),
        ("bounds", lambda a: 0 * a),
    ],
)
def test_a_damaged_state_is_refused(key, damage):
    fit, x = fit_callable("sparse-grid", wave, 3, {"level": 3}), halton(50, 3)
    state = fit.solution.expansion.state()
    restored = type(fit).restore(fit.state(), fit.coordinates, fit.bounds)
    assert (restored.evaluate(x) == fit.evaluate(x)).all()
    with pytest.raises(ValueError, match="do not fit"):
        METHOD.restore(state | {key: damage(state[key])})


def test_summing_the_sub_grids_in_small_groups_changes_nothing(monkeypatch):
    model = rbfgui.fit_function(lambda x: np.sin(3 * x.sum(axis=1)), 3, 4)
    x = np.random.default_rng(0).random((20, 3))
    at_once = model(x)
    monkeypatch.setattr("rbfgui.methods.sparse_grid.gaussian._FEW", 0)
    monkeypatch.setattr("rbfgui.methods.sparse_grid.gaussian._CHUNK_PRODUCTS", 1e5)
    np.testing.assert_allclose(model(x), at_once, atol=1e-11)
