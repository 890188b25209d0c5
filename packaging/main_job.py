"""What an installed rbfgui must be able to do: read, fit, export and open its window.

Libraries are imported only where they are used, so a bundle can lack one and still start.
Between them, these commands reach every library but pooch, which only downloads.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from inputs import height, write_inputs

LEAST_PICTURE = 150_000
"""The bytes of a screenshot with a shaded surface in it; that of an empty view is far smaller."""


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


class Program:
    """An installed rbfgui. It runs in `folder`, with an empty path, and its own cache and home."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.folder = folder
        self._command = [str(path)] if os.name == "nt" else ["env", "PATH=", str(path)]
        ours = ("PYTHON", "RBFGUI", "VIRTUAL_ENV")
        self._settings = {key: os.environ[key] for key in os.environ if not key.startswith(ours)}
        self._settings["RBFGUI_CACHE"] = str(folder / "cache")
        self._settings["RBFGUI_HOME"] = str(folder / "home")

    def run(self, line: str, needs_display: bool = False) -> bytes:
        """Run `rbfgui LINE`, and return what it prints."""
        display = ["xvfb-run", "-a"] if needs_display and shutil.which("xvfb-run") else []
        command = [*display, *self._command, *line.split()]
        ended = subprocess.run(
            command, cwd=self.folder, env=self._settings, stdout=subprocess.PIPE, timeout=600
        )
        require(ended.returncode == 0, f"rbfgui {line}")
        return ended.stdout

    def compiled(self) -> dict[Path, int]:
        """Each file of machine code in the cache, with the time at which it was written."""
        paths = (self.folder / "cache").glob("compiled/*.*/**/*")
        return {path: path.stat().st_mtime_ns for path in paths if path.is_file()}


def check_main_job(program: Program, shared_cache: Path | None = None) -> None:
    """A `shared_cache` gets a copy of the machine code, so that the tests need not compile it."""
    _check_small_files(program)
    _check_maps(program)
    program.run("compile")
    if shared_cache:
        for path in program.compiled():
            copy = shared_cache / path.relative_to(program.folder / "cache")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)  # a reader that comes too early sees a wrong hash, and compiles
    _check_window(program)


def _check_small_files(program: Program) -> None:
    write_inputs(program.folder)
    files = "sites.xlsx --add spots.dxf --add points.laz"
    program.run(f"fit {files} --method triangles --at probe.csv -o probed.csv")
    with (program.folder / "probed.csv").open(encoding="utf-8") as file:
        value = float(next(csv.DictReader(file))["value"])
    require(abs(value - height(30, 50)) < 1e-9, "a workbook, a drawing and lidar give one plane")
    program.run("fit dated.csv --each date --grid 8 -o dated.nc")
    steps = json.loads(program.run("info dated.nc --json"))
    require(2024 <= steps["bounds"][2][0] < 2025, "netCDF keeps the dates")
    program.run("sweep franke2d --n 25 --solver exact --steps 3 -o sweep.csv -o sweep.gif")
    program.run("fit jacksboro --n 50 -o small.csv")
    require(not program.compiled(), "small fits compile nothing")


def _check_maps(program: Program) -> None:
    program.run("fit jacksboro --n 2000 --palette batlow -o map.vts -o map.png")
    cached = program.compiled()
    program.run("fit jacksboro --n 2000 -o map.asc")
    require(cached and program.compiled() == cached, "the second run compiles nothing")
    maps = "-o map.tif -o map.nc -o map.gpkg -o map.geojson -o map.dxf -o map.pdf -o map.svg"
    program.run(f"fit map.asc --crs EPSG:32616 --method partition --within 500 {maps}")
    for name in ("map.vts", "map.tif", "map.gpkg"):
        program.run(f"info {name}")


def _check_window(program: Program) -> None:
    cached = program.compiled()
    program.run(
        "fit jacksboro --n 400 --covariate map.asc --barriers fault.csv -o cut.vtp --grid 20"
    )
    program.run("info ant")
    program.run("franke2d --screenshot window.png", needs_display=True)
    picture = program.folder / "window.png"
    require(picture.stat().st_size > LEAST_PICTURE, "the window shows a surface")
    require(program.compiled() == cached, "after rbfgui compile, nothing more is compiled")
    log = "".join(path.read_text("utf-8") for path in (program.folder / "home").rglob("*.log"))
    require("Traceback" not in log, "the window logged no error")
