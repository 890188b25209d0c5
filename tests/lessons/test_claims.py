"""The numbers and orderings that the lessons state, checked on the lessons' own scenes."""

from functools import cache

import numpy as np
import pytest

import rbfgui
from rbfgui.core.files import resource
from rbfgui.core.progress import SILENT
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.validation import coverage_of, cross_validate, gap_residuals_of
from rbfgui.lessons import read_lesson, settings_of
from rbfgui.lessons.figures import FIGURES
from rbfgui.methods.hierarchical.system import RESTART
from rbfgui.numerics.exact import ExactSystem, solve_exactly
from rbfgui.numerics.kernels import KERNELS
from rbfgui.studies.accuracy import probes_of, true_error
from rbfgui.studies.convergence import converge, slope_of
from rbfgui.studies.sweep import sweep
from rbfgui.studies.sweep.charts import sweep_charts


class Scene:
    def __init__(self, lesson, number):
        (path,) = resource("lessons").glob(f"??-{lesson}.toml")
        self.step = read_lesson(path).steps[number - 1]
        self.data = rbfgui.sample(self.step.sample, **self.step.options)
        self.requests = [(fit["method"], settings_of(fit)) for fit in self.step.fits]
        self.fit = cache(lambda index=0: fit_dataset(self.data, *self.requests[index]))

    def says(self, words):
        assert words in " ".join(self.step.text.split())
        return self

    def rmse(self, index=0):
        return true_error(self.data, self.fit(index)).rmse

    def curves(self, **span):
        return sweep(self.data, **self.step.sweep | span, settings=self.requests[0][1])

    def errors(self, **span):
        """For each curve, from flat to peaked."""
        return np.array([[c.points[e][0] for e in sorted(c.points)] for c in self.curves(**span)])


def test_on_small_patches_flatter_kernels_do_better_in_exact_arithmetic():
    scene = Scene("dip", 2).says("RMSE is 10⁻⁴").says("would do better still")
    assert scene.rmse() == pytest.approx(1e-4, rel=0.2)
    assert scene.fit().report["patch_median"] == pytest.approx(50, abs=5)
    points, (x, truth) = scene.data.points, probes_of(scene.data)
    misses = {10: [], 0.01: []}
    for centre in [(0, 0), (0, 1), (1, 0), (1, 1), (0.2, 0), (0.44, 0.78)]:  # corners, edge, pit
        sites, near = np.hypot(*(points - centre).T) < 2 / 32, np.hypot(*(x - centre).T) < 1 / 32
        for epsilon, found in misses.items():
            system = ExactSystem(points[sites], KERNELS["gaussian"], epsilon)
            found += [
                *solve_exactly(system, scene.data.values[sites], x[near]).at_targets - truth[near]
            ]
    assert np.linalg.norm(misses[0.01]) < 0.2 * np.linalg.norm(misses[10])


def test_the_dips_bottom_is_just_inside_the_grey_and_carries_no_warning():
    scene = Scene("dip", 4).says("a little inside the grey")
    (curve,) = scene.curves(low=10 ** (-3 + 32 * 5 / 49), high=10 ** (-3 + 40 * 5 / 49), steps=9)
    grey_ends = sweep_charts(scene.data, [curve])[0].band[1]
    assert min(curve.points) < curve.best < grey_ends < 4 * curve.best
    assert not curve.fit(scene.data, curve.best, SILENT).solution.warnings


def test_only_the_unstable_basis_fails_and_is_warned_of():
    scene = Scene("stable-bases", 1)
    assert scene.rmse(1) < 1e-3 < 0.05 < scene.rmse(0)
    assert [bool(scene.fit(index).solution.warnings) for index in (0, 1)] == [True, False]
    flat, peaked = Scene("stable-bases", 3).errors(low=0.1, high=20, steps=2).T
    assert peaked == pytest.approx(peaked[0], rel=1e-3)
    assert flat[0] > 10 * flat[1:].max()


def test_the_two_causes_of_the_left_side():
    smooth = Scene("true-dip", 1).says("From ε = 3 up the curves agree").says("under 10⁻⁹")
    flat, peaked = smooth.errors(low=0.3, high=3, steps=2).T
    assert peaked == pytest.approx(peaked[2], rel=1e-3)
    assert flat[2] < 1e-9 < 1e-7 < flat[:2].min()
    franke = Scene("true-dip", 2).says("levels off at 1.3")
    _, wsvd, exact = franke.errors(low=0.3, high=5, steps=2)[:, 0]
    assert wsvd < franke.data.values.max() < exact == pytest.approx(1.3, abs=0.05)
    *gaussians, polynomial, truth, _ = FIGURES["flat-limit"](SILENT)[0].series
    gaps = [np.abs(each.y - polynomial.y).max() for each in gaussians]
    assert gaps[0] > gaps[1] > 0.01 > gaps[2]
    assert polynomial.y.max() > 1.9 * truth.y.max()


def test_smoothness_pays_only_on_a_smooth_function(monkeypatch):
    monkeypatch.setattr("rbfgui.studies.convergence._NOISY_SECONDS", 0)
    monkeypatch.setattr("rbfgui.studies.convergence._PATIENCE", np.inf)
    smooth = Scene("smooth-and-rough", 2)
    trends = converge(smooth.data, dict(zip("abc", smooth.requests, strict=True)))
    slopes = [slope_of(*np.transpose(trend.points)[[0, 2]])[0] for trend in trends]
    assert (np.diff(slopes) > 0.2).all()
    rough = Scene("smooth-and-rough", 3).says("no longer the best")
    assert 1 < rough.rmse(0) / rough.rmse(1) < 1.5


def test_smoothing_averages_the_noise_and_held_out_residuals_estimate_it():
    none, some, much, chosen = (Scene("noise", number) for number in (1, 2, 3, 4))
    assert none.says("0.05").rmse() == pytest.approx(0.05, rel=0.2)
    assert max(some.rmse(), chosen.rmse()) < 0.015 < 0.05 < much.rmse()
    assert cross_validate(chosen.fit()).rmse == pytest.approx(0.05, rel=0.1)


def test_held_out_residuals_understate_overshoot():
    scene = Scene("contours", 3).says("a small part of the true one")
    assert scene.rmse() > 4 * Scene("contours", 1).rmse()
    assert cross_validate(scene.fit()).rmse < 0.25 * scene.rmse()


def test_standard_errors_swell_in_gaps_and_are_honest_there():
    line = Scene("gaps", 1).says("still holds the truth")
    x, truth = probes_of(line.data)
    std = line.fit().std(x)
    assert 1 < np.median(std) / line.says("a little wider").step.options["noise"] < 1.6
    assert 0.3 < x[std.argmax(), 0] < 0.5
    assert std.max() > 3 * np.median(std)
    assert (np.abs(line.fit().evaluate(x) - truth) < 1.96 * std).all()

    survey = Scene("gaps", 4).says("several times larger")
    data, fit = survey.data, survey.fit()
    x, truth = probes_of(data)
    by_std = (fit.evaluate(x) - truth)[np.argsort(fit.std(x))]
    assert (np.diff(by_std.reshape(4, -1).std(axis=1)) > 0).all()
    sites, lines = cross_validate(fit).rmse, gap_residuals_of(fit).rmse
    assert 3 * sites < survey.says("lies between").rmse() < lines
    for coverage in coverage_of(fit):
        assert (coverage.held > coverage.nominal - 0.07).all()


def test_the_octrees_boxes():
    scene = Scene("octree", 4).says("a sixth of the boxes")
    assert scene.fit(0).report["boxes"] / scene.fit(1).report["boxes"] == pytest.approx(6, abs=0.5)
    cut = Scene("octree", 3).says("two decades").says("by about 30")
    assert cut.requests[0] == scene.requests[0]
    boxes = scene.fit(0).solution.expansion
    gains = boxes.residual[boxes.parent[1:]] / boxes.residual[1:]
    assert np.median(gains) == pytest.approx(30, rel=0.2)
    leaves = np.delete(boxes.residual, boxes.parent[1:])
    assert np.log10(leaves.max() / leaves.min()) == pytest.approx(2, abs=0.3)


def test_the_grids_nodes_and_errors():
    assert Scene("sparse-grids", 1).says("1,089").fit().report["nodes"] == 1089
    assert Scene("sparse-grids", 2).says("257").fit().report["nodes"] == 257
    scene = Scene("sparse-grids", 4).says("nearly eight").says("less than three")
    sparse, full = (scene.fit(index).solution.history for index in (0, 1))
    assert 2 < sparse.x[-1] / sparse.x[-2] < 3 < 7 < full.x[-1] / full.x[-2] < 8
    assert sparse.y == pytest.approx(full.y, rel=0.3)


def test_the_preconditioners_iterations():
    scene = Scene("preconditioners", 5).says("fewest iterations")
    none, diagonal, ssor, inverse = (scene.fit(index).report["iterations"] for index in range(4))
    assert RESTART == 100 < none < 130
    assert diagonal == pytest.approx(20, rel=0.25)
    assert inverse < ssor < 10


def test_the_multilevel_sums_work_grows_linearly_and_its_error_stays_small():
    work, accuracy = FIGURES["summation-cost"](SILENT)
    multilevel, direct = work.series
    assert slope_of(direct.x, direct.y)[0] == pytest.approx(2)
    assert slope_of(multilevel.x, multilevel.y)[0] == pytest.approx(1, abs=0.05)
    assert (multilevel.y < direct.y).all()
    errors, asked = accuracy.series
    assert max(errors.y) < min(asked.y)
