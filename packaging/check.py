"""Install rbfgui outside the checkout, and check that it fits, exports and opens its window.

python packaging/check.py wheel          builds the wheel, and installs it in a new environment
python packaging/check.py git            pip install git+file://…, which takes the last commit
python packaging/check.py bundle [DIR]   checks a PyInstaller folder, by default dist/rbfgui
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = os.name == "nt"
PROGRAM = "rbfgui.exe" if WINDOWS else "rbfgui"
LEAST_PICTURE = 150_000
"""The bytes of a screenshot with a shaded surface in it; that of an empty view is far smaller."""


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}", flush=True)


def install(kind: str, work: Path) -> tuple[Path, Path]:
    """Install in a new environment; return the program and the folder that holds the package."""
    venv.create(work / "env", with_pip=True)
    scripts = work / "env" / ("Scripts" if WINDOWS else "bin")
    pip = [str(scripts / "python"), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    source = f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        subprocess.run(
            [*pip, "wheel", "--no-deps", "--wheel-dir", work, ROOT], check=True, cwd=work
        )
        source = str(next(work.glob("rbfgui-*.whl")))
    subprocess.run([*pip, "install", "--no-compile", source], check=True, cwd=work)
    return scripts / PROGRAM, work / "env"


def check_resources(folder: Path) -> None:
    def files(root: Path) -> set[Path]:
        return {path.relative_to(root) for path in root.rglob("*") if path.is_file()}

    shipped = files(next(folder.rglob("rbfgui/resources")))
    require(shipped >= files(ROOT / "resources"), "it has the icons, the style and every lesson")


def check_program(program: Path, work: Path) -> None:
    """Run it in an empty folder, with nothing on the path and a cache of its own."""
    own = ("PYTHON", "RBFGUI", "VIRTUAL_ENV")
    settings = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    settings |= {"RBFGUI_CACHE": str(work / "cache"), "RBFGUI_HOME": str(work / "home")}
    bare = ["env", "PATH="] * (not WINDOWS)

    def run(line: str, *before: str) -> None:
        command = [*before, *bare, program, *line.split()]
        ended = subprocess.run(command, cwd=work, env=settings, stdout=subprocess.PIPE, timeout=600)
        require(ended.returncode == 0, f"rbfgui {line}")

    def compiled() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in (work / "cache").glob("compiled/*.*/*")}

    run("fit jacksboro --n 50 -o small.csv")
    require(not compiled(), "a small fit compiles nothing")
    run("fit jacksboro --n 2000 -o map.vts -o map.png")
    cached = compiled()
    run("fit jacksboro --n 2000 -o map.asc")
    require(cached and compiled() == cached, "the second run compiles nothing")
    maps = "-o map.tif -o map.nc -o map.gpkg -o map.geojson -o map.dxf -o map.pdf -o map.svg"
    run(f"fit map.asc --crs EPSG:32616 --method partition --within 500 {maps}")
    for name in ("map.vts", "map.tif", "map.nc"):
        run(f"info {name}")
    run("sweep franke2d --n 25 --solver exact -o sweep.csv")
    run("compile")
    cached = compiled()
    run("info ant")
    run("franke2d --screenshot window.png", *["xvfb-run", "-a"] * bool(shutil.which("xvfb-run")))
    require((work / "window.png").stat().st_size > LEAST_PICTURE, "the window shows a surface")
    require(compiled() == cached, "after rbfgui compile, the window compiles nothing")
    log = "".join(path.read_text() for path in (work / "home").rglob("*.log"))
    require("Traceback" not in log, "the window logged no error")


def main(kind: str = "", bundle: str = str(ROOT / "dist" / "rbfgui")) -> None:
    if kind not in ("wheel", "git", "bundle"):
        sys.exit(__doc__)
    if kind == "bundle" and not (Path(bundle) / PROGRAM).is_file():
        sys.exit(f"There is no bundle in {bundle}. Build it: pyinstaller packaging/rbfgui.spec")
    with tempfile.TemporaryDirectory() as scratch:
        work, folder = Path(scratch), Path(bundle).resolve()
        program, folder = (folder / PROGRAM, folder) if kind == "bundle" else install(kind, work)
        check_resources(folder)
        check_program(program, work)


if __name__ == "__main__":
    main(*sys.argv[1:3])
