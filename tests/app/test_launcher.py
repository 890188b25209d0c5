"""The launcher's decisions. Nothing is installed: the programs that it would call are recorded."""

import importlib
import io
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from rbfgui.cli import COMMANDS

APP = Path(__file__).parents[2] / "app"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="checks Linux's libraries")


@pytest.fixture
def calls(tmp_path, monkeypatch):
    """Copies the launcher into a bare checkout, and returns the commands that it runs there."""
    shutil.copytree(APP, tmp_path / "app")
    (tmp_path / "pyproject.toml").write_text("one")
    (tmp_path / "packaging").mkdir()
    (tmp_path / "packaging" / "system-libraries.txt").write_text(
        "# Note\nlibc6 # libabsent.so.1 or libc.so.6\nlibrare1 # librare.so.1\ntool # no-tool\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "app")
    commands = []

    def call(command, **_):
        commands.append(" ".join(map(str, command)))
        python = tmp_path / ".venv" / "bin" / "python"
        if "venv" in command:
            python.parent.mkdir(parents=True, exist_ok=True)
            python.touch()
        return int(command[0] == python and not python.exists())

    monkeypatch.setattr(subprocess, "call", call)
    yield commands
    for name in ("system", "environment", "platforms"):
        sys.modules.pop(name, None)


def test_it_installs_only_when_something_has_changed(calls, tmp_path):
    environment = importlib.import_module("environment")

    def installed(*extras):
        calls.clear()
        environment.prepared_python(set(extras))
        return [command.split()[-1] for command in calls if "pip install" in command]

    assert installed() == ["."] and any("-m venv" in command for command in calls)
    assert installed() == [] == calls
    assert installed("test") == [".[test]"] and not any("-m venv" in command for command in calls)
    assert installed() == []
    (tmp_path / "pyproject.toml").write_text("two")
    assert installed() == [".[test]"]


@pytest.mark.parametrize(
    ("debian", "user", "answer", "start"),
    [
        (True, 0, None, "env"),
        (True, 1000, "y\n", "sudo"),
        (True, 1000, "\n", None),
        (True, 1000, None, None),
        (False, 0, None, None),
    ],
)
def test_missing_libraries_are_installed_or_named(
    calls, monkeypatch, capsys, debian, user, answer, start
):
    system, keyboard = importlib.import_module("system"), io.StringIO(answer)
    assert list(system.missing_packages(for_tests=True)) == ["librare1", "tool"]
    keyboard.isatty = lambda: answer is not None
    monkeypatch.setattr(sys, "stdin", keyboard)
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setattr(shutil, "which", lambda name: name)
    monkeypatch.setattr(system, "_is_debian", lambda: debian)
    system.provide_libraries(for_tests=False)
    if start:
        assert calls[-1].startswith(start) and calls[-1].endswith("recommends librare1")
    else:
        assert not calls and "librare.so.1" in capsys.readouterr().err


def test_it_knows_which_commands_need_no_window(calls, tmp_path):
    launcher = runpy.run_path(str(tmp_path / "app" / "__main__.py"))
    assert set(COMMANDS) <= set(launcher["WITHOUT_WINDOW"])


def test_a_set_up_goes_on_to_compile_in_the_background(calls, monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: calls.append(command[-2:]))
    environment = importlib.import_module("environment")
    for _ in range(2):
        environment.prepared_python(set(), precompile=True)
    assert calls.count(["compile", "--background"]) == 1


@pytest.mark.parametrize(
    ("system", "machine", "release", "python", "expected"),
    [
        ("win32", "win-amd64", "", (3, 14), ""),
        ("win32", "win-arm64", "", (3, 13), "x64 build"),
        ("win32", "win-amd64", "", (3, 15), "Python 3.14"),
        ("darwin", "x86_64", "12.7.1", (3, 13), ""),
        ("darwin", "x86_64", "14.1", (3, 14), "Python 3.13"),
        ("darwin", "arm64", "13.6", (3, 12), "macOS 14"),
        ("darwin", "arm64", "14", (3, 14), ""),
        ("linux", "aarch64", "2.36", (3, 11), "glibc 2.39"),
        ("linux", "x86_64", "2.36", (3, 11), ""),
        ("linux", "riscv64", "2.41", (3, 11), "arm64 processor"),
    ],
)
def test_it_knows_where_wheels_are_lacking(
    calls, monkeypatch, system, machine, release, python, expected
):
    platforms = importlib.import_module("platforms")
    pretended = {
        "sys": SimpleNamespace(platform=system, version_info=python, maxsize=2**63 - 1),
        "sysconfig": SimpleNamespace(get_platform=lambda: machine, get_config_var=lambda name: 0),
        "platform": SimpleNamespace(
            machine=lambda: machine,
            mac_ver=lambda: (release,),
            libc_ver=lambda: ("glibc", release),
            python_implementation=lambda: "CPython",
        ),
    }
    for name, module in pretended.items():
        monkeypatch.setattr(platforms, name, module)
    assert expected in platforms.advice() and bool(expected) == bool(platforms.advice())


def test_the_advice_replaces_pips_error_and_the_next_python_starts_afresh(calls, monkeypatch):
    environment, call = importlib.import_module("environment"), subprocess.call

    def without_wheels(command, **options):
        if "install" not in command:
            return call(command)
        assert options["stderr"] == subprocess.DEVNULL
        return 1

    with monkeypatch.context() as patch:
        patch.setattr(environment, "advice", lambda: "Use another Python.")
        patch.setattr(subprocess, "call", without_wheels)
        with pytest.raises(environment.SetupError, match="Use another Python"):
            environment.prepared_python(set())
    calls.clear()
    environment.prepared_python(set())
    assert any("-m venv --clear" in command for command in calls)
