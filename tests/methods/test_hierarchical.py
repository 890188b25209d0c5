import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from scipy.special import xlogy

import rbfgui
from rbfgui.core.parameters import resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.hierarchical import METHOD, entries, preconditioners
from rbfgui.methods.hierarchical.system import System


def scatter(count, dim, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((count, dim))
    return points, np.sin(5 * points).sum(axis=1), rng.random((50, dim))


def monomials(x, degree):
    powers = itertools.product(range(degree + 1), repeat=x.shape[1])
    return np.column_stack([(x**p).prod(axis=1) for p in powers if sum(p) <= degree])


def system_of(points, errors=None, **settings):
    settings = resolve(METHOD.parameters, settings, "")
    problem = Problem(points, np.zeros(len(points)), settings, errors)
    system = System(problem, SILENT)
    units = np.eye(len(points))[system.basis.depth >= 0]
    return system, np.column_stack([system.basis.synthesise(unit) for unit in units])


@pytest.mark.parametrize("preconditioner", ["diagonal", "ssor"])
@pytest.mark.parametrize(
    ("dim", "moments", "options"),
    [
        (1, None, {"kernel": "linear", "degree": 0}),
        (2, 1, {"kernel": "thin_plate_spline", "degree": 1}),
        (2, 5, {"kernel": "cubic", "degree": 2, "smoothing": 1e-3}),
        (3, 3, {"kernel": "linear", "degree": 3}),
        (3, 4, {"kernel": "multiquadric", "degree": 1, "epsilon": 20}),
        (3, None, {"kernel": "gaussian", "degree": -1, "epsilon": 8}),
    ],
)
def test_agrees_with_scipy(dim, moments, options, preconditioner):
    points, values, x = scatter(500, dim)
    own = {"moments": moments, "preconditioner": preconditioner, "tol": 1e-10}
    model = rbfgui.fit(points, values, "hierarchical", **own, **options)
    assert model.report["converged"]
    np.testing.assert_allclose(model(x), RBFInterpolator(points, values, **options)(x), atol=1e-7)


@given(st.integers(1, 3), st.integers(0, 3), st.integers(0, 2), st.integers(30, 150))
def test_the_basis_is_orthonormal_complete_and_blind_to_polynomials(dim, degree, extra, count):
    points = scatter(count, dim, count)[0] ** 2
    system, basis = system_of(points, kernel="linear", degree=degree, moments=degree + extra)
    sites = system.hierarchy.tree.points
    polynomials = monomials(sites, degree)
    assert basis.shape[1] == count - polynomials.shape[1]
    np.testing.assert_allclose(basis.T @ basis, np.eye(basis.shape[1]), atol=1e-12)
    np.testing.assert_allclose(basis.T @ polynomials, 0, atol=1e-10)


@pytest.mark.parametrize(("dim", "count"), [(1, 900), (2, 1200), (3, 1500)])
def test_the_fast_entries_are_those_of_the_matrix(dim, count, monkeypatch):
    monkeypatch.setattr(entries, "_LEAST_DIRECT", 0)
    points, errors = scatter(count, dim)[0] ** 2, np.linspace(0, 3, count)
    options = {"kernel": "thin_plate_spline", "moments": 2, "smoothing": 1e-5}
    system, basis = system_of(points, errors, **options)
    tree, used = system.hierarchy.tree, np.flatnonzero(system.basis.depth >= 0)
    r = cdist(tree.points, tree.points)
    kernels = xlogy(r**2, r) + np.diag(1e-5 * errors[tree.order] ** 2)
    matrix, jacobi = basis.T @ kernels @ basis, system.precondition
    coarse = np.isin(used, jacobi.coarse.slots)
    np.testing.assert_allclose(jacobi.diagonal[used[~coarse]], matrix.diagonal()[~coarse], 1e-3)
    own = np.searchsorted(used, jacobi.coarse.slots)
    spectrum = np.linalg.eigvals(jacobi.coarse.solve(matrix[np.ix_(own, own)]))
    np.testing.assert_allclose(spectrum, 1, atol=0.02)


def test_ssor_is_the_block_formula_with_entries_between_touching_boxes(monkeypatch):
    monkeypatch.setattr(preconditioners, "_INNER_TOL", 1e-7)
    monkeypatch.setattr(preconditioners, "_INNER_STEPS", 200)
    monkeypatch.setattr(preconditioners, "_COARSE_SHARE", 0)
    system, basis = system_of(scatter(600, 2)[0], kernel="linear", moments=3, preconditioner="ssor")
    tree, used = system.hierarchy.tree, system.basis.depth >= 0
    matrix, depth = basis.T @ -cdist(tree.points, tree.points) @ basis, system.basis.depth[used]
    boxes = np.zeros(600, dtype=int)
    for box, rotation in system.basis.rotations.items():
        boxes[rotation.wavelet_slots] = box
    centers, halves = tree.center[boxes[used]], tree.half[boxes[used], 0]
    kept = (depth[:, None] == depth) & (cdist(centers, centers, "chebyshev") < 2.1 * halves)
    lower = matrix * (kept | (depth[:, None] > depth))
    residual = np.random.default_rng(0).normal(size=600) * used
    solved = system.precondition(residual, lambda x: system.product(x, 1e-12))[used]
    assert not kept[np.ix_(depth == 2, depth == 2)].all()
    back = lower @ np.linalg.solve(matrix * kept, lower.T @ solved)
    np.testing.assert_allclose(back, residual[used], atol=1e-3)


def test_each_preconditioner_saves_iterations_on_the_way_to_one_spline():
    data, x = rbfgui.sample("cube", n=1000), scatter(1, 3)[2]
    none, diagonal, ssor = (
        rbfgui.fit(data.points, data.values, "hierarchical", degree=3, preconditioner=name)
        for name in ("none", "diagonal", "ssor")
    )
    assert none.report["iterations"] > 2 * diagonal.report["iterations"]
    assert diagonal.report["iterations"] > 2 * ssor.report["iterations"]
    np.testing.assert_allclose([none(x), ssor(x)], [diagonal(x)] * 2, atol=1e-4)


def test_each_site_is_smoothed_by_its_stated_error():
    points, values, x = scatter(700, 2)
    errors = np.random.default_rng(1).choice([0.0, 0.1, 1.0, 30.0], 700)
    options = {"kernel": "thin_plate_spline", "degree": 1}
    given = options | {"smoothing": 1e-3, "tol": 1e-9}
    fit = fit_sites("hierarchical", points, values, given, errors=errors)
    expected = RBFInterpolator(points, values, smoothing=1e-3 * errors**2, **options)(x)
    np.testing.assert_allclose(fit.evaluate(x), expected, atol=1e-7)


def test_products_that_prove_too_loose_are_tightened(monkeypatch):
    exact, noise = System.product, np.random.default_rng(0).standard_normal

    def loose(self, coefficients, error):
        return exact(self, coefficients, error) + 30 * error * self.basis.analyse(noise(500))

    monkeypatch.setattr(System, "product", loose)
    points, values, _ = scatter(500, 2)
    assert rbfgui.fit(points, values, "hierarchical", tol=1e-8).report["converged"]


def test_the_v_plane_fits_although_it_does_not_fix_a_cubic():
    data = rbfgui.sample("vplane", n=900)
    options = {"kernel": "linear", "degree": 3}
    model = rbfgui.fit(data.points, data.values, "hierarchical", tol=1e-9, **options)
    dense = rbfgui.fit(data.points, data.values, "dense", **options)
    x = scatter(1, 3)[2]
    np.testing.assert_allclose(model(x), dense(x), atol=1e-6)


def test_reports_the_true_residual_and_offers_every_iterate():
    points, values, _ = scatter(800, 2)
    states = []
    progress = Progress(on_partial=lambda make: states.append(make()))
    fit = fit_sites(
        "hierarchical", points, values, {"kernel": "thin_plate_spline", "tol": 1e-4}, progress
    )
    plane = monomials(points, 1)
    start = np.linalg.norm(values - plane @ np.linalg.lstsq(plane, values)[0])
    assert len(states) == fit.report["iterations"] > 5
    for state, shown in zip(
        [*states[:5], fit], np.take(fit.solution.history.y, [1, 2, 3, 4, 5, -1]), strict=True
    ):
        residual = np.linalg.norm(state.evaluate(points) - values) / start
        assert residual == pytest.approx(state.report["residual"], rel=0.01)
        assert residual == pytest.approx(shown, rel=0.01)
    assert fit.report["converged"]
    assert not states[0].report["converged"]


def test_a_stalled_solve_warns_and_keeps_its_best_iterate():
    points, _, _ = scatter(300, 2)
    values = np.random.default_rng(1).normal(size=300)
    with pytest.warns(RuntimeWarning, match="stalled"):
        model = rbfgui.fit(points, values, "hierarchical", kernel="gaussian", epsilon=0.5)
    assert not model.report["converged"]
    assert np.linalg.norm(model(points) - values) <= 1.01 * np.linalg.norm(values - values.mean())


def test_a_polynomial_needs_no_iterations():
    points, _, x = scatter(400, 3)
    model = rbfgui.fit(points, 1e6 + points[:, 0] ** 2, "hierarchical", degree=2)
    assert model.report["iterations"] == 0
    np.testing.assert_allclose(model(x), 1e6 + x[:, 0] ** 2, rtol=1e-14)


def test_a_basis_vector_lives_in_its_box_of_the_structure():
    points, values, _ = scatter(700, 2)
    fit = fit_sites("hierarchical", points, values, {"degree": 1, "tol": 0.1, "moments": 3})
    problem, boxes = fit.problem(points, values), fit.solution.expansion.structure()
    assert len(boxes.depth) == fit.report["boxes"]
    for box in (0, 2, 9):
        vector = METHOD.basis_vector(problem, box, SILENT)
        inside = (np.abs(problem.points - boxes.center[box]) <= boxes.half[box]).all(axis=1)
        np.testing.assert_array_equal(vector != 0, inside)
        assert np.linalg.norm(vector) == pytest.approx(1)
        np.testing.assert_allclose(vector @ monomials(points, 3 if box else 1), 0, atol=1e-12)
    assert not METHOD.basis_vector(problem, len(boxes.depth) - 1, SILENT).any()
    with pytest.raises(rbfgui.InputError, match="no box"):
        METHOD.basis_vector(problem, len(boxes.depth), SILENT)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"degree": 3, "moments": 2}, "at least the polynomial"), ({"moments": 20}, "Lower the")],
)
def test_refuses_moments_that_cannot_work(options, message):
    points, values, _ = scatter(50, 3)
    with pytest.raises(rbfgui.InputError, match=message):
        rbfgui.fit(points, values, "hierarchical", **options)
