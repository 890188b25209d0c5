"""What `rbfgui fit` writes and prints."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
import rasterio
from scipy.spatial.distance import cdist

import rbfgui
from rbfgui.data.functions import halton
from rbfgui.sampling.grid import Grid


def save(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


def table(name):
    return np.genfromtxt(name, delimiter=",", names=True)


def number_after(words, text):
    return float(re.search(rf"{words} +([\d,.]+\d)", text)[1].replace(",", ""))


def test_a_saved_model_keeps_its_names_and_its_standard_error(run):
    x, y = 100 * halton(60, 2).T
    save("in.csv", "east,north,depth", x, y, np.sin(x / 20) + y / 40)
    save("at.csv", "north,east", [10, 20], [50, 30])
    run("in.csv --method dense -o a.rbf")
    assert "Warning" not in run("a.rbf --at at.csv --std -o a.csv")
    found, model = table("a.csv"), rbfgui.load("a.rbf")
    assert found.dtype.names == ("east", "north", "value", "std")
    np.testing.assert_array_equal(found["std"], model.std([[50, 10], [30, 20]]))
    model.export("b.csv", at="at.csv", std=True)
    assert Path("b.csv").read_bytes() == Path("a.csv").read_bytes()
    assert "holds no sites" in run("a.rbf --within 5 -o c.csv", 2)


def test_a_model_of_scaled_longitudes_takes_scaled_ones(run):
    save("in.csv", "lon,lat,v", [10, 12, 10, 12], [59, 59, 61, 61], [10, 12, 10, 12])
    save("at.csv", "x,y", [5.5], [60])
    run("in.csv --scale-longitude --method dense -o a.rbf")
    run("a.rbf --at at.csv -o a.csv")
    assert table("a.csv").dtype.names[0] == "x" and table("a.csv")["value"] == pytest.approx(11)


def test_at_writes_a_row_for_each_row_and_warns_of_far_points(run):
    save("in.csv", "x,y,z", *halton(20, 2).T, halton(20, 2).sum(axis=1))
    Path("at.csv").write_text("x,y\n0.5,0.5\n,\n1.1,0\nn/k,n/k\n40,0.5\n")
    assert "1 of 3 points lies far outside" in run("in.csv --method dense --at at.csv -o a.csv")
    np.testing.assert_allclose(table("a.csv")["value"], [1, np.nan, 1.1, np.nan, 40.5], atol=1e-5)
    with pytest.warns(RuntimeWarning, match="far outside"):
        rbfgui.fit(rbfgui.read("in.csv"), method="dense").export("b.csv", at="at.csv")


def test_longitudes_in_either_convention_are_one_patch(run):
    lon, lat = (halton(60, 2) * [12, 6] + [174, -20]).T
    save("in.csv", "lon,lat,t", (lon + 180) % 360 - 180, lat, lon / 10)
    save("at.csv", "lon,lat", [-177, 183], [-17, -17])
    assert "Warning" not in run("in.csv --method dense --at at.csv --grid 9 -o at-out.csv -o a.vti")
    assert table("at-out.csv")["lon"].tolist() == [-177, 183]
    np.testing.assert_allclose(table("at-out.csv")["value"], 18.3, atol=0.005)
    assert pv.read("a.vti").bounds[:2] == pytest.approx((lon.min(), lon.max()))


def test_blanking_is_alike_in_every_format(run):
    x = np.linspace(0, 1000, 80)
    sites = np.c_[x, 400 * np.sin(x / 320) + 10 * np.cos(x)]
    save("road.csv", "x,y,z", sites, x / 100)
    Path("west.csv").write_text("x,y\n-1,-70\n701,-70\n701,700\n-1,700\n")
    flags = "--method dense --within 45 --inside west.csv --spacing 20"
    run(f"road.csv {flags} -o a.csv -o a.vts -o a.tif -o a.asc")
    nodes = table("a.csv")
    near = cdist(np.c_[nodes["x"], nodes["y"]], sites).min(axis=1) <= 45
    blank = ~near | (nodes["x"] > 701)
    np.testing.assert_array_equal(np.isnan(nodes["value"]), blank)
    np.testing.assert_array_equal(np.isnan(pv.read("a.vts")["value"]), blank)
    for name in ("a.tif", "a.asc"):
        with rasterio.open(name) as grid:
            np.testing.assert_array_equal(grid.read(1, masked=True).mask[::-1].ravel(), blank)


def test_volumes_cut_and_fill_and_a_profile(run):
    x, y = Grid(np.array([[0, 0], [10, 10]]), (4, 4)).nodes().T
    save("old.csv", "x,y,z", x, y, 1 + 0 * x + y / 1e9)
    save("new.csv", "x,y,z", x, y, x - 3)
    run("old.csv --value z --method dense -o old.rbf")
    printed = run(
        "new.csv --value z --method dense --volume 0 --base old.rbf --profile 0,0,6,8 -o p.csv"
    )
    found = [
        number_after(words, printed) for words in ("above 0", "below 0", r"higher\)", r"lower\)")
    ]
    assert found == pytest.approx([245, 45, 180, 80], rel=1e-3)
    np.testing.assert_allclose(
        table("p.csv")["value"], 0.6 * table("p.csv")["distance"] - 3, atol=1e-8
    )


@pytest.mark.parametrize("suffix", [".vtp", ".stl"])
def test_a_half_ball_is_closed_and_its_volume_printed(run, suffix):
    points = Grid(np.array([[-1.2, -1.2, 0], [1.2, 1.2, 1.2]]), (5, 5, 4)).nodes()
    save("in.csv", "x,y,z,v", points, (points**2).sum(axis=1))
    printed = run(f"in.csv --method dense --kernel quintic --iso 1 --closed --grid 40 -o a{suffix}")
    mesh = pv.read(f"a{suffix}")
    assert mesh.n_open_edges == 0 and mesh.is_manifold
    assert (number_after("volume", printed), mesh.volume) == pytest.approx(
        [2 * np.pi / 3] * 2, 0.01
    )


def test_doubts_are_printed(run):
    save("in.csv", "", np.random.default_rng(0).random((30, 7)) * [1, 1, 9, 9, 0.1, 0.1, 0.5])
    (doubt, *_) = rbfgui.read("in.csv").doubts
    assert doubt in run("in.csv --method dense -o a.rbf")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--std -o a.stl", "No output has room"),
        ("--std --method octree -o a.rbf -o a.csv", "no standard error"),
        ("--closed -o a.vtp", "--volume"),
        ("--within 0 -o a.csv", "above 0"),
        ("--inside absent.shp -o a.csv", "absent.shp"),
        ("--palette jet -o a.png", "Unknown palette"),
        ("--size 10 -o a.png", "at least 60"),
        ("--size 2000,2000 --dpi 2400 -o a.png", "pixels"),
        ("--profile 0,0,0,0 -o a.csv", "two different ends"),
    ],
)
def test_refusals_write_nothing(run, flags, cause):
    method = "" if "--method" in flags else "--method dense"
    assert cause in run(f"franke2d --n 30 {method} {flags}", 2)
    assert not list(Path().iterdir())


def test_the_usual_outputs_load_no_large_library(tmp_path):
    words = "fit franke2d --n 30 --method dense --grid 5 -o a.csv -o a.asc -o a.vts -o a.vti"
    script = f"import sys, rbfgui.cli; rbfgui.cli.main({words.split()}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)
    large = {"vtkmodules", "matplotlib", "rasterio", "pyogrio", "pyproj", "shapely", "PySide6"}
    assert len(list(tmp_path.iterdir())) == 4 and not large & set(loaded.split())
