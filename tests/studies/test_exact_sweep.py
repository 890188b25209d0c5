"""The dip without round-off, and a sweep as an animation."""

import csv

import numpy as np
import pytest
from PIL import Image, ImageSequence

import rbfgui
from rbfgui.cli import main
from rbfgui.core.progress import SILENT
from rbfgui.data.dataset import Dataset
from rbfgui.studies.sweep import sweep
from rbfgui.studies.sweep.curve import Curve

EXACT_ERRORS = {
    "franke2d": [1.309, 1.305, 1.270, 0.8965, 0.07303, 0.05187],
    "formula": [5.16e-10, 4.10e-10, 2.14e-11, 3.42e-9, 3.31e-4, 0.0687],
}
"""From a separate solve in 768 bits. The formula is the default, sin(2x + y) cos(y - 0.3)."""


@pytest.mark.parametrize("sample", EXACT_ERRORS)
def test_the_dip_in_exact_arithmetic_to_three_digits(sample):
    data = rbfgui.sample(sample, n=100)
    curve = Curve.of(data, "gaussian", "exact", {})
    for epsilon in (10, 3, 1, 0.3, 0.1, 0.01):
        curve.measure(data, epsilon, SILENT)
    errors = [error for _, (error, _) in sorted(curve.points.items())]
    last_digit = 10 ** (np.floor(np.log10(EXACT_ERRORS[sample])) - 2)
    assert (np.abs(np.subtract(errors, EXACT_ERRORS[sample])) <= last_digit / 2).all()


def test_beside_exact_every_solver_has_the_same_system(tmp_path, capsys):
    flags = "--n 60 --solver lu,wsvd,dense,exact --low 0.1 --high 5 --steps 2"
    assert main(["sweep", "formula", *flags.split(), "-o", str(tmp_path / "dip.csv")]) == 0
    rows = csv.DictReader((tmp_path / "dip.csv").read_text("utf-8").splitlines())
    flat, peaked = np.array([float(row["RMSE"]) for row in rows]).reshape(4, 2).T
    assert peaked == pytest.approx(peaked[-1], rel=1e-5)
    assert (flat[:-1] > 10 * flat[-1]).all()
    assert "solved and checked in 128 to" in capsys.readouterr().out


def test_without_a_truth_exact_leaves_one_out_as_dense_does():
    points = np.random.default_rng(0).random((25, 2)) * 100 + 5e5
    data = Dataset(points, np.sin(points[:, 0] / 30), errors=np.linspace(1, 2, 25))
    given = {"smoothing": 1e-3, "scale": [1, 2]}
    dense, exact = sweep(data, ["matern_c2"], ["dense", "exact"], 0.01, 0.1, 2, given)
    for epsilon, (error, _) in dense.points.items():
        assert exact.points[epsilon][0] == pytest.approx(error, rel=1e-7)


def test_exact_refuses_too_many_sites_before_any_work():
    with pytest.raises(rbfgui.InputError, match=r"at most 400 sites.*4,225.*Lower the sample"):
        sweep(rbfgui.sample("franke2d"), solvers=["lu", "exact"])


@pytest.mark.parametrize("formula", ["abs(x - 0.5)", "x y"])
def test_an_animation_has_a_frame_for_each_epsilon(tmp_path, formula):
    path = tmp_path / "dip.gif"
    flags = ["--formula", formula, "--n", "12", "--solver", "dense", "--steps", "3"]
    assert main(["sweep", "formula", *flags, "-o", str(path)]) == 0
    with Image.open(path) as film:
        frames = [np.asarray(frame.convert("L"), int) for frame in ImageSequence.Iterator(film)]
    assert np.shape(frames) == (3, 720, 1280)
    fits = np.array(frames)[:, :, :600]
    assert (np.abs(np.diff(fits, axis=0)) > 30).any(axis=(1, 2)).all()
