"""An export over an earlier file leaves nothing of that file that could be read with the new."""

import contextlib
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio

import rbfgui
from rbfgui.core.files import atomic_path

HOLDER = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for statement in sys.argv[2:]:
    database.execute(statement).fetchall()
print("open", flush=True)
sys.stdin.read()
"""
EDIT = "CREATE TABLE notes AS SELECT zeroblob(50000) AS note"


def plane(height):
    return rbfgui.fit([[0, 0], [9, 0], [0, 9], [9, 9]], height + np.array([0, 1, 1, 2]), "dense")


@contextlib.contextmanager
def held_open(path, *statements):
    command = [sys.executable, "-S", "-c", HOLDER, path, *statements]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"open"
        yield


def levels_in(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return [level for (level,) in database.execute("SELECT value FROM contours")]


@pytest.mark.parametrize(
    "statements",
    [
        ("PRAGMA journal_mode = WAL", EDIT),
        ("PRAGMA journal_mode = WAL", "SELECT * FROM contours"),
        ("BEGIN", EDIT),
    ],
)
def test_a_geopackage_that_is_open_elsewhere_is_refused(tmp_path, statements):
    path = tmp_path / "a.gpkg"
    plane(0).export(path, iso=[1.1], grid=9)
    with held_open(path, *statements), pytest.raises(rbfgui.InputError, match="has it open"):
        plane(5).export(path, iso=[6.1], grid=9)
    assert levels_in(path) == [1.1]


@pytest.mark.parametrize("with_database", [True, False])
def test_journals_left_by_a_crash_are_not_replayed_into_the_new_file(tmp_path, with_database):
    (live := tmp_path / "live").mkdir()
    plane(0).export(live / "a.gpkg", iso=[1.1], grid=9)
    with held_open(live / "a.gpkg", "PRAGMA journal_mode = WAL", EDIT):
        path = shutil.copytree(live, tmp_path / "crashed") / "a.gpkg"
    if not with_database:
        path.unlink()
    plane(5).export(path, iso=[6.1], grid=9)
    assert list(path.parent.iterdir()) == [path] and levels_in(path) == [6.1]


@pytest.mark.parametrize("option", ["TIFF_USE_OVR", "USE_RRD"])
def test_overviews_and_masks_go_with_the_raster_that_they_describe(tmp_path, option):
    path = tmp_path / "a.tif"
    plane(0).export(path, grid=64)
    options = {option: True, "GDAL_TIFF_INTERNAL_MASK": False}
    with rasterio.Env(**options), rasterio.open(path, "r+") as image:
        image.build_overviews([4])
        image.write_mask(False)
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset/>")
    plane(50).export(path, grid=64)
    with rasterio.open(path) as image:
        assert image.read(1, out_shape=(16, 16), masked=True).min() > 49
    assert list(tmp_path.iterdir()) == [path]


def test_other_files_stay_and_so_do_the_sidecars_if_the_write_fails(tmp_path, monkeypatch):
    names = {"a.tif", "a.tif.ovr", "a.aux", "a.prj"}
    for name in names:
        (tmp_path / name).write_text("old")

    def refuse(self, target):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse)
        with pytest.raises(rbfgui.InputError), atomic_path(tmp_path / "a.tif"):
            pass
    assert {file.name for file in tmp_path.iterdir()} == names
    with atomic_path(tmp_path / "a.tif"):
        pass
    assert {file.name for file in tmp_path.iterdir()} == names - {"a.tif.ovr"}
