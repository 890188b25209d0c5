"""Kriging and partition among faults and shores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui.core.container import read_container, write_container
from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import has_kind
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.functions import FAULT_LINE, fault
from rbfgui.methods.base.calibration import StandardError
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.methods.base.registry import method_named, method_names
from rbfgui.methods.kriging.plan import predicted
from rbfgui.numerics.barriers.lines import MAX_SEGMENTS

both = pytest.mark.parametrize("method", ["kriging", "partition"])

RNG = np.random.default_rng(1)
SITES, X = RNG.random((400, 2)), RNG.random((1500, 2))
THROUGH = np.array([[0.5, -0.3], [0.5, 1.3]])
RING = np.array([[0.2, 0.2], [0.4, 0.2], [0.4, 0.4], [0.2, 0.4], [0.2, 0.2]])


def fitted(method, lines, points=SITES, values=None, **given):
    return fit_sites(
        method, points, fault(points) if values is None else values, given, barriers=lines
    )


def std_of(fit, points, values, x):
    if fit.has_std:
        return fit.std(x)
    error = StandardError(fit.method, fit.problem(points, values))
    return error.std(fit.coordinates.inward(x), SILENT)


def in_ring(x):
    return (np.abs(x - 0.3) < 0.1).all(axis=1)


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@both
@pytest.mark.parametrize("given", [{}, {"scale": [2, 1], "rotation": [30]}])
def test_a_fault_cuts_the_error_and_the_left_out_error(method, given):
    found = []
    for lines in ([FAULT_LINE], []):
        fit = fitted(method, lines, **given)
        left_out = fit.method.leave_one_out(fit.problem(SITES, fault(SITES)), SILENT)
        found.append([rms(fit.evaluate(X) - fault(X)), rms(left_out.residuals)])
    assert (np.divide(*found) < 0.2).all()


@both
@pytest.mark.parametrize("count", [12, 400])
def test_nothing_crosses_a_fault_that_runs_through_the_survey(method, count):
    points = SITES[:count]
    fit = fitted(method, [THROUGH], points, 100.0 * (points[:, 0] > 0.5))
    np.testing.assert_allclose(fit.evaluate(X), 100.0 * (X[:, 0] > 0.5), atol=0.5)


@both
def test_there_is_no_step_but_at_the_line(method):
    fit, along = fitted(method, [FAULT_LINE]), np.linspace(-0.15, 0.15, 3001)
    east, north = FAULT_LINE[-1]
    for beyond in (0.002, 0.02, 0.1):
        values = fit.evaluate(np.column_stack([np.full(3001, east + beyond), north + along]))
        assert np.abs(np.diff(values)).max() < 1e-3
    sides = fit.evaluate(FAULT_LINE[12] + [[0, 1e-5], [0, -1e-5]])
    assert sides[0] - sides[1] == pytest.approx(1, abs=0.03)


@both
def test_the_gradient_is_that_of_the_values(method):
    fit = fitted(method, [FAULT_LINE, RING[:4]], scale=[1.5, 1])
    x = np.vstack([X[:300], FAULT_LINE[-1] + 0.1 * (X[:300] - 0.5), 6 * X[:100] - 3])
    differences = [(fit.evaluate(x + h) - fit.evaluate(x - h)) / 2e-6 for h in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(fit.gradient(x), np.transpose(differences), atol=2e-3, rtol=2e-3)


@both
def test_barriers_far_from_every_site_change_nothing(method):
    far = [THROUGH + np.array([3, 0]), RING - 5]
    np.testing.assert_array_equal(fitted(method, far).evaluate(X), fitted(method, []).evaluate(X))
    beside = fitted(method, [FAULT_LINE, *far]).evaluate(X)
    np.testing.assert_allclose(beside, fitted(method, [FAULT_LINE]).evaluate(X), atol=1e-6)


@both
@pytest.mark.parametrize("shore", [RING, 6 * RING - 1.3])
def test_a_block_without_sites_is_blank(method, shore):
    points, x = SITES[~in_ring(SITES)], 2 * X - 0.5
    fit = fitted(method, [shore], points)
    blank = in_ring(x) if shore is RING else (np.abs(x - 0.5) > 0.6).any(axis=1)
    for found in (fit.evaluate(x), fit.gradient(x)[:, 0], std_of(fit, points, fault(points), x)):
        np.testing.assert_array_equal(np.isnan(found), blank)
    assert np.isfinite(fit.evaluate(shore)).all()
    assert has_kind(fit.report["notes"], "blank blocks")


@both
def test_a_lone_site_in_a_block_gives_its_value_but_no_certainty(method):
    points = np.vstack([SITES[~in_ring(SITES)], [0.25, 0.25]])
    values = np.append(fault(points[:-1]), 3.0)
    fit = fitted(method, [RING, FAULT_LINE], points, values)
    np.testing.assert_allclose(fit.evaluate(X[in_ring(X)]), 3)
    lone, usual = std_of(fit, points, values, np.array([[0.38, 0.38], [0.8, 0.8]]))
    assert lone > 3 * usual and has_kind(fit.report["notes"], "sparse blocks")
    residuals = fit.method.leave_one_out(fit.problem(points, values), SILENT).residuals
    assert np.isnan(residuals[-1]) and np.isfinite(residuals[:-1]).all()


@both
def test_lines_may_cross_touch_repeat_and_pass_through_sites(method):
    grid = np.indices((11, 11)).reshape(2, -1).T / 10
    across, branch = [[-1, 0.5], [0.3, 0.5], [0.3, 0.5], [2, 0.5]], [[0.8, 0.5], [0.8, 2]]

    def level(x):
        east, north = x.T
        return 1.0 * (east > 0.5) + 2 * (north >= 0.5) + 4 * ((east > 0.8) & (north >= 0.5))

    place = np.array([4e5, 6e6])
    lines = [1000 * np.array(line) + place for line in (THROUGH, THROUGH[::-1], across, branch)]
    fit = fitted(method, lines, 1000 * grid + place, level(grid))
    for x in (grid, X):
        np.testing.assert_allclose(fit.evaluate(1000 * x + place), level(x), atol=0.02)
    assert has_kind(fit.report["notes"], "sites on barriers")


@both
@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([1, 2, 5, 30, 150]), st.booleans())
def test_any_tangle_of_lines_gives_a_surface_through_the_sites(method, seed, count, snapped):
    rng = np.random.default_rng(seed)
    points, lines = rng.random((count, 2)), rng.uniform(-0.2, 1.2, (3, 4, 2))
    if snapped:
        points, lines = np.unique(points.round(1), axis=0), lines.round(1)
    values = np.sin(3 * points.sum(axis=1))
    fit = fitted(
        method, lines, points, values, **({"nugget": False} if method == "kriging" else {})
    )
    np.testing.assert_allclose(fit.evaluate(points), values, atol=1e-3)
    found = fit.evaluate(np.vstack([X[:300], 100 * X[:20] - 50, *lines]))
    assert np.nanmax(np.abs(found)) < 10
    assert np.isfinite(found).all() or has_kind(fit.report["notes"], "blank blocks")


@both
def test_a_line_with_heights_on_both_its_sides_makes_a_crease(method):
    along = np.linspace(-0.1, 1.1, 61)
    crest = [np.column_stack([np.full(61, 0.5 + side), along]) for side in (-1e-5, 1e-5)]
    points = np.vstack([SITES[:80], *crest])

    def ridge(x):
        return 0.2 * np.sin(3 * x[:, 1]) - np.abs(x[:, 0] - 0.5)

    fit = fitted(method, [[[0.5, -0.1], [0.5, 1.1]]], points, ridge(points))
    x = X[np.abs(X[:, 0] - 0.5) < 0.1]
    np.testing.assert_allclose(fit.evaluate(x), ridge(x), atol=0.005)


@both
def test_the_standard_error_holds_beside_a_fault(method):
    rng = np.random.default_rng(2)
    values = fault(SITES) + rng.normal(0, 0.02, len(SITES))
    smoothing = {"smoothing": 1e-3} if method == "partition" else {}
    fit = fitted(method, [FAULT_LINE], SITES, values, **smoothing)
    std = std_of(fit, SITES, values, X)
    misses = fault(X) + rng.normal(0, 0.02, len(X)) - fit.evaluate(X)
    assert 0.9 < np.mean(np.abs(misses) < 1.96 * std) < 0.99
    assert std.max() < 0.1


def test_krigings_own_scale_applies_to_the_lines_too():
    stretch = np.array([1000.0, 1.0])
    fit = fitted("kriging", [FAULT_LINE * stretch], SITES * stretch, fault(SITES))
    assert fit.settings["scale"] and rms(fit.evaluate(X * stretch) - fault(X)) < 0.01
    problem = fit.problem(SITES * stretch, fault(SITES)).subset(np.arange(300))
    assert rms(predicted(problem, fit.coordinates.inward(X * stretch), SILENT) - fault(X)) < 0.01


@pytest.mark.parametrize(
    "given",
    [{"kernel": name} for name in ("linear", "cubic", "quintic", "matern_c4", "gaussian")]
    + [{"solver": "lu"}, {"solver": "wsvd"}, {"cover": "grid", "patch_size": 20}],
)
def test_partitions_other_settings(given):
    assert rms(fitted("partition", [FAULT_LINE], **given).evaluate(X) - fault(X)) < 0.01


@both
@pytest.mark.parametrize("lines", [[FAULT_LINE, RING, [SITES[0], SITES[1]]], [RING - 1]])
def test_a_saved_fit_is_identical(method, lines, tmp_path):
    points, x = SITES[:20], np.vstack([3 * X - 1, SITES[:2]])
    fit = fit_sites(method, points, fault(points), {}, errors=np.full(20, 0.01), barriers=lines)
    write_container(tmp_path / "fit.rbf", "model", fit.state())
    readers = {"model": lambda state: MethodFit.restore(state, Coordinates.plain(2), fit.bounds)}
    loaded = read_container(tmp_path / "fit.rbf", readers)
    np.testing.assert_array_equal(loaded.evaluate(x), fit.evaluate(x))
    problem = loaded.problem(points, fault(points))
    np.testing.assert_array_equal(problem.barriers[0], fit.coordinates.inward(lines[0]))
    if method == "partition":
        state = StandardError(fit.method, problem).state()
        restored = StandardError.restore(state, fit.method, fit.settings, 2)
        np.testing.assert_array_equal(restored.problem.barriers[0], problem.barriers[0])


@both
def test_it_can_be_cancelled(method):
    progress = Progress(on_update=lambda fraction, text: progress.cancel())
    with pytest.raises(Cancelled):
        fit_sites(method, SITES, fault(SITES), {}, progress, barriers=[FAULT_LINE])


@pytest.mark.parametrize("name", [n for n in method_names() if not method_named(n).takes_barriers])
def test_the_other_methods_refuse(name):
    with pytest.raises(InputError, match=f"^{name} cannot .* Use auto, kriging or partition"):
        fitted(name, [THROUGH])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (THROUGH, "Give a list of lines"),
        ([THROUGH, [[0, 0], [1, np.nan]]], "Barrier 2 has a missing"),
        ([[[1, 1], [1, 1]]], "no length"),
        ([RNG.random((MAX_SEGMENTS + 2, 2))], "Simplify the lines"),
    ],
)
def test_bad_lines_are_refused(lines, words):
    with pytest.raises(InputError, match=words):
        fitted("kriging", lines)


def test_on_many_sites_the_default_judges_its_kernels_with_the_fault_in_place(monkeypatch):
    monkeypatch.setattr("rbfgui.fitting.auto.contest._MOST_SITES", 2000)
    monkeypatch.setattr("rbfgui.fitting.auto.contest._WINDOW_SITES", 200)
    points, x = np.split(np.random.default_rng(0).random((2700, 2)), [2500])

    def stepped(at):
        return np.sin(3 * at.sum(axis=1)) + (at[:, 0] > 0.4)

    model = rbfgui.fit(points, stepped(points), barriers=[np.array([[0.4, -1], [0.4, 2]])])
    assert np.abs(model(x) - stepped(x)).max() < 1e-3


def test_barriers_need_a_map():
    with pytest.raises(InputError, match="lines on a map"):
        fitted("kriging", [THROUGH], RNG.random((9, 3)), np.arange(9.0))
