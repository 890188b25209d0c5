"""A fit for each date, analyte or column. Every member is a plane, which a spline reproduces."""

import csv
import pickle
import re
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import pyvista as pv
import rasterio

import rbfgui
from rbfgui.cli import main
from rbfgui.core.errors import InputError
from rbfgui.core.files import all_or_none, atomic_path

DATES = ["2024-02-28", "2024-02-29", "2024-03-02"]
SPLINE = ["--method", "dense"]


def plane(k, x, y):
    return 10 * (k + 1) + (k + 1) * x / 100 - y / 50


def sites_of(k):
    """Each member reaches further east than the one before."""
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    return np.r_[corners, np.random.default_rng(k).random((12, 2))] * [100 + 20 * k, 100]


def write(name, header, rows):
    with Path(name).open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([header, *rows])
    return name


def long_table(labels=DATES, column="date", more=()):
    rows = [(x, y, label, plane(k, x, y)) for k, label in enumerate(labels) for x, y in sites_of(k)]
    return write("long.csv", ["x", "y", column, "rain"], [*rows[::-1], *more])


def wide_table(labels=DATES):
    rows = [(x, y, *(plane(k, x, y) for k in range(len(labels)))) for x, y in sites_of(0)]
    return write("wide.csv", ["x", "y", *labels], rows)


def rows_of(name):
    with Path(name).open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))


def files():
    return sorted(path.name for path in Path().iterdir())


@pytest.fixture
def fit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, fails=False):
        status, printed = main(["fit", *map(str, words)]), capsys.readouterr()
        assert bool(status) == fails, printed.err
        return printed.err if fails else printed.out

    return run


def test_dates_are_bands_and_steps_on_one_grid_and_each_is_blanked_by_its_own_sites(fit):
    flags = ["--each", "date", "--std", "--spacing", 10, *SPLINE]
    fit(long_table(), *flags, "-o", "a.tif", "-o", "a.nc")
    x, y = np.meshgrid(np.arange(0, 141, 10), np.arange(0, 101, 10))
    right = [np.where(x <= 100 + 20 * k, plane(k, x, y), np.nan) for k in range(3)]
    with rasterio.open("a.tif") as image:
        assert image.descriptions == (*DATES, *(f"{date} std" for date in DATES))
        np.testing.assert_allclose(image.read()[:3, ::-1], right, atol=1e-8)
    with netCDF4.Dataset("a.nc") as file:
        time = file["time"]
        assert [str(x)[:10] for x in netCDF4.num2date(time[:], time.units, time.calendar)] == DATES
        assert file["std"].dimensions == ("time", "y", "x")
        np.testing.assert_allclose(file["value"][:].filled(np.nan), right, atol=1e-8)


def test_columns_of_dates_become_steps_in_rising_order(fit):
    labels = DATES[::-1]
    fit(wide_table(labels), "--values", f"{labels[0]}..{labels[-1]}", *SPLINE, "-o", "a.nc")
    with netCDF4.Dataset("a.nc") as file:
        np.testing.assert_allclose(file["value"][:, 0, 0], [30, 20, 10])
        np.testing.assert_allclose(np.diff(file["time"][:]), [1, 2])


def test_awkward_labels_stay_text_in_every_format(fit):
    labels = ['<a & "b">', "=1+1", "NO₃/N", "no₃ n", "x"]
    outputs = [word for x in ("vti", "vts", "vtk", "csv", "nc", "asc") for word in ("-o", f"a.{x}")]
    fit(long_table(labels, "analyte"), "--each", "analyte", "--spacing", 20, *SPLINE, *outputs)
    for suffix in ("vti", "vts", "vtk"):
        grid = pv.read(f"a.{suffix}")
        assert [grid[label][0] for label in labels] == pytest.approx([10, 20, 30, 40, 50])
    header = list(rows_of("a.csv")[0])
    assert len(set(header)) == 7 and not any(name.startswith("=") for name in header)
    with netCDF4.Dataset("a.nc") as file:
        found = {x.long_name: x[0, 0] for x in file.variables.values() if x.ndim == 2}
    assert sorted(found.values()) == pytest.approx([10, 20, 30, 40, 50])
    assert len({name.casefold() for name in files() if name.endswith(".asc")}) == 5


@pytest.mark.parametrize("is_wide", [False, True])
def test_each_point_gets_the_fit_of_its_own_date(fit, is_wide):
    asked = [("A", 5, 7, DATES[2]), ("B", 50, 9, DATES[0]), ("C", 1, 1, "2024-03-01")]
    at = write("at.csv", ["well", "x", "y", "date"], asked)
    source = (
        [wide_table(), "--values", ",".join(DATES)] if is_wide else [long_table(), "--each", "date"]
    )
    report = fit(*source, *SPLINE, "--at", at, "--std", "-o", "a.csv", "-o", "a.rbf")
    rows = rows_of("a.csv")
    assert [float(x["value"]) for x in rows[:2]] == pytest.approx([plane(2, 5, 7), plane(0, 50, 9)])
    assert [rows[2][name] for name in ("value", "std", "well")] == ["", "", "C"]
    assert "1 of 3 points" in report
    fit("a.rbf", "--at", at, "--std", "-o", "b.csv")
    assert [x["value"] for x in rows_of("b.csv")] == [x["value"] for x in rows]
    model = rbfgui.load("a.rbf")
    np.testing.assert_allclose(model([[5, 7]])[0], [plane(k, 5, 7) for k in range(3)])
    assert [each["label"] for each in model.report["columns"]] == DATES


def test_points_without_a_date_get_every_fit(fit):
    at = write("at.csv", ["x", "y"], [(5, 7), (8, 9)])
    fit(long_table(), "--each", "date", *SPLINE, "--at", at, "-o", "a.csv", "-o", "a.vtp")
    right = [plane(k, 5, 7) for k in range(3)]
    assert [float(rows_of("a.csv")[0][date]) for date in DATES] == pytest.approx(right)
    assert [pv.read("a.vtp")[date][0] for date in DATES] == pytest.approx(right)


def test_pages_have_their_labels_and_one_colour_scale(fit, monkeypatch):
    from rbfgui.export import page

    maps, draw = [], page.page_of
    monkeypatch.setattr(page, "page_of", lambda x, *rest: maps.append(x) or draw(x, *rest))
    fit(long_table(), "--each", "date", *SPLINE, "--dpi", 40, "-o", "a.pdf")
    assert len(re.findall(rb"/Type /Page\b", Path("a.pdf").read_bytes())) == 3
    assert [each.title for each in maps] == DATES
    for each in maps:
        assert (each.scale.low, each.scale.high) == pytest.approx((8, plane(2, 140, 0)))
        np.testing.assert_array_equal(each.grid.bounds, [[0, 0], [140, 100]])


def test_maps_of_slopes_share_a_scale_too(fit, monkeypatch):
    from rbfgui.export import page

    scales, draw = [], page.page_of
    monkeypatch.setattr(page, "page_of", lambda x, *rest: scales.append(x.scale) or draw(x, *rest))
    fit(long_table(DATES[:2]), "--each", "date", *SPLINE, "--quantity", "slope", "-o", "a.svg")
    assert len(scales) == 2 and len({(scale.low, scale.high) for scale in scales}) == 1
    assert not scales[0].above


def test_a_group_that_cannot_be_fitted_is_named_and_the_others_are_written(fit):
    table = long_table(more=[(1, 1, "2024-03-05", "")])
    report = fit(table, "--each", "date", *SPLINE, "--grid", 5, "-o", "a.tif")
    assert re.search("Warning +2024-03-05", report)
    with rasterio.open("a.tif") as image:
        assert image.descriptions == tuple(DATES)


def test_a_member_without_the_level_has_no_file_and_is_named(fit):
    report = fit(long_table(), "--each", "date", *SPLINE, "--iso", 20, "-o", "a.geojson")
    assert files() == ["a-2024-02-29.geojson", "long.csv"]
    assert re.search("Warning +2024-02-28: No file", report)


def test_a_refusal_leaves_every_earlier_file_as_it_was(fit):
    Path("a.tif").write_text("old")
    Path(f"a-{DATES[2]}.asc").mkdir()
    table, before = long_table(), [*files(), "long.csv"]
    fit(table, "--each", "date", *SPLINE, "--grid", 9, "-o", "a.tif", "-o", "a.asc", fails=True)
    assert files() == sorted({*before}) and Path("a.tif").read_text() == "old"


def test_it_works_with_a_filter_a_transform_a_covariate_non_detects_and_a_template(fit):
    profile = {"width": 6, "height": 5, "count": 1, "dtype": "float64"}
    transform = rasterio.Affine(20, 0, -10, 0, -25, 112.5)
    heights = np.random.default_rng(0).random((5, 6))
    with rasterio.open("dem.tif", "w", "GTiff", transform=transform, **profile) as image:
        image.write(heights, 1)
    rows = [
        (x, y, analyte, date, "<2" if x == y == 0 else plane(k, x, y) * factor)
        for analyte, factor in (("zinc", 1), ("lead", 9))
        for k, date in enumerate(DATES[:2])
        for x, y in sites_of(0)
    ]
    table = write("lab.csv", ["x", "y", "analyte", "date", "result"], rows)
    common = [table, *SPLINE, "--where", "analyte=zinc", "--non-detects", "limit", "--std"]
    common += ["--transform", "log", "--covariate", "dem.tif", "--like", "dem.tif", "--volume", 0]
    report = fit(*common, "--each", "date", "-o", "all.tif")
    alone = fit(*common, "--where", f"date={DATES[1]}", "-o", "one.tif")
    with rasterio.open("all.tif") as several, rasterio.open("one.tif") as one:
        assert several.transform == transform
        np.testing.assert_allclose(several.read([2, 4]), one.read())
    assert f"{DATES[1]}: {re.search('Net volume +(.*)', alone)[1]}" in report


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--each", "day"], "day"),
        (["--each", "date", "--values", "rain"], "not both"),
        (["--values", "rain", "--value", "rain"], "not both"),
        (["--each", "date", "--method", "krylov", "--std"], "2024-02-28: The krylov"),
    ],
)
def test_refusals_name_their_cause(fit, flags, cause):
    assert cause in fit(long_table(), *flags, "-o", "a.tif", fails=True)
    assert files() == ["long.csv"]


def test_the_difference_from_a_saved_model_is_blank_beyond_its_data(fit):
    for k, name in enumerate(("before", "after")):
        write(f"{name}.csv", ["x", "y", "z"], [(x, y, plane(k, x, y)) for x, y in sites_of(k)])
    fit("before.csv", *SPLINE, "-o", "before.rbf")
    fit(
        "after.csv", *SPLINE, "--base", "before.rbf", "--difference", "--spacing", 10, "-o", "a.tif"
    )
    x = np.arange(0, 121, 10)
    with rasterio.open("a.tif") as image:
        np.testing.assert_allclose(image.read(1)[3], np.where(x <= 100, 10 + x / 100, np.nan))


def test_a_model_of_several_columns_exports_them_all(tmp_path):
    sites = sites_of(0)
    model = rbfgui.fit(sites, np.column_stack([plane(k, *sites.T) for k in range(2)]), "dense")
    for each in (model, pickle.loads(pickle.dumps(model))):  # the copy has no sites
        each.export(tmp_path / "a.tif", grid=3)
        with rasterio.open(tmp_path / "a.tif") as image:
            assert image.descriptions == ("value_0", "value_1")
            np.testing.assert_allclose(image.read()[:, 1, 1], [plane(k, 50, 50) for k in range(2)])


def test_each_member_gets_the_added_sites(fit):
    shore, at = write("shore.csv", ["x", "y"], [(55, 55)]), write("at.csv", ["x", "y"], [(55, 55)])
    for source in ([long_table(), "--each", "date"], [wide_table(), "--values", ",".join(DATES)]):
        fit(*source, *SPLINE, "--add", f"{shore}=3", "--at", at, "-o", "a.csv")
        assert [float(rows_of("a.csv")[0][date]) for date in DATES] == pytest.approx([3] * 3)


def test_an_added_file_is_never_overwritten(fit):
    shore = write("shore.csv", ["x", "y"], [(55, 55)])
    flags = ["--each", "date", "--add", f"{shore}=3", "-o", shore]
    assert "is an input" in fit(long_table(), *flags, fails=True)


def test_the_analyte_that_is_kept_is_in_the_name_of_the_values(fit):
    table = long_table(["Zinc", "Lead"], "analyte")
    assert rbfgui.read(table, where={"analyte": "zinc"}).value_name == "Zinc rain"
    assert rbfgui.read(table, where={"analyte": "Lead"}, log=True).value_name == "log10 Lead rain"
    assert rbfgui.read(long_table(), where={"date": DATES[0]}).value_name == "rain"


def test_degrees_are_from_greenwich_even_if_the_system_counts_grads_from_paris(fit):
    from pyproj import Transformer

    east, north = Transformer.from_crs(4326, 27572, always_xy=True).transform(2.5, 47.0)
    rows = [(east + x - 50, north + y - 50, x) for x, y in sites_of(0)]
    table, at = write("t.csv", ["x", "y", "z"], rows), write("at.csv", ["lon", "lat"], [(2.5, 47)])
    fit(table, *SPLINE, "--crs", "EPSG:27572", "--at", at, "-o", "a.csv")
    assert float(rows_of("a.csv")[0]["value"]) == pytest.approx(50, abs=1)


def test_files_written_together_appear_together(tmp_path):
    with all_or_none():
        with atomic_path(tmp_path / "a.csv") as scratch:
            scratch.write_text("new")
        assert not (tmp_path / "a.csv").exists()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


@pytest.mark.parametrize("code", [5, 32])
def test_a_file_that_windows_holds_open_is_named_as_the_cause(tmp_path, monkeypatch, code):
    def refuse(*_):
        error = PermissionError(13, "Access is denied")
        error.winerror = code
        raise error

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(InputError, match="has it open"), atomic_path(tmp_path / "a.csv") as new:
        new.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
