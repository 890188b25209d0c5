import contextlib
import csv
import json
import os
import re
import select
import signal
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv

import rbfgui
from rbfgui.cli import main
from rbfgui.data.functions import halton

COMMAND = [sys.executable, "-m", "rbfgui"]
posix = pytest.mark.skipif(sys.platform != "linux", reason="uses signals, terminals or X")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line beside a survey, checks its status, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    x, y = 100 * halton(80, 2).T
    survey = np.column_stack([x, y, x - 2 * y, x])
    np.savetxt("survey.csv", survey, delimiter=",", header="east,north,depth,salt", comments="")
    (tmp_path / "wells.csv").write_text("well,north,east\nA,10,50\nB,20,30\n")

    def run(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_info(run):
    facts = json.loads(run("info survey.csv --json --value depth --missing -9999,1e31"))
    assert (facts["sites"], facts["coords"], facts["value"]) == (80, ["east", "north"], "depth")
    assert "80 sites in 1-D" in run("info survey.csv --coords 1 --value salt")
    assert json.loads(run("info runge --n 7 --json"))["bounds"] == [[-1, 1]]


def test_fit_writes_each_output_and_a_model_to_use_later(run):
    report = run(
        "fit survey.csv --value depth --method dense --kernel cubic --grid 12 -o a.vts -o a.rbf"
    )
    assert "kernel cubic" in report and max(pv.read("a.vts").dimensions) == 12
    assert rbfgui.load("a.rbf")([50, 10]) == pytest.approx(30)
    for source in ("a.rbf", "survey.csv --value depth"):
        run(f"fit {source} --at wells.csv -o at.csv")
        table = np.loadtxt("at.csv", str, delimiter=",", skiprows=1)
        numbers = table[:, :3].astype(float)
        np.testing.assert_allclose(numbers, [[50, 10, 30], [30, 20, -10]], atol=1e-6)
        assert table[:, 3:].tolist() == [["A"], ["B"]]


def test_iso_gives_contours_or_isosurfaces(run):
    run("fit survey.csv --value depth --iso -2e1,5 --bounds -1,99,0,50 -o a.vtp")
    assert set(pv.read("a.vtp")["value"]) == {-20, 5}
    run("fit franke3d --n 2000 --method octree --no-blend --iso 0.4 --grid 20 -o a.vtp -o a.vtu")
    assert pv.read("a.vtp").is_all_triangles and "depth" in pv.read("a.vtu").cell_data


def test_sweep(run):
    run("sweep franke2d --n 100 --solver dense --low 2 --high 8 --steps 3 -o a.csv")
    with open("a.csv") as stream:  # noqa: PTH123
        rows = list(csv.DictReader(stream))
    assert [float(row["epsilon"]) for row in rows] == pytest.approx([2, 4, 8])


def test_reproduce(run):
    printed = run("reproduce summation")
    assert "Livne" in printed and "MISSED" not in printed and "Missed: 0" in printed


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit absent.csv -o a.vts", "Check the name"),
        ("fit franke -o a.vts", "Did you mean 'franke"),
        ("fit runge", "Name a file to write with -o"),
        ("fit runge -o a.jpeg", "Unknown suffix"),
        ("fit runge -o a.asc", "End the name"),
        ("fit runge -o absent/a.csv", "no folder"),
        ("fit survey.csv -o ./survey.csv", "would be overwritten"),
        ("fit survey.csv -o a.vts --n 5", "--n does not apply to a file"),
        ("fit runge -o a.csv --log", "--log does not apply to the sample"),
        ("fit runge -o a.csv --method dense --level 3", "--level does not apply"),
        ("fit runge -o a.csv --method magic", "Unknown method"),
        ("fit runge -o a.csv --epsilon -1", "above 0"),
        ("fit runge -o a.csv --iso 1", "has no contours"),
        ("fit franke3d -o a.vti --grid 100000", "grid nodes"),
        ("fit survey.csv -o a.vts --bounds 0,1", "takes 4 numbers"),
        ("info wells.csv", "coordinates and a value"),
        ("sweep runge -o a.vts", "End the name"),
        ("reproduce nothing", "Unknown paper"),
        ("fitt runge", "The commands are"),
    ],
)
def test_bad_input_exits_with_two_and_a_plain_message(run, line, cause):
    assert cause in run(line, 2)
    assert sorted(os.listdir()) == ["survey.csv", "wells.csv"]  # noqa: PTH208


@pytest.mark.parametrize("command", ["", "info", "fit", "sweep", "reproduce"])
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert capsys.readouterr().out.startswith(f"usage: rbfgui {command}")


@posix
def test_without_a_display_it_names_the_other_commands(run, monkeypatch):
    for name in ("DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    message = run("", 2)
    assert "no display" in message and "rbfgui fit" in message


def test_nothing_heavy_is_loaded_before_the_window():
    script = "import sys, rbfgui.cli, rbfgui.cli.display; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy", "vtkmodules"} & set(loaded)


@posix
def test_a_closed_pipe_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([*COMMAND, "info", "runge"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@posix
def test_a_terminal_shows_progress_and_ctrl_c_ends_it_cleanly(tmp_path):
    ours, theirs = os.openpty()
    line = [*COMMAND, "sweep", "franke2d", "--steps", "300", "-o", str(tmp_path / "a.csv")]

    def heed_ctrl_c():  # a job in the background inherits the opposite
        signal.signal(signal.SIGINT, signal.default_int_handler)

    shown, interrupted = b"", False
    with subprocess.Popen(line, stderr=theirs, preexec_fn=heed_ctrl_c) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):  # raised once the process has ended
            while select.select([ours], [], [], 60)[0]:
                shown += os.read(ours, 4096)
                if re.search(rb"\] +[1-9]\d%", shown) and not interrupted:
                    process.send_signal(signal.SIGINT)
                    interrupted = True
        os.close(ours)
        if not interrupted:
            process.kill()
    assert b"Interrupted" in shown, shown[-500:]
    assert process.returncode == 130 and b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
