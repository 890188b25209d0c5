"""The checkout's own Python environment, .venv."""

import hashlib
import os
import platform
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from platforms import advice
from system import ROOT, install_packages, say

FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_STAMP = FOLDER / "rbfgui-setup.txt"
"""A hash of what the environment was made from, and then the extras that it has."""
_UNSUITED = FOLDER / "rbfgui-unsuited.txt"
"""Marks an environment whose Python lacks wheels, so that the next Python makes a new one."""


class SetupError(Exception):
    """Set-up cannot go on. The message names the remedy."""


def prepared_python(extras: set[str], precompile: bool = False) -> str:
    """The environment's interpreter, once the project is installed in it with these extras.

    With `precompile`, a set-up goes on to compile the numerical code in the background.
    """
    recipe = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = _STAMP.read_text().split() if _STAMP.exists() and PYTHON.exists() else []
    if stamp[:1] != [recipe] or not extras <= set(stamp):
        wanted = sorted(extras | set(stamp[1:]))
        if _UNSUITED.exists() or not _succeeds([PYTHON, "-m", "pip", "--version"], quiet=True):
            _create()
        _install(wanted)
        _STAMP.write_text(" ".join([recipe, *wanted]))
        if precompile:
            _start_compiling()
    return str(PYTHON)


def _start_compiling() -> None:
    """Start a process that compiles for a minute or two, even after the launcher has ended."""
    say("Compiling in the background, at low priority.")
    command = [str(PYTHON), "-P", "-m", "rbfgui", "compile", "--background"]
    nowhere = subprocess.DEVNULL
    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)


def _succeeds(command: list[str | Path], quiet: bool = False) -> bool:
    """Run a command, with its output on standard error, so that rbfgui's own can be piped."""
    output = subprocess.DEVNULL if quiet else sys.stderr
    try:
        return subprocess.call(command, stdout=output, stderr=output, cwd=ROOT) == 0
    except OSError:
        return False


def _create() -> None:
    if find_spec("ensurepip") is None:  # Debian packs it apart from Python
        install_packages(["python{}.{}-venv".format(*sys.version_info)])
    say(f"Creating {FOLDER}.")
    if not _succeeds([sys.executable, "-m", "venv", "--clear", FOLDER]):
        raise SetupError(
            f"Cannot create {FOLDER}. Check that Python has its venv module, and that you may "
            "write to this folder."
        )


def _install(extras: list[str]) -> None:
    say("Installing rbfgui and what it needs. The first time, this takes a few minutes.")
    project = f".[{','.join(extras)}]" if extras else "."
    # Building a library from source needs compilers, and fails after many minutes without them.
    options = ["--quiet", "--disable-pip-version-check", "--only-binary=:all:"]
    command: list[str | Path] = [PYTHON, "-m", "pip", "install", *options, "--editable", project]
    remedy = advice()  # pip is asked all the same, since the wheels may have come out by now
    if not _succeeds(command, quiet=bool(remedy)):
        if remedy:
            _UNSUITED.write_text(remedy)
            raise SetupError(
                "pip could not install rbfgui. Some of its libraries are not known to be built "
                f"for this system and Python {platform.python_version()}. {remedy}"
            )
        raise SetupError(
            "pip could not install rbfgui; its reason is above. Check the network and the free "
            f"space, and start again. Deleting {FOLDER} makes a fresh start."
        )
    _succeeds([PYTHON, "-m", "compileall", "-q", "rbfgui"])  # pip leaves this out for a checkout
