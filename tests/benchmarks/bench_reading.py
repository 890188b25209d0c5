"""Reading large tables beside numpy.loadtxt, point clouds beside laspy, and cleaning."""

import tempfile
import threading
import time
from pathlib import Path

import laspy
import netCDF4
import numpy as np
from harness import Row, best_time, isolated

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import clean
from rbfgui.data.functions import franke2d, halton
from rbfgui.data.reading import read_dataset

ROWS = 5_000_000


def write_table(path, rows, pattern):
    points = halton(rows, 2)
    table = np.column_stack([points * 1e4 + [5e5, 5.8e6], 1000 * franke2d(points)])
    with path.open("w") as stream:
        stream.write("easting,northing,depth\n")
        for block in np.array_split(table, 50):
            stream.write(pattern * len(block) % tuple(block.ravel().tolist()))


def timed_read(small, large):
    """Seconds, the longest stall of another thread, the longest wait for Cancel, and a checksum."""
    rbfgui.read(small)
    reports, result = [time.perf_counter()], []
    progress = Progress()
    progress.stop.is_set = lambda: bool(reports.append(time.perf_counter()))
    reader = threading.Thread(target=lambda: result.append(read_dataset(large, {}, progress)))
    ticks = [time.perf_counter()]
    reader.start()
    while reader.is_alive():
        time.sleep(0.002)
        ticks.append(time.perf_counter())
    gaps = np.diff([*reports, ticks[-1]])
    return ticks[-1] - ticks[0], np.diff(ticks).max(), gaps.max(), result[0].values.sum()


def bench_five_million_rows():
    for title, pattern in (("3 decimals", "%.3f,%.3f,%.3f\n"), ("17 digits", "%r,%r,%r\n")):
        with tempfile.TemporaryDirectory() as folder:
            small, large = Path(folder) / "small.csv", Path(folder) / "large.csv"
            write_table(small, 100_000, pattern)
            write_table(large, ROWS, pattern)
            (seconds, stall, gap, total), peak = isolated(timed_read, small, large)
            peer, table = best_time(lambda x=large: np.loadtxt(x, delimiter=",", skiprows=1), 1)
        yield Row(f"{ROWS:,} rows, {title}: read, guessed and cleaned", seconds, "s", at_most=10)
        yield Row("  numpy.loadtxt, which only parses", peer, "s")
        yield Row("  ratio", peer / seconds, "×")
        yield Row("  difference of the sums", abs(total - table[:, 2].copy().sum()), at_most=0)
        yield Row("  longest stall of another thread", 1000 * stall, "ms", at_most=100)
        yield Row("  longest wait for Cancel", 1000 * gap, "ms", at_most=300)
        yield Row("  peak memory", peak, "MB")


def write_cloud(path, count):
    """Rough ground under scattered trees, in the order in which a scanner sweeps it."""
    rng, side = np.random.default_rng(0), int(count**0.5)
    places = (np.column_stack(np.divmod(np.arange(count), side)) + rng.random((count, 2))) / side
    is_tree = rng.random(count) < 0.3
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.01] * 3, [5e5, 5.8e6, 0]
    cloud = laspy.LasData(header)
    cloud.x, cloud.y = (places * 1000 + [5e5, 5.8e6]).T
    cloud.z = 100 * franke2d(places) + rng.normal(0, 0.05, count) + 20 * is_tree * rng.random(count)
    cloud.classification, cloud.intensity = np.where(is_tree, 5, 2), rng.integers(0, 4096, count)
    cloud.gps_time = np.arange(count) * 1e-5
    cloud.write(path)


def laspy_points(path):
    cloud = laspy.read(path)
    return np.column_stack([cloud.x, cloud.y, cloud.z])


def bench_laz():
    reports = []
    progress = Progress(lambda fraction, text: reports.append(fraction))
    with tempfile.TemporaryDirectory() as folder:
        write_cloud(path := Path(folder) / "cloud.laz", ROWS)
        peer, points = best_time(lambda: laspy_points(path))
        seconds, data = best_time(lambda: read_dataset(path, {}, progress))
    yield Row(f"{ROWS:,} LAZ points: read, guessed and cleaned", seconds, "s")
    yield Row("  laspy.read, and its x, y and z as an array", peer, "s")
    yield Row("  ratio", seconds / peer, "×", at_most=2)
    yield Row("  steps of progress", len(set(reports)), at_least=10)
    yield Row("  largest difference", np.abs(data.table.numbers[:, :3] - points).max(), at_most=0)


def write_steps(path, steps, side, form):
    """A grid whose values at each step are the step's number plus x."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        file.set_fill_off()
        for name, length in {"time": steps, "y": side, "x": side}.items():
            file.createDimension(name, length)
            file.createVariable(name, "d", [name])[:] = np.arange(length)
        heat = file.createVariable("heat", "f", ["time", "y", "x"])
        for step in range(steps):
            heat[step] = np.tile(step + 1.0 + np.arange(side), (side, 1))


def misfit_of_band(path, band):
    data = rbfgui.read(path, band=band)
    return np.abs(data.values - data.points[:, 0] - band).max()


def bench_one_band_of_netcdf():
    for form in ("NETCDF3_64BIT_OFFSET", "NETCDF4"):
        with tempfile.TemporaryDirectory() as folder:
            write_steps(path := Path(folder) / "steps.nc", 250, 1000, form)
            misfit, peak = isolated(misfit_of_band, path, 200)
        yield Row(f"1 band of 250, in 1 GB of {form}: peak memory", peak, "MB", at_most=400)
        yield Row("  largest difference", misfit, at_most=0)


def bench_cleaning():
    for count in (1_000_000, 10_000_000):
        points = halton(count, 2)
        seconds, _ = best_time(lambda x=points: clean(x, x.ravel()[: len(x)]))
        yield Row(f"{count:,} clean points, per million", 1e9 * seconds / count, "ms")
    points = np.random.default_rng(0).random((200_000, 3))
    points[::2] *= 1e-6
    seconds, _ = best_time(lambda: clean(points, points[:, 0]))
    yield Row("200,000 points, half of them in a cube of side 1e-6", seconds, "s", at_most=1)
