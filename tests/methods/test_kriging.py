import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

import rbfgui
from rbfgui.compiling.jit import plain_only_if
from rbfgui.core.progress import SILENT
from rbfgui.data.contours import contours_of
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.kriging import METHOD, bank, neighbourhoods, variograms
from rbfgui.methods.kriging.local import Models, PatchSurvey
from rbfgui.methods.kriging.neighbourhoods import Sites


def field(points, seed=0, reach=0.3):
    """A Gaussian process of variance 1 with the Matérn 3/2 covariance."""
    r = cdist(points, points) / reach
    lower = np.linalg.cholesky((1 + r) * np.exp(-r) + 1e-10 * np.eye(len(r)))
    return lower @ np.random.default_rng(seed).normal(size=len(r))


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


POINTS = np.random.default_rng(1).random((1400, 2))
NOISE = np.random.default_rng(2).normal(size=1400)
TRUTH = field(POINTS, reach=0.08)
SEEN, UNSEEN = slice(600), slice(600, None)


@pytest.fixture(scope="module")
def noisy():
    return fit_sites("kriging", POINTS[SEEN], (TRUTH + 0.1 * NOISE)[SEEN], {})


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_matern_variograms_are_those_of_the_bessel_formula(order):
    r, nu = np.geomspace(0.01, 20, 30), order + 0.5
    expected = 1 - 2 ** (1 - nu) / gamma(nu) * r**nu * kv(nu, r)
    np.testing.assert_allclose(variograms.variogram_of(order, r**2), expected, atol=1e-12)


@pytest.mark.parametrize("form", ["always", ""], ids=["compiled", "plain"])
@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(2, 70), st.integers(1, 3), st.integers(0, 4))
def test_a_piece_is_textbook_ordinary_kriging(monkeypatch, form, seed, count, dim, kernel):
    monkeypatch.setenv("RBFGUI_COMPILE", form)
    rng = np.random.default_rng(seed)
    sites = Sites(rng.random((count, dim)), np.zeros(count), SILENT)
    around = sites.around(*sites.balls(SILENT), SILENT)
    survey = PatchSurvey(around, rng.normal(size=count), rng.uniform(0.05, 0.3, count))
    metric, x, one = np.triu(rng.uniform(0.5, 2, (3, 3))), rng.random((21, dim)), np.array([0])
    models, sill = Models(np.array([kernel]), metric[None], np.array([0.01])), np.array([2.0])
    local = around.local(x, np.zeros(21, int))
    pieces = survey.pieces(one, one, models, local, np.array([21]))
    solved = survey.solved(one, pieces, models.nugget, sill)

    def gammas(a):
        a, b = (p @ metric[:, :dim].T / around.unit for p in (a, sites.points))
        return variograms.variogram_of(kernel, cdist(a, b, "sqeuclidean"))

    system = np.pad(gammas(sites.points) - np.diag(0.01 + survey.errors**2 / 2), (0, 1))
    system[-1, :-1] = system[:-1, -1] = 1
    right = np.c_[gammas(x), np.ones(21)].T
    weights = np.linalg.solve(system, right)
    anchor = survey.values[around.sites[0, -1]]
    np.testing.assert_allclose(anchor + solved.shift[:21], survey.values @ weights[:-1], atol=1e-8)
    np.testing.assert_allclose(solved.variance[:21], (weights * right).sum(axis=0), atol=1e-8)


def test_it_is_nearly_as_good_as_the_true_model_and_its_intervals_hold(noisy):
    r = cdist(POINTS, POINTS[SEEN]) / 0.08
    covariance, values = (1 + r) * np.exp(-r), TRUTH + 0.1 * NOISE
    best = covariance[UNSEEN] @ np.linalg.solve(covariance[SEEN] + 0.01 * np.eye(600), values[SEEN])
    errors = noisy.evaluate(POINTS[UNSEEN]) - values[UNSEEN]
    assert rms(errors) < 1.05 * rms(best - values[UNSEEN])
    assert 0.92 < np.mean(np.abs(errors) < 1.96 * noisy.std(POINTS[UNSEEN])) < 0.98


def test_left_out_residuals_and_variances_are_those_of_refits(noisy):
    values = (TRUTH + 0.1 * NOISE)[SEEN]
    residuals, variances = METHOD.leave_one_out(noisy.problem(POINTS[SEEN], values), SILENT)
    refit = fit_sites("kriging", POINTS[20:600], values[20:], {})
    std = refit.std(POINTS[:20])
    assert (
        np.median(np.abs(values[:20] - refit.evaluate(POINTS[:20]) - residuals[:20]) / std) < 0.15
    )
    assert np.median(np.sqrt(variances[:20]) / std) == pytest.approx(1, abs=0.1)
    assert rms(residuals / np.sqrt(variances)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_gradient_is_the_slope_in_gaps_and_outside_too(dim):
    rng = np.random.default_rng(dim)
    points = rng.random((400, dim)) ** 2
    points = points[np.abs(points[:, 0] - 0.5) > 0.2]
    values = np.sin(9 * points).sum(axis=1) + 0.05 * field(points)
    model = rbfgui.fit(points, values, "kriging")
    x, steps = rng.uniform(-0.5, 1.5, (150, dim)), 1e-5 * np.eye(dim)
    slopes = np.column_stack([(model(x + step) - model(x - step)) / 2e-5 for step in steps])
    np.testing.assert_allclose(model.gradient(x), slopes, rtol=1e-2, atol=2e-2)


def test_without_a_nugget_it_meets_every_value_and_is_sure_of_it():
    model = rbfgui.fit(POINTS[:200], NOISE[:200], "kriging", nugget=False)
    np.testing.assert_allclose(model(POINTS[:200]), NOISE[:200], atol=1e-6)
    assert model.std(POINTS[:200]).max() < 1e-4 < 0.1 < np.median(model.std(POINTS[200:300]))


@pytest.mark.parametrize(("count", "dim"), [(6, 1), (33, 3), (140, 2)])
def test_systems_solved_side_by_side_agree_with_numpy(count, dim):
    """Some pieces have one target, and some so many that they are solved in several lanes."""
    random = np.random.default_rng(0)
    points, values = random.random((count, dim)), NOISE[:count] / 9
    values = values + field(points)
    x = np.vstack([random.random((20, dim)), 0.01 * random.random((601, dim))])
    found = []
    for is_plain in (True, False):
        with plain_only_if(lambda function, is_plain=is_plain: is_plain):
            fit = fit_sites("kriging", points, values, {"anisotropy": False})
            left_out = METHOD.leave_one_out(fit.problem(points, values), SILENT)
            found.append(np.concatenate([fit.evaluate(x), fit.std(x), *left_out]))
    np.testing.assert_allclose(*found, rtol=1e-6, atol=1e-8, equal_nan=False)


def test_anisotropy_is_found():
    points = POINTS[:700]
    values = field(points @ [[1.0, -2.0], [0.5, 4.0]], reach=0.2)
    found, fixed = (
        rms(rbfgui.fit(points[:300], values[:300], "kriging", anisotropy=on)(points) - values)
        for on in (True, False)
    )
    assert found < 0.8 * fixed


def test_stated_errors_weigh_the_values_and_add_to_the_standard_error():
    points, truth = POINTS[:500], field(POINTS[:500])
    errors = np.where(np.arange(120) % 3, 0.5, 0.01)
    values = truth[:120] + errors * NOISE[:120]
    told, untold = (rbfgui.fit(points[:120], values, "kriging", errors=e) for e in (errors, None))
    assert rms(told(points) - truth) < 0.8 * rms(untold(points) - truth)
    assert np.abs(told(points[:120:3]) - values[::3]).max() < 0.05
    assert 0.5 <= told.std(points).min() < told.std(points).max() < 0.8


@pytest.mark.parametrize("count", [2, 30, 300])
def test_far_away_it_levels_off_and_is_less_sure(count):
    values = 3 * POINTS[:count, 0] + 0.01 * NOISE[:count]
    model = rbfgui.fit(POINTS[:count], values, "kriging")
    far = np.array([[30, 0.5], [-1e4, 1e4], [1e200, 0]])
    assert (np.abs(model(far) - values.mean()) < 2 * np.ptp(values)).all()
    assert np.isfinite(model.gradient(far)).all()
    assert (model.std(far) > 3 * model.std(POINTS[:count].mean(axis=0))).all()


@pytest.mark.parametrize("factor", [1e-200, 1e90])
def test_the_unit_of_the_values_does_not_matter(factor):
    usual, scaled = (rbfgui.fit(POINTS[:40], f * TRUTH[:40], "kriging") for f in (1, factor))
    np.testing.assert_allclose(scaled(POINTS[40:60]) / factor, usual(POINTS[40:60]), atol=1e-7)
    np.testing.assert_allclose(scaled.std(POINTS[40:60]) / factor, usual.std(POINTS[40:60]), 1e-5)


def test_unlike_axes_are_scaled_but_a_corridor_is_not():
    points, units = POINTS[:400], np.array([1e4, 1e-3])
    truth = field(points)
    model = rbfgui.fit(points[:250] * units, truth[:250], "kriging")
    assert rms(model(points * units) - truth) < 0.05
    corridor = points * [20, 1]
    assert rbfgui.fit(corridor, field(corridor), "kriging").report["parameters"]["scale"] is None


@pytest.mark.parametrize("wiggle", [0, 0.02])
def test_contours_are_noted_and_rough_ones_widen_the_standard_error(wiggle):
    level, turn = (a.ravel() for a in np.meshgrid(np.arange(2.0, 8), np.arange(150) * np.pi / 75))
    radius = level * (1 + wiggle * NOISE[:900])
    points = radius[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    contours = contours_of(points, 10 * level)
    assert (contours.interval, contours.is_rough) == (10, bool(wiggle))
    model = rbfgui.fit(points, 10 * level, "kriging")
    assert "levels 10 apart" in " ".join(model.report["notes"])
    assert (model.std([4.5, 0.0])[0] > 2) == bool(wiggle)
    assert contours_of(POINTS, TRUTH) is None


def test_it_is_the_same_after_saving(noisy):
    restored = type(noisy).restore(noisy.state(), noisy.coordinates, noisy.bounds)
    np.testing.assert_array_equal(restored.std(POINTS), noisy.std(POINTS))


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("sites", lambda a: a + np.int32(1)),
        ("sites", lambda a: a[:, :-1]),
        ("first", lambda a: a[::-1]),
        ("model", lambda a: a + 9),
        ("kernel", lambda a: a - 1),
        ("weights", lambda a: a[:-1]),
        ("metric", lambda a: a[:, :2, :2]),
        ("unit", lambda a: 0 * a),
        ("values", lambda a: a * np.nan),
        ("errors", lambda a: np.ones(3)),
    ],
)
def test_a_damaged_state_is_refused(noisy, name, spoil):
    state = noisy.solution.expansion.state()
    with pytest.raises(ValueError, match="do not fit together"):
        METHOD.restore(state | {name: spoil(state[name])})


def _brownian(x):
    rng = np.random.default_rng(0)
    numbers, angles = np.geomspace(3, 400, 60), rng.uniform(0, 2 * np.pi, 60)
    phases = x @ (numbers * [np.cos(angles), np.sin(angles)]) + rng.uniform(0, 7, 60)
    return np.sin(phases) @ numbers**-0.5


@pytest.mark.parametrize(
    ("layout", "noise", "size"), [("even", 0, 48), ("even", 1, 80), ("lines", 0, 80)]
)
def test_the_quicker_patches_for_many_sites_lose_little(monkeypatch, layout, noise, size):
    rng = np.random.default_rng(0)
    points, x = rng.random((4000, 2)) * [1, 0.7], rng.random((3000, 2)) * [1, 0.7]
    if layout == "lines":
        points[:, 1] = np.round(points[:, 1] * 10) / 10
    values = _brownian(points) + noise * rng.normal(size=4000)
    unseen = _brownian(x) + noise * rng.normal(size=3000)
    usual = fit_sites("kriging", points, values, {})
    for module in (bank, neighbourhoods):
        monkeypatch.setattr(module, "MANY_SITES", 1000)
    quick = fit_sites("kriging", points, values, {})
    assert set(quick.solution.expansion.structure().count) == {size}
    errors = quick.evaluate(x) - unseen
    assert rms(errors) < 1.03 * rms(usual.evaluate(x) - unseen)
    assert np.mean(np.abs(errors) < 1.96 * quick.std(x)) > 0.88


@pytest.mark.parametrize("sides", [[5.0], [1, 1e-3], [1, 0], [1, 2, 0.3]])
def test_the_patches_for_many_sites_cover_a_box_of_any_shape(monkeypatch, sides):
    monkeypatch.setattr(neighbourhoods, "MANY_SITES", 1000)
    monkeypatch.setattr(Sites, "_are_screened", lambda *arguments: True)
    rng = np.random.default_rng(0)
    sites = Sites(rng.random((1500, len(sides))) * sides, rng.normal(size=1500), SILENT)
    center, radius = sites.balls(SILENT)
    x = np.vstack([sites.bounds, rng.uniform(*sites.bounds, (500, len(sides)))])
    assert (cdist(x, center) < 0.9 * radius).any(axis=1).all()
    assert (cdist(sites.points, center) < radius).sum(axis=0).max() <= 42
