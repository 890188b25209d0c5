"""A fit for each date takes about linear time, from the table to the files."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from harness import Row, best_time

from rbfgui.cli import main

GAUGES = 40


def write_days(path, count):
    random = np.random.default_rng(0)
    sites, days = 1000 * random.random((GAUGES, 2)), np.datetime64("2020-01-01") + np.arange(count)
    rows = [f"{x},{y},{day},{random.gamma(2):.2f}" for day in days for x, y in sites]
    path.write_text("\n".join(["x,y,date,rain", *rows]))


def seconds_for(words):
    def work():
        with contextlib.redirect_stdout(io.StringIO()):
            assert not main(["fit", *map(str, words)])

    return best_time(work)[0]


def bench_dates():
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "rain.csv"
        common = [table, "--each", "date", "--method", "dense"]
        for title, flags in (
            ("bands", ["--grid", 50, "-o", table.with_name("out.tif")]),
            ("steps", ["--grid", 50, "-o", table.with_name("out.nc")]),
            ("values at points", ["--at", table, "-o", table.with_name("out.csv")]),
        ):
            times = []
            for count in (30, 300):
                write_days(table, count)
                times.append(seconds_for([*common, *flags]))
            yield Row(f"time of 300 over 30 dates, to {title}", times[1] / times[0], at_most=15)
