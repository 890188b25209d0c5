"""Ten times the drillholes, or the dates, should cost at most 15 times the time to read."""

import tempfile
from pathlib import Path

import numpy as np
from harness import Row, best_time

import rbfgui
from rbfgui.data.reading import read_table
from rbfgui.data.reading.series import series_by_label


def _write(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")
    return path


def seconds_for_holes(folder, count):
    places = np.random.default_rng(0).uniform(0, 5000, (count, 3)).round(2)
    holes = range(count)
    collars = _write(folder / "c.csv", "hole,x,y,z", ((f"H{k}", *places[k]) for k in holes))
    stations = ((f"H{k}", 50 * j, k % 360 + j, -60 + j) for k in holes for j in range(6))
    survey = _write(folder / "s.csv", "hole,depth,azimuth,dip", stations)
    intervals = ((f"H{k}", j, j + 5, (k * j % 97) / 8) for k in holes for j in range(0, 250, 5))
    assays = _write(folder / "a.csv", "hole,from,to,cu", intervals)
    return best_time(lambda: rbfgui.read(assays, locations=collars, deviations=survey))[0]


def seconds_for_dates(folder, count):
    places = np.random.default_rng(0).uniform(0, 5000, (100, 2)).round(2)
    days = np.datetime64("2020-01-01") + np.arange(count).astype("timedelta64[D]")
    rows = ((x, y, day, (x + k) % 31) for k, day in enumerate(days) for x, y in places)
    path = _write(folder / "d.csv", "x,y,date,rain", rows)
    return best_time(lambda: series_by_label(read_table(path, {}), {}, "date"))[0]


def bench_joining():
    with tempfile.TemporaryDirectory() as name:
        for noun, seconds, count in (
            ("holes", seconds_for_holes, 400),
            ("dates", seconds_for_dates, 100),
        ):
            few, many = (seconds(Path(name), size) for size in (count, 10 * count))
            yield Row(f"reading {10 * count:,} {noun} / {count:,}", many / few, "×", at_most=15)
