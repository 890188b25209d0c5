"""A user's program for the release of format 1, using what its manual offers. Never change it.

It works in the current folder, and prints what it found as JSON. `program_1.json` is what it
printed with that release.
"""

import contextlib
import io
import json
import runpy
import sys
from pathlib import Path

import numpy as np

import rbfgui

found = {}


def command(line):
    sys.argv = ["rbfgui", *line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            runpy.run_module("rbfgui", run_name="__main__")
        except SystemExit as stop:
            return stop.code, output.getvalue()


def table(path):
    return np.genfromtxt(path, delimiter=",", skip_header=1).tolist()


rng = np.random.default_rng(0)
lon, lat = 18 + 2 * rng.random(80), -35 + 2 * rng.random(80)
rain = np.exp(np.sin(lon) + np.cos(2 * lat))
rain[5] = -9999
rows = [
    f"S{k};{b:.5f};{a:.5f};{c:.5f}" for k, (a, b, c) in enumerate(zip(lon, lat, rain, strict=True))
]
Path("rain.csv").write_text("\n".join(["station;lat;lon;rain", *rows, rows[0]]).replace(".", ","))
Path("wells.csv").write_text("lon,lat\n18.5,-34\n19.25,-33.5\n")
wells = np.array([[18.5, -34], [19.25, -33.5]])

data = rbfgui.read("rain.csv")
found["read"] = [len(data.values), *data.points[7], data.values[7]]
assert isinstance(data.notes, list) and len(data.notes) >= 2
options = {"delimiter": "semicolon", "decimal": "comma", "encoding": "utf-8", "layout": "table"}
scaled = rbfgui.read(
    "rain.csv",
    ["lon", 1],
    "rain",
    missing=[-9999],
    log=True,
    scale_longitude=True,
    scan=False,
    **options,
)
found["scaled"] = [*scaled.points[7], scaled.values[7]]

for method, parameters in {
    "auto": {"kernel": "cubic", "smoothing": 0.001},
    "dense": {"kernel": "gaussian", "epsilon": 3, "degree": -1, "smoothing": 1e-6},
    "partition": {"kernel": "matern_c4", "epsilon": 2, "solver": "wsvd", "cover": "grid"},
    "krylov": {"kernel": "linear", "tol": 1e-10, "scale": [2, 1], "rotation": [30]},
    "hierarchical": {"kernel": "linear", "tol": 1e-10},
    "octree": {"order": 3, "tol": 1e-3},
}.items():
    model = rbfgui.fit(data.points, data.values, method, **parameters)
    report = model.report
    assert {"method", "parameters", "seconds", "notes", "warnings", "sites"} <= set(report)
    assert ("choice" in report) == (method == "auto")
    again = rbfgui.fit(
        points=data.points, values=data.values, method=report["method"], **report["parameters"]
    )
    model.save("model.rbf")
    assert np.allclose(again(wells), rbfgui.load("model.rbf")(wells))
    found[method] = [*model(wells), *model(wells[0]), *model.gradient(wells).ravel()]

sample = rbfgui.sample("franke2d", n=40, nodes="random", noise=0.1, seed=3)
found["sample"] = [*sample.points[9], sample.values[9]]
model = rbfgui.fit_function(lambda x: np.exp(-x.sum(axis=1)), dim=3, level=3)
found["fit_function"] = [*model([0.3, 0.3, 0.3]), model.report["nodes"]]
found["kernel_sum"] = list(
    rbfgui.kernel_sum(sample.points, sample.values, [[0.5, 0.5]], "linear", 2.0, 1e-9)
)
try:
    rbfgui.fit(data.points, data.values, "dense", kernel="none")
except rbfgui.InputError as error:
    found["refusal"] = [isinstance(error, ValueError)]

facts = json.loads(command("info rain.csv --json")[1])
assert (facts["name"], facts["coords"], facts["value"]) == ("rain", ["lon", "lat"], "rain")
counts = [facts[key] for key in ("rows", "sites", "dim", "scan", "geographic")]
found["info"] = [*counts, *facts["missing"], *facts["range"], *np.ravel(facts["bounds"])]
fixed = "fit rain.csv --method dense --kernel matern_c2 --epsilon 1.5"
statuses = [
    command(f"{fixed} --at wells.csv -o at.csv")[0],
    command(
        f"{fixed} --scale-longitude --bounds 18.5,19.5,-34.5,-33.5 --grid 3 "
        "-o grid.csv -o scaled.rbf"
    )[0],
    command("fit scaled.rbf --spacing 0.7 -o saved.csv")[0],
    command(
        "sweep franke2d --n 60 --kernel gaussian --solver lu --low 3 --high 9 --steps 2 -o dip.csv"
    )[0],
    command("fit rain.csv --kernel none -o a.csv")[0],
]
found["statuses"] = statuses
found["files"] = [
    *np.ravel(table("at.csv")),
    *np.ravel(table("grid.csv")),
    *np.ravel(table("saved.csv")),
]
found["sweep"] = np.array(table("dip.csv"))[:, 1:3].ravel().tolist()
found["saved scaled"] = list(rbfgui.load("scaled.rbf")(scaled.points[:3]))
print(json.dumps({name: [float(x) for x in numbers] for name, numbers in found.items()}))
