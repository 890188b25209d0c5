"""A user's program for the release of format 2, using what its manual offers. Never change it.

It works in the current folder, and prints what it found as JSON. `program_2.json` is what it
printed with that release.
"""

import contextlib
import dataclasses
import io
import json
import pickle
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

import rbfgui

found = {}


def command(line):
    sys.argv = ["rbfgui", *line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            runpy.run_module("rbfgui", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, line
    return output.getvalue()


def table(path, *names):
    return pd.read_csv(path)[list(names)].to_numpy().ravel()


def raster(path):
    with rasterio.open(path) as file:
        band = file.read(1, masked=True)
        return [*band.shape, file.count, band.count(), band.mean(), *file.transform[:6]]


rng = np.random.default_rng(0)
u, v = rng.random((2, 78))
east, north = 329_000 + 500 * u, 5_846_000 + 400 * v
error = np.where(np.arange(78) % 4, 0.1, 0.5)
depth = 40 + 5 * np.sin(5 * u) + 8 * v + error * rng.normal(size=78)
depth[20] += 300
wind = (300 + 120 * u + 30 * v) % 360
columns = {"easting": east, "northing": north, "depth": depth, "error": error, "azimuth": wind}
pd.DataFrame(columns).round(4).to_csv("survey.csv", index=False)
wells = np.array([[329_100.0, 5_846_100], [329_350, 5_846_300]])
pd.DataFrame(wells, columns=["easting", "northing"]).to_csv("wells.csv", index=False)
ring = [[329_150, 5_846_100], [329_350, 5_846_100], [329_350, 5_846_300], [329_150, 5_846_300]]

data = rbfgui.read("survey.csv", value="depth", errors="error", crs="EPSG:32633", exclude=[5, 9])
assert data.crs == "EPSG:32633" and all(isinstance(x, str) for x in data.notes + data.doubts)
found["read"] = [len(data.values), *data.points[7], data.values[7], data.errors[7]]
for method, parameters in {
    "auto": {},
    "kriging": {"nugget": False, "anisotropy": False, "limits": (37, None)},
    "dense": {"kernel": "linear", "smoothing": 30.0, "isolate_suspects": True},
    "partition": {"kernel": "cubic", "smoothing": 1e5, "limits": (0, 50)},
}.items():
    model = rbfgui.fit(data, method=method, **parameters)
    report = model.report
    found[method] = [*model(wells), *model.std(wells), *model.gradient(wells[0])[0]]
    found[method] += report["suspects"]
    model.save("model.rbf")
    again = rbfgui.fit(data, method=report["method"], **report["parameters"])
    for copy in (again, rbfgui.load("model.rbf"), pickle.loads(pickle.dumps(model))):
        assert np.allclose(copy(wells), model(wells))

winds = rbfgui.read("survey.csv", [0, 1], "azimuth")
assert any("--period 360" in doubt for doubt in winds.doubts)
json.dumps(winds.doubts)
model = rbfgui.fit(winds, "dense", period=360)
found["period"] = [*model(wells), *model.std(wells), model.report["parameters"]["period"]]
logs = rbfgui.read("survey.csv", value="depth", log=True, exclude=[22])
found["log"] = [logs.values[0], *rbfgui.fit(logs, "dense")(wells)]
logs.values[:] += 1
found["edited"] = list(rbfgui.fit(dataclasses.replace(logs, name="more"), "dense")(wells))
by_hand = rbfgui.Dataset(logs.points, logs.values, errors=np.full(77, 0.01))
found["by hand"] = list(rbfgui.fit(by_hand, "dense", smoothing=1e4)(wells))

frame = pd.DataFrame({"u": u, "v": v})
model = rbfgui.fit(frame, np.c_[u * v, u - v**2], "dense", smoothing=1e-3 * (1 + u))
assert len(model.report["columns"]) == 2 and len(model.report["parameters"]["smoothing"]) == 78
found["columns"] = list(model(frame[["v", "u"]][:2]).ravel())
found["meshgrid"] = list(model(tuple(np.meshgrid([0.2, 0.4, 0.6], [0.3, 0.5]))).ravel())
days = np.datetime64("2024-01-01") + np.arange(0, 60, 3).astype("timedelta64[D]")
model = rbfgui.fit(days, np.sin(np.arange(20) / 3), "dense", kernel="cubic")
found["dates"] = list(model(np.array(["2024-01-20"], "datetime64[D]")))
degrees = {"lon": 18 + 2 * u, "lat": -35 + 2 * v, "t": np.sin(3 * u) - v}
pd.DataFrame(degrees).to_csv("degrees.csv", index=False)
found["distances"] = [
    rbfgui.fit(rbfgui.read("degrees.csv"), "dense", distances=kind)([19, -34])[0]
    for kind in ("true", "degrees")
]
found["order"] = list(rbfgui.kernel_sum(u, v, [0.5], "duchon", tol=1e-9, order=2.5))

model = rbfgui.fit(rbfgui.read("survey.csv", value="depth", exclude=[22]), "dense")
model.export("grid.csv", grid=4, std=True, slope=True, aspect=True, blank=False)
found["grid"] = list(table("grid.csv", "easting", "northing", "value", "std", "slope", "aspect"))
model.export("near.tif", spacing=20, within=40)
model.export("lines.geojson", iso=[42, 44], inside=[ring])
features = json.loads(Path("lines.geojson").read_text())["features"]
found["exports"] = [*raster("near.tif"), len(features)]

fixed = "fit survey.csv --value depth --exclude 22 --method dense"
command(f"{fixed} --crs EPSG:32633 --spacing 25 --std -o a.tif -o a.nc -o a.asc -o a.rbf")
command("fit a.rbf --at wells.csv --std -o at.csv")
command(f"{fixed} --profile 329100,5846100,329400,5846300 -o profile.csv")
command(f"{fixed} --title Depth --palette batlow --hillshade --size 60 --dpi 40 -o map.png")
report = command(f"{fixed} --volume 42 -o b.vts")
found["command"] = [
    *raster("a.tif"),
    *table("at.csv", "easting", "value", "std"),
    *table("profile.csv", "distance", "value")[::100],
    float(re.search(r"Net volume +([\d,.]+)", report)[1].replace(",", "")),
    len(rbfgui.read("a.nc", value="value").values),
    len(rbfgui.read("a.asc").values),
]
facts = json.loads(command("info survey.csv --coords 0,1 --value azimuth --crs EPSG:32633 --json"))
found["info"] = [facts["crs"] == "EPSG:32633", len(facts["doubts"]), facts["sites"]]
print(json.dumps({name: [float(x) for x in numbers] for name, numbers in found.items()}))
