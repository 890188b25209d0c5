"""Install rbfgui outside the checkout, and check that it fits, exports and opens its window.

python packaging/check.py wheel [CACHE]  builds the wheel, and installs it in a new environment
python packaging/check.py git            pip install git+file://…, which takes the last commit
python packaging/check.py bundle [DIR]   checks a PyInstaller folder, by default dist/rbfgui
python packaging/check.py lowest         installs the lowest versions that pyproject.toml allows

The machine code that the wheel compiles is copied to the folder CACHE, if that is given.

Two more checks do not run the installed program:

python packaging/check.py newest [ARGUMENT ...]   pytest, on the newest Python on this machine
python packaging/check.py platforms               that other systems have wheels of every library
"""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from main_job import Program, check_main_job, require

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = os.name == "nt"
PROGRAM = "rbfgui.exe" if WINDOWS else "rbfgui"
SCRIPTS = "Scripts" if WINDOWS else "bin"
OLDEST_PYTHON = (3, 11)


def install(kind: str, work: Path) -> tuple[Path, Path]:
    """Install in a new environment; return the program and the folder that holds the package."""
    if kind == "lowest":  # the oldest Python, since old libraries have no wheels for newer ones
        python = min(pythons_at_hand().items())[1]
        project = ["--requirements", "pyproject.toml", "."]
        scripts = install_with_uv(work, python, "--resolution=lowest-direct", *project)
        return scripts / PROGRAM, work / "env"
    venv.create(work / "env", with_pip=True)
    scripts = work / "env" / SCRIPTS
    pip = [str(scripts / "python"), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    source = f"git+{ROOT.as_uri()}"
    if kind == "wheel":
        subprocess.run(
            [*pip, "wheel", "--no-deps", "--wheel-dir", work, ROOT], check=True, cwd=work
        )
        source = str(next(work.glob("rbfgui-*.whl")))
    subprocess.run([*pip, "install", "--no-compile", source], check=True, cwd=work)
    return scripts / PROGRAM, work / "env"


def install_uv(work: Path) -> list[str]:
    """The command for uv, which unlike pip can choose lowest versions and for other systems."""
    venv.create(work / "uv", with_pip=True)
    python = str(work / "uv" / SCRIPTS / "python")
    subprocess.run([python, "-m", "pip", "install", "--quiet", "uv"], check=True)
    return [str(work / "uv" / SCRIPTS / "uv"), "--quiet"]


def install_with_uv(work: Path, python: str, *what: str) -> Path:
    """Make an environment of this Python, and return its folder of programs."""
    uv, folder = install_uv(work), work / "env"
    subprocess.run([*uv, "venv", "--python", python, folder], check=True)
    wheels = ["--only-binary=:all:", "--no-binary=rbfgui"]
    command = [*uv, "pip", "install", "--python", str(folder), *wheels, *what]
    subprocess.run(command, check=True, cwd=ROOT)
    return folder / SCRIPTS


def pythons_at_hand() -> dict[tuple[int, ...], str]:
    """By version, this Python and those that the path, pyenv and Windows's launcher know."""
    found = [sys.executable, *(shutil.which(f"python3.{minor}") for minor in range(11, 30))]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found += map(str, pyenv.glob("versions/3.*/bin/python"))
    if WINDOWS and shutil.which("py"):
        found += re.findall(r"\w:\\.*\.exe", subprocess.check_output(["py", "-0p"], text=True))
    pythons = {}
    for python in filter(None, found):
        answer = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
        if version := re.fullmatch(r"Python (\d+)\.(\d+)\.(\d+)\s*", answer):
            pythons[tuple(map(int, version.groups()))] = python
    return {version: python for version, python in pythons.items() if version >= OLDEST_PYTHON}


def check_newest(work: Path, arguments: list[str]) -> None:
    version, python = max(pythons_at_hand().items())
    scripts = install_with_uv(work, python, "--editable", ".[test]")
    command = [str(scripts / "python"), "-m", "pytest", *(arguments or ["--numprocesses=auto"])]
    status = subprocess.call(command, cwd=ROOT)
    require(status == 0, "the tests pass on Python {}.{}.{}".format(*version))


def check_platforms(work: Path) -> None:
    """On the oldest system of each kind that the launcher accepts, with each of its Pythons."""
    known = runpy.run_path(str(ROOT / "app" / "platforms.py"))
    newest = known["NEWEST_PYTHON"]
    targets = [("x86_64-pc-windows-msvc", "", newest)]
    for machine, (major, minor) in known["OLDEST_GLIBC"].items():
        targets.append((f"{machine}-manylinux_{major}_{minor}", "", newest))
    intel, arm = ("{}.{}".format(*known["OLDEST_MACOS"][name]) for name in ("x86_64", "arm64"))
    targets.append(("x86_64-apple-darwin", intel, known["NEWEST_PYTHON_ON_INTEL_MACS"]))
    targets.append(("aarch64-apple-darwin", arm, newest))
    resolve = [*install_uv(work), "pip", "compile", "pyproject.toml", "--only-binary=:all:"]
    for system, macos, last in targets:
        settings = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
        for minor in range(OLDEST_PYTHON[1], last[1] + 1):
            command = [*resolve, f"--python-platform={system}", f"--python-version=3.{minor}"]
            status = subprocess.call(command, cwd=ROOT, env=settings, stdout=subprocess.DEVNULL)
            require(status == 0, f"wheels resolve for Python 3.{minor} on {system} {macos}")


def check_resources(folder: Path) -> None:
    def files(root: Path) -> set[Path]:
        return {path.relative_to(root) for path in root.rglob("*") if path.is_file()}

    shipped = files(next(folder.rglob("rbfgui/resources")))
    require(shipped >= files(ROOT / "resources"), "it has the icons, the style and every lesson")
    manual = files(next(folder.rglob("rbfgui/docs")))
    require(manual >= files(ROOT / "docs"), "it has the manual, with its pictures and its example")


def main(kind: str = "", *arguments: str) -> None:
    if kind not in ("wheel", "git", "bundle", "lowest", "newest", "platforms"):
        sys.exit(__doc__)
    bundle = Path(arguments[0] if arguments else ROOT / "dist" / "rbfgui").resolve()
    if kind == "bundle" and not (bundle / PROGRAM).is_file():
        sys.exit(f"There is no bundle in {bundle}. Build it: pyinstaller packaging/rbfgui.spec")
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        if kind == "newest":
            check_newest(work, list(arguments))
        elif kind == "platforms":
            check_platforms(work)
        else:
            program, folder = (
                (bundle / PROGRAM, bundle) if kind == "bundle" else install(kind, work)
            )
            check_resources(folder)
            shared_cache = Path(arguments[0]) if arguments and kind == "wheel" else None
            check_main_job(Program(program, work), shared_cache)


if __name__ == "__main__":
    main(*sys.argv[1:])
