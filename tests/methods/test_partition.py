import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.spatial import Delaunay, cKDTree

import rbfgui
from rbfgui.core.progress import SILENT
from rbfgui.data.functions import franke2d, halton
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.numerics.kernels import KERNELS
from tests.benchmarks.real_data import split

GRID = np.indices((40, 40)).reshape(2, -1).T / 39
SITES = halton(4225, 2)
PAPER = {"cover": "grid", "kernel": "gaussian", "degree": -1}


def fit(points, values, **settings):
    return fit_sites("partition", points, values, settings)


def wave(points):
    return np.sin(3 * points).sum(axis=1)


def franke_rmse(fitted):
    return np.sqrt(np.mean((fitted.evaluate(GRID) - franke2d(GRID)) ** 2))


def cloud(seed, count, dim, skew):
    rng = np.random.default_rng(seed)
    return rng.random((count, dim)) ** skew, rng


clouds = st.builds(
    cloud, st.integers(0, 999), st.integers(30, 900), st.integers(1, 5), st.sampled_from([1, 2])
)
covers = st.sampled_from(["adaptive", "grid"])


@pytest.mark.parametrize("solver", ["cholesky", "wsvd", "lu"])
@pytest.mark.parametrize("kernel", list(KERNELS)[:8])
@pytest.mark.parametrize(("dim", "degree", "smoothing"), [(1, None, 1), (2, None, 0), (4, 2, 0.1)])
def test_one_patch_agrees_with_scipy(solver, kernel, dim, degree, smoothing):
    points, x = np.split(halton(110, dim), [90])
    options = {"kernel": kernel, "epsilon": 7.0, "degree": degree, "smoothing": smoothing}
    fitted = fit(points, wave(points), solver=solver, **options)
    expected = RBFInterpolator(points, wave(points), **options)(x)
    assert fitted.report["patches"] == 1
    np.testing.assert_allclose(fitted.evaluate(x), expected, atol=1e-7)


@given(clouds, covers)
def test_it_passes_through_rough_values(sites, cover):
    points, rng = sites
    values = rng.normal(size=len(points))
    fitted = fit(points, values, kernel="linear", cover=cover)
    np.testing.assert_allclose(fitted.evaluate(points), values, atol=1e-7)


@pytest.mark.parametrize("cover", ["adaptive", "grid"])
@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_a_polynomial_is_reproduced_in_the_whole_box(cover, dim):
    points, rng = cloud(1, 1500, dim, 1.5)
    x = rng.uniform(points.min(axis=0), points.max(axis=0), (500, dim))

    def quadratic(x):
        return 1 + x[:, 0] * x[:, -1] - 2 * x.sum(axis=1)

    fitted = fit(points, quadratic(points), kernel="cubic", degree=2, cover=cover)
    np.testing.assert_allclose(fitted.evaluate(x), quadratic(x), atol=1e-8)


@given(clouds, covers)
def test_the_gradient_is_that_of_the_values_inside_and_outside(sites, cover):
    points, rng = sites
    dim = points.shape[1]
    fitted = fit(points, wave(points), kernel="cubic", smoothing=1e-3, cover=cover)
    x, step = rng.uniform(-0.5, 1.5, (60, dim)), 1e-6
    slopes = [fitted.evaluate(x + h) - fitted.evaluate(x - h) for h in step * np.eye(dim)]
    np.testing.assert_allclose(fitted.gradient(x), np.transpose(slopes) / (2 * step), atol=1e-5)


def test_it_levels_off_far_outside():
    values = fit(SITES, franke2d(SITES), kernel="quintic").evaluate(1e6 * (GRID - 0.5))
    assert -0.2 < values.min() < values.max() < 1.5


@pytest.mark.parametrize("cover", ["adaptive", "grid"])
def test_the_patches_cover_the_box_and_count_their_sites(cover):
    fitted = fit(SITES**2, franke2d(SITES), cover=cover)
    patches = fitted.solution.expansion.structure()
    center = fitted.coordinates.outward(patches.center)
    gaps = np.linalg.norm(GRID[:, None] - center, axis=2) / patches.radius
    inside = cKDTree(SITES**2).query_ball_point(center, patches.radius, return_length=True)
    assert gaps.min(axis=1).max() < 0.9
    assert (patches.count >= inside).all()
    assert np.mean(patches.count == inside) > 0.25
    assert fitted.report["patch_max"] == patches.count.max()


def test_the_grid_is_the_papers():
    patches = fit(SITES, franke2d(SITES), cover="grid").solution.expansion.structure()
    assert len(patches.center) == 32**2
    np.testing.assert_allclose(patches.radius, 2 / 32, rtol=1e-2)


def test_stable_solvers_stay_calm_where_lu_breaks():
    flat = {
        solver: fit(SITES, franke2d(SITES), solver=solver, epsilon=0.01, **PAPER)
        for solver in ("lu", "wsvd", "cholesky")
    }
    assert franke_rmse(flat["lu"]) > 0.05
    assert max(franke_rmse(flat["wsvd"]), franke_rmse(flat["cholesky"])) < 1e-3
    assert "round-off rules" in flat["lu"].report["warnings"][0]
    for stable in (flat["wsvd"], flat["cholesky"]):
        assert not stable.report["warnings"]
        assert "round-off limits" in stable.report["notes"][0]


def test_the_condition_number_is_numpys_and_rises_as_the_kernel_flattens():
    points = SITES[:60]
    squares = np.sum((points[:, None] - points) ** 2, axis=2)
    for epsilon in (20, 5, 2.5):
        fitted = fit(points, wave(points), kernel="gaussian", degree=-1, epsilon=epsilon)
        expected = np.linalg.cond(np.exp(-(epsilon**2) * squares))
        assert fitted.report["condition"] == pytest.approx(expected, rel=0.01)
    assert fit(SITES, wave(SITES), epsilon=0.1, **PAPER).report["condition"] > 1e16


def test_wsvd_takes_all_zero_values():
    assert not fit(SITES, np.zeros(4225), solver="wsvd", epsilon=3, **PAPER).evaluate(GRID).any()


def test_a_missing_epsilon_is_tuned():
    assert franke_rmse(fit(SITES, franke2d(SITES), kernel="gaussian")) < 2e-6
    assert not fit(SITES, franke2d(SITES), kernel="gaussian", solver="lu").report["warnings"]


def tracks():
    """Wavy lines with sites 300 times closer along them than across."""
    along, line = np.meshgrid(np.linspace(0, 1, 1500), np.linspace(0, 1, 6))
    return np.column_stack([along.ravel(), (line + 0.01 * np.sin(9 * along)).ravel()])


@pytest.mark.parametrize(("kernel", "bound"), [("thin_plate_spline", 0.1), ("gaussian", 1.0)])
def test_patches_reach_across_to_the_next_track(kernel, bound):
    points = tracks()
    values = wave(points) + 1e-5 * np.random.default_rng(0).normal(size=len(points))
    assert np.abs(fit(points, values, kernel=kernel).evaluate(GRID) - wave(GRID)).max() < bound


def test_tiny_clusters_far_apart_are_each_fitted_at_their_own_scale():
    points = 1e-3 * SITES[:60] + np.repeat([[0, 0], [900, 400]], 30, axis=0)
    values = wave(SITES[:60])
    np.testing.assert_allclose(
        fit(points, values, kernel="quintic").evaluate(points), values, atol=1e-6
    )


def test_rounded_sites_on_a_line_get_no_slope_across_it():
    along = np.linspace(0, 1, 700)
    points = np.round(np.outer(along, [1, 0.37]), 6)
    values = np.sin(5 * along) + 0.01 * np.random.default_rng(0).normal(size=700)
    assert np.abs(fit(points, values).evaluate(GRID * [1, 0.37])).max() < 1.5


def test_overshoot_is_warned_of():
    points = tracks()
    values = np.random.default_rng(0).normal(size=len(points))
    assert fit(points, values, kernel="quintic").report["warnings"]
    assert not fit(points, values, kernel="linear").report["warnings"]


def test_too_low_a_degree_falls_back_to_lu():
    fitted = fit(SITES, wave(SITES), kernel="cubic", degree=-1)
    assert "LU" in fitted.report["notes"][0]
    np.testing.assert_allclose(fitted.evaluate(SITES), wave(SITES), atol=1e-8)


@pytest.mark.parametrize(
    ("points", "settings", "remedy"),
    [
        (SITES**12, {"cover": "grid"}, "adaptive cover"),
        (SITES, {"degree": 24}, "Lower the degree"),
        (1e80 * SITES, {"kernel": "quintic"}, "Change their units"),
    ],
)
def test_what_cannot_be_done_is_refused(points, settings, remedy):
    with pytest.raises(rbfgui.InputError, match=remedy):
        fit(points, franke2d(SITES), **settings)


@pytest.mark.parametrize(
    "settings", [{"kernel": "quintic"}, {"kernel": "matern_c2", "epsilon": 5, "smoothing": 0.01}]
)
def test_one_patch_has_the_dense_residuals_and_power_function(settings):
    points, x = np.split(halton(100, 2), [80])
    fits = [fit_sites(name, points, wave(points), settings) for name in ("partition", "dense")]
    problem = fits[0].problem(points, wave(points))
    residuals = [f.method.leave_one_out(problem, SILENT).residuals for f in fits]
    powers = [f.method.power_function(problem, f.coordinates.inward(x), SILENT) for f in fits]
    np.testing.assert_allclose(*residuals, atol=1e-9)
    np.testing.assert_allclose(*powers, atol=1e-7)


def test_blended_residuals_are_those_of_refits():
    points, values = SITES[:1000], franke2d(SITES[:1000])
    fitted = fit(points, values, cover="grid")
    residuals = fitted.method.leave_one_out(fitted.problem(points, values), SILENT).residuals
    for site in (4, 333, 700):
        refit = fit(np.delete(points, site, 0), np.delete(values, site), cover="grid")
        assert values[site] - refit.evaluate(points[[site]])[0] == pytest.approx(residuals[site])


def test_the_power_function_vanishes_at_sites_and_peaks_in_a_hole():
    points = SITES[np.linalg.norm(SITES - [0.3, 0.6], axis=1) > 0.15]
    fitted = fit(points, wave(points))
    problem = fitted.problem(points, wave(points))
    powers = fitted.method.power_function(
        problem, fitted.coordinates.inward(np.r_[GRID, points]), SILENT
    )
    assert np.linalg.norm(GRID[powers.argmax()] - [0.3, 0.6]) < 0.08
    assert powers[len(GRID) :].max() < 1e-5 * powers.max()


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("sites", lambda a: a + 1),
        ("sites", lambda a: a.astype(float)),
        ("offsets", lambda a: a[::-1]),
        ("weights", lambda a: a[1:]),
        ("radii", lambda a: 0 * a),
        ("center", lambda a: a[:, :1]),
        ("degree", lambda degree: degree + 1),
    ],
)
def test_damaged_arrays_never_reach_compiled_code(key, damage):
    sound = fit(SITES[:500], wave(SITES[:500]))
    state = sound.state()
    state["expansion"][key] = damage(state["expansion"][key])
    with pytest.raises(ValueError, match="do not fit together"):
        MethodFit.restore(state, sound.coordinates, sound.bounds)


def test_the_glacier_is_predicted_well_and_without_overshoot(real_file):
    data = split("glacier/tenth", real_file("splits.py"))
    model = rbfgui.fit(data.points, data.values, "partition")
    x = data.points.min(axis=0) + halton(100_000, 2) * np.ptp(data.points, axis=0)
    heights = model(x[Delaunay(data.points).find_simplex(x) >= 0])
    assert data.rmse(model) <= 1.1
    assert 1250 < heights.min() < heights.max() < 2150
