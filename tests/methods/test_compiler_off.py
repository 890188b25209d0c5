"""Every method gives the same compiled, in NumPy, and as the Python that a debugger can follow.

The last also checks every index. A new method joins these tests by existing.
"""

import json
import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from rbfgui.core.progress import SILENT
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.base.registry import method_names
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.summation import KernelOperator, fast_sum
from rbfgui.numerics.summation.planner import Planner

CASES = {name: (name, 2, {}) for name in method_names()} | {
    "sparse-grid": ("sparse-grid", 2, {"level": 2}),
    "octree": ("octree", 2, {"order": 1}),
    "krylov": ("krylov", 2, {"tol": 1e-10}),
    "hierarchical": ("hierarchical", 2, {"tol": 1e-10}),
    "many patches": ("partition", 2, {"patch_size": 12, "smoothing": 0.01}),
    "wsvd": ("partition", 3, {"solver": "wsvd", "kernel": "matern_c2", "epsilon": 3.0}),
    "lu on a grid": ("partition", 2, {"solver": "lu", "cover": "grid", "patch_size": 30}),
    "cut short": ("partition", 1, {"kernel": "gaussian", "epsilon": 1.0}),
    "boxes": ("partition", 4, {"kernel": "linear", "patch_size": 12}),
    "fast sums": None,
}


def fast_sums():
    """So few points would otherwise be summed directly."""
    rng, cubic, found = np.random.default_rng(3), KERNELS["cubic"], []
    with mock.patch.object(Planner, "_is_worthwhile", return_value=True):
        for dim in (1, 2):
            points, weights = rng.random((600, dim)), rng.normal(size=600)
            found.append(KernelOperator(points, cubic, 1.0, 1e-4)(weights))
            found.append(fast_sum(points, weights, 1 - points, cubic, 1.0, 1e-4, True).ravel())
    return np.concatenate(found).tolist()


def results(case):
    if case == "fast sums":
        return fast_sums()
    method, dim, settings = CASES[case]
    points, x = np.split(np.random.default_rng(3).random((46, dim)), [40])
    values, errors = np.sin(2 * points.sum(axis=1)), 0.5 + points[:, 0]
    fit = fit_sites(
        method, points, values, settings, errors=errors if "smoothing" in settings else None
    )
    found = [fit.evaluate(x), fit.gradient(x).ravel()]
    if fit.method.states_std:
        found.append(fit.std(x))
    if fit.method.leave_one_out:
        found.append(fit.method.leave_one_out(fit.problem(points, values), SILENT).residuals)
    if fit.method.power_function:
        inside = fit.coordinates.inward(x)
        found.append(fit.method.power_function(fit.problem(points, values), inside, SILENT) ** 2)
    return np.concatenate(found).tolist()


@pytest.fixture(scope="module")
def as_python():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "RBFGUI_COMPILE": "always"}
    return json.loads(subprocess.check_output([sys.executable, __file__], env=environment))


@pytest.mark.parametrize("case", CASES)
def test_all_three_forms_agree(case, as_python, monkeypatch):
    monkeypatch.setenv("RBFGUI_COMPILE", "always")
    compiled = results(case)
    monkeypatch.delenv("RBFGUI_COMPILE")
    close = {"atol": {"cut short": 1e-4, "fast sums": 1e-3}.get(case, 1e-7), "equal_nan": False}
    np.testing.assert_allclose(as_python[case], compiled, **close)
    np.testing.assert_allclose(results(case), compiled, **close)


if __name__ == "__main__":
    print(json.dumps({case: results(case) for case in CASES}))
    assert "numba" not in sys.modules
