"""Covariates and skewed values: held-out scores over those of release b4c4ec2.

The tasks are defined by `tasks.py`, which lies beside the data in the folder RBFGUI_DATA.
"""

import os
import runpy
from functools import partial
from pathlib import Path

import numpy as np
from harness import Row

import rbfgui


def _geometric_mean(ratios):
    return float(np.exp(np.mean(np.log(list(ratios)))))


def _predict(levels, with_covariates, data, train, test):
    covariates = data["covariates"] if with_covariates else None
    at_sites, at_tests = (
        (None, None) if covariates is None else (covariates[train], covariates[test])
    )
    model = rbfgui.fit(data["points"][train], data["values"][train], covariates=at_sites)
    x = data["points"][test]
    quantiles = [model.quantile(x, share, covariates=at_tests) for share in levels]
    return model(x, covariates=at_tests), np.column_stack(quantiles)


def _scores(group):
    """By task, with the RMSE and the CRPS over those of the release."""
    definitions = Path(os.environ.get("RBFGUI_DATA", "")) / "tasks.py"
    if not definitions.is_file():
        print("  set RBFGUI_DATA to a folder that holds tasks.py and its data")
        return {}
    tasks, found = runpy.run_path(str(definitions)), {}
    predict = partial(_predict, tasks["LEVELS"], group == "COVARIATES")
    for name, data, folds in tasks["tasks"](tasks[group]):
        scores, released = tasks["scores"](predict, data, folds), tasks["released"]()[name]
        found[name] = scores | {key: scores[key] / released[key] for key in ("rmse", "crps")}
    return found


def bench_covariates():
    if found := _scores("COVARIATES"):
        for name, scores in found.items():
            yield Row(f"{name}: RMSE", scores["rmse"], "×", at_most=1.05)
        yield Row("RMSE", _geometric_mean(x["rmse"] for x in found.values()), "×", at_most=0.64)
        outside = np.mean([x["above"] + x["below"] for x in found.values()])
        yield Row("outside the 95 % interval", 100 * outside, "%")


def bench_skewed():
    if found := _scores("SKEWED"):
        yield Row("CRPS", _geometric_mean(x["crps"] for x in found.values()), "×", at_most=0.82)
        yield Row("RMSE", _geometric_mean(x["rmse"] for x in found.values()), "×", at_most=1.02)
        above = np.mean([x["above"] for x in found.values()])
        yield Row("above the 95 % interval", 100 * above, "%", at_most=4)
        for name in (name for name in found if name.startswith("kola")):
            yield Row(f"{name}: bias", 100 * abs(found[name]["mean"] - 1), "%", at_most=5)
