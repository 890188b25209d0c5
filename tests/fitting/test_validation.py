from dataclasses import replace

import numpy as np
import pytest

import rbfgui
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.surface import MethodSurface
from rbfgui.fitting.validation import cross_validate


def validated(data, method, formula=True, **settings):
    fit = fit_dataset(data, method, settings)
    if not formula:
        core = replace(fit.core, method=replace(fit.method, leave_one_out=None))
        fit = replace(fit, surface=MethodSurface(core, data.kind))
    return cross_validate(fit)


@pytest.mark.parametrize("method", ["dense", "partition"])
def test_ten_folds_of_ten_sites_are_the_formulas_residuals(method):
    data = rbfgui.sample("franke2d", n=10)
    formula, refits = validated(data, method), validated(data, method, formula=False)
    assert (formula.how, refits.how) == ("leave-one-out", "10-fold cross-validation")
    np.testing.assert_allclose(formula.residuals, refits.residuals, atol=1e-10)


def test_an_outlier_stands_out_with_its_sign():
    data = rbfgui.sample("franke2d", n=2000)
    data.values[77] += 0.5
    found = validated(data, "partition")
    assert found.sites[found.residuals.argmax()] == 77
    assert found.residuals.max() == pytest.approx(0.5, abs=0.01)


def test_large_data_run_fewer_folds():
    found = validated(rbfgui.sample("franke2d", n=50_000, noise=0.1), "partition", formula=False)
    assert len(found.sites) == 10_000
    assert 0.1 < found.rmse < 0.15


def test_a_solver_ruled_by_round_off_is_judged_by_its_own_refits():
    data, flat = rbfgui.sample("franke2d", n=1000), {"kernel": "gaussian", "epsilon": 0.05}
    unstable, stable = (validated(data, "partition", solver=s, **flat) for s in ("lu", "wsvd"))
    assert "fold" in unstable.how
    assert unstable.rmse > 10 * stable.rmse


def test_three_sites_are_validated_and_one_is_refused():
    points, values = np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([1.0, 2, 4])
    assert len(validated(Dataset(points, values), "partition").sites) == 3
    with pytest.raises(rbfgui.InputError, match="more sites"):
        validated(Dataset(points[:1], values[:1]), "partition")
