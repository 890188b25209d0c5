"""The default on tables whose axes are unlike, over its scores in release b4c4ec2."""

import os
import runpy
from pathlib import Path

import numpy as np
from harness import Row

import rbfgui


def bench_unlike_axes():
    definitions = Path(os.environ.get("RBFGUI_DATA", "")) / "tasks.py"
    if not definitions.is_file():
        print("  set RBFGUI_DATA to a folder that holds tasks.py and its data")
        return
    tasks, ratios = runpy.run_path(str(definitions)), []

    def predict(data, train, test):
        model, x = rbfgui.fit(data["points"][train], data["values"][train]), data["points"][test]
        return model(x), np.column_stack([model.quantile(x, share) for share in tasks["LEVELS"]])

    for name, data, folds in tasks["tasks"](tasks["UNLIKE_AXES"]):
        scores, released = tasks["scores"](predict, data, folds), tasks["released"]()[name]
        ratios.append([scores[score] / released[score] for score in ("rmse", "crps")])
        yield Row(f"{name}: RMSE", ratios[-1][0], at_most=1.1)
        yield Row("  CRPS", ratios[-1][1], at_most=1.1)
    rmse, crps = np.exp(np.log(ratios).mean(axis=0))
    yield Row("geometric mean: RMSE", rmse, at_most=0.85)
    yield Row("  CRPS", crps, at_most=0.8)
