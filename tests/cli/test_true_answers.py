"""What `rbfgui fit` measures and writes is whole, is where it should be, and says what it is."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import pyvista as pv
import rasterio
import shapely
from scipy.stats import norm

import rbfgui
from rbfgui.data.functions import halton

ORIGIN = np.array([500_000.0, 5_000_000.0])
SQUARE = np.array([[0, 0], [100, 0], [100, 100], [0, 100], [0, 0.0]])


def save(name, header, *columns):
    table = np.column_stack(columns)
    np.savetxt(name, table, delimiter=",", header=header, comments="", encoding="utf-8")


def save_polygon(name, ring):
    shape = {"type": "Polygon", "coordinates": [ring.tolist()]}
    Path(name).write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": shape}))


def number_after(words, text):
    return float(re.search(rf"{words} +([\d,.]*\d)", text)[1].replace(",", ""))


def plane(points):
    return (points - ORIGIN) @ [0.1, 0.02] + 1


@pytest.fixture
def survey(run):
    """A plane, surveyed in the middle of a square."""
    points = ORIGIN + 20 + 60 * halton(40, 2)
    save("in.csv", "easting,northing,depth", points, plane(points))
    save_polygon("square.geojson", ORIGIN + SQUARE)
    return "in.csv --method dense --crs EPSG:32633"


def centres_of(image):
    return np.column_stack(image.xy(*np.indices(image.shape).reshape(2, -1)))


def features_of(path):
    about, _, shapes, columns = pyogrio.raw.read(path)
    return shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


@pytest.mark.parametrize("order", ["easting,northing", "northing,easting"])
def test_a_polygon_beyond_the_sites_is_measured_and_written_whole(run, survey, order):
    inside = f"{survey} --coords {order} --inside square.geojson"
    report = run(f"{inside} --volume 0")
    assert number_after("Net volume", report) == pytest.approx(70_000, rel=1e-4)
    assert number_after("Area measured", report) == 10_000
    hull = shapely.multipoints(60 * halton(40, 2)).convex_hull.area
    assert number_after("Note", report) == pytest.approx(100 - hull / 100, abs=1)
    assert "beyond the sites" in run(f"{inside} --spacing 2 -o a.tif")
    run(f"{survey} --spacing 2 -o plain.tif")
    with rasterio.open("a.tif") as grown, rasterio.open("plain.tif") as plain:
        known = np.isfinite(values := grown.read(1).ravel())
        np.testing.assert_allclose(values[known], plane(centres_of(grown))[known], atol=1e-6)
        assert known.sum() == 50 * 50
        steps = (centres_of(plain)[0] - centres_of(grown)[0]) / 2
        np.testing.assert_allclose(steps, steps.round(), atol=1e-6)
    run(f"{inside} --iso 7 -o a.gpkg")
    assert shapely.length(features_of("a.gpkg")[0]).sum() == pytest.approx(np.hypot(100, 20), 0.01)
    assert "of the polygon is measured" in run(f"{inside} --blank --volume 0")


def test_a_saved_model_and_a_base_are_measured_over_the_whole_polygon(run, survey):
    run(f"{survey} -o a.rbf")
    report = run("a.rbf --base a.rbf --inside square.geojson")
    assert number_after("Area measured", report) == 10_000 and "holds no sites" in report
    assert "holds no data" in run("a.rbf --add square.geojson=0 --volume 0", 2)
    save_polygon("far.geojson", ORIGIN + SQUARE + 5000)
    assert "overlaps" in run(f"{survey} --inside far.geojson --volume 0", 2)
    assert "-o OUT" in run(survey, 2)


def test_a_bare_geometry_and_a_line_that_is_drawn_twice_bound_the_map(run, survey):
    ring = ORIGIN + SQUARE
    Path("bare.geojson").write_text(shapely.to_geojson(shapely.Polygon(ring)))
    twice = shapely.linestrings([ring, ring[[2, 1, 0, 3, 2]]])
    pyogrio.raw.write(
        "twice.dxf", shapely.to_wkb(twice), [], [], geometry_type="LineString", crs="EPSG:32633"
    )
    for name in ("bare.geojson", "twice.dxf"):
        assert number_after("Area measured", run(f"{survey} --inside {name} --volume 0")) == 10_000


def test_a_packed_table_of_corners_and_a_polygon_over_axes_called_y_and_x(run, survey):
    save("corners.csv.gz", "easting,northing", ORIGIN + SQUARE)
    report = run(f"{survey} --inside corners.csv.gz --volume 0")
    assert number_after("Area measured", report) == 10_000
    Path("in.csv").write_text(Path("in.csv").read_text().replace("easting,northing", "x,y"))
    report = run("in.csv --method dense --coords y,x --inside square.geojson --volume 0")
    assert number_after("Net volume", report) == pytest.approx(70_000, rel=1e-4)


def test_the_other_columns_of_the_points_are_kept_as_text(run, survey):
    Path("at.csv").write_text(
        'well,easting,northing,value,note\n007,500050,5000050,1.50,"Süd, nan"\n'
        "=A1,500060,,-3,\nB,500030,5000040,<1,x\n",
        encoding="utf-8",
    )
    run(f"{survey} --at at.csv --std -o a.csv")
    with Path("a.csv").open(encoding="utf-8-sig") as stream:
        names, *rows = csv.reader(stream)
    assert names == ["easting", "northing", "value", "std", "well", "given value", "note"]
    kept = [["007", "1.50", "Süd, nan"], ["'=A1", "-3", ""], ["B", "<1", "x"]]
    assert [row[4:] for row in rows] == kept
    assert float(rows[0][2]) == pytest.approx(7) and rows[1][2] == ""


def told_by(path):
    """What an independent reader finds about the values."""
    if path.suffix in (".tif", ".nc", ".asc", ".grd"):
        with rasterio.open(path) as image:
            return f"{image.descriptions} {image.tags(1)} {image.units}"
    if path.suffix in (".geojson", ".gpkg"):
        return str(features_of(path)[1])
    if path.suffix.startswith(".vt"):
        return str(pv.read(path).field_data["description"])
    if path.suffix == ".csv":
        return Path(f"{path}-metadata.json").read_text(encoding="utf-8")
    return path.read_bytes()[:400].decode("latin-1").replace("ug/", "µg/")


@pytest.mark.parametrize("flag", ["", "--log"])
def test_every_file_says_what_its_values_are(run, flag):
    points = 100 * halton(30, 2)
    save("in.csv", "x,y,arsenic (µg/L)", points, 10 ** (points[:, 0] / 50))
    suffixes = [
        "tif",
        "nc",
        "asc",
        "grd",
        "geojson",
        "gpkg",
        "vts",
        "vti",
        "vtp",
        "vtk",
        "csv",
        "ply",
        "obj",
        "stl",
        "dxf",
    ]
    run(f"in.csv --method dense --grid 9 {flag} " + " ".join(f"-o a.{x}" for x in suffixes))
    for suffix in suffixes:
        told = told_by(Path(f"a.{suffix}"))
        assert "arsenic" in told and "µg/L" in told and ("log10" in told) == bool(flag), suffix
    save("in.csv", "x,y,z", points, points[:, 0])
    run("in.csv --method dense --grid 9 -o a.csv -o a.asc")
    assert not Path("a.csv-metadata.json").exists() and not Path("a.asc.aux.xml").exists()


def test_missing_values_before_an_outlier_do_not_change_the_contours(run):
    points = halton(150, 2)
    values = np.sin(3 * points[:, 0]) + points[:, 1]
    values[:30], values[140] = np.nan, 500
    for name, rows in (("a", slice(None)), ("b", slice(30, None))):
        model = rbfgui.fit(points[rows], values[rows])
        model.export(f"{name}.geojson", grid=30)
    model.export("a.png", error_map="residuals", size=60, dpi=40)
    assert Path("a.geojson").read_text() == Path("b.geojson").read_text()
    assert features_of("a.geojson")[1]["value"].max() < 3


def test_two_fits_of_one_data_set_are_blanked_alike(run):
    save("in.csv", "lon,lat,z", halton(30, 2) + np.array([10, 60]), np.arange(30))
    data = rbfgui.read("in.csv")
    for distances in ("true", "degrees"):
        rbfgui.fit(data, method="dense", distances=distances).export(
            f"{distances}.csv", grid=15, within=6000
        )
    first, second = (np.genfromtxt(f"{x}.csv", delimiter=",")[1:, 2] for x in ("true", "degrees"))
    assert (np.isnan(first) == np.isnan(second)).all() and 0 < np.isnan(first).mean() < 1


def test_the_held_out_error_is_given_or_the_report_says_how_to_get_it(run, survey, monkeypatch):
    monkeypatch.setattr("rbfgui.cli.fit.is_quick_to_score", lambda fit: False)
    assert re.search("Held-out error +not computed.*--held-out", run(f"{survey} -o a.rbf"))
    assert re.search("Held-out error +RMSE", run(f"{survey} --held-out"))


def save_template(crs, transform, shape=(12, 15)):
    layout = {"height": shape[0], "width": shape[1], "count": 1, "dtype": "uint8"}
    with rasterio.open("like.tif", "w", crs=crs, transform=transform, nodata=0, **layout) as image:
        image.write(np.zeros(shape, "uint8"), 1)


@pytest.mark.parametrize("order", ["easting,northing", "northing,easting"])
@pytest.mark.parametrize(
    ("crs", "step"), [("EPSG:32633", 7.3), ("EPSG:4326", 1 / 12_000), ("EPSG:32632", 8), (None, 9)]
)
def test_a_grid_takes_the_cells_and_the_system_of_another_raster(run, survey, crs, step, order):
    way = pyproj.Transformer.from_crs("EPSG:32633", crs or "EPSG:32633", always_xy=True)
    west, north = way.transform(*(ORIGIN + np.array([0.1, 99.7])).tolist())
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    save_template(crs, transform)
    run(f"{survey} --coords {order} --like like.tif --no-blank -o a.tif -o a.nc -o a.asc -o a.csv")
    for name in ("a.tif", "a.nc", "a.asc"):
        with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(name) as image:
            assert image.shape == (12, 15) and image.transform.almost_equals(transform, step / 1e6)
            assert name != "a.tif" or (image.transform, image.crs) == (
                transform,
                crs or "EPSG:32633",
            )
            points = np.column_stack(way.transform(*centres_of(image).T, direction="INVERSE"))
            np.testing.assert_allclose(image.read(1).ravel(), plane(points), atol=1e-5)
    x, y, values = np.loadtxt("a.csv", delimiter=",", skiprows=1).T
    points = np.column_stack(way.transform(x, y, direction="INVERSE"))
    np.testing.assert_allclose(values, plane(points), atol=1e-5)


def test_a_raster_that_cannot_be_matched_is_refused(run, survey):
    save_template("EPSG:32633", rasterio.Affine(10, 0, 400_000, 0, -10, 5_000_100))
    assert "do not lie on the cells" in run(f"{survey} --like like.tif -o a.tif", 2)
    save_template("EPSG:32633", rasterio.Affine(10, 0, 500_000, 0, -8, 5_000_100))
    assert "square cells" in run(f"{survey} --like like.tif -o a.asc", 2)
    assert "--spacing" in run(f"{survey} --like like.tif --spacing 2 -o a.tif", 2)
    assert "is an input" in run(f"{survey} --like like.tif -o like.tif", 2)
    assert "no output is one" in run(f"{survey} --like like.tif -o a.png", 2)


@pytest.mark.parametrize("flags", ["--spacing 7", "--spacing 7,3 --inside square.geojson", ""])
def test_snapped_cells_have_their_edges_at_multiples_of_the_spacing(run, survey, flags):
    run(f"{survey} --snap {flags} -o a.tif")
    low, high = ORIGIN + SQUARE[[0, 2]] if "inside" in flags else rbfgui.read("in.csv").bounds
    with rasterio.open("a.tif") as image:
        edges, steps = np.reshape(image.bounds, (2, 2)), np.array(image.res)
    assert steps[0] == (7 if flags else pytest.approx(0.2))
    np.testing.assert_allclose(edges / steps, (edges / steps).round(), atol=1e-6, rtol=0)
    margins = np.array([low - edges[0], edges[1] - high])
    assert (margins > -1e-6).all() and (margins < steps).all()


@pytest.fixture
def hills(run):
    points = 100 * halton(60, 2)
    noise = 0.1 * np.random.default_rng(0).standard_normal(60)
    save("in.csv", "easting,northing,z", ORIGIN + points, np.sin(points / 15).sum(axis=1) + noise)
    turn = np.radians(np.arange(0, 361, 30))
    save_polygon("disc.geojson", ORIGIN + 50 + 55 * np.c_[np.cos(turn), np.sin(turn)].round(9))
    return "in.csv --method dense --smoothing 1"


def test_probabilities_quantiles_and_the_areas_that_they_bound(run, hills):
    report = run(
        f"{hills} --no-blank --above 0.5 --quantile 0.9 --std --volume 0.5 --grid 200 -o a.csv"
    )
    found = np.genfromtxt("a.csv", delimiter=",", names=True)
    value, std = found["value"], found["std"]
    np.testing.assert_allclose(found["probability"], norm.sf(0.5, value, std), atol=1e-9)
    np.testing.assert_allclose(found["quantile"], norm.ppf(0.9, value, std), atol=1e-9)
    whole = number_after("Area measured", report)
    for words, share in (("Area above 0.5", 0.5), ("over 5 %", 0.05), ("over 95 %", 0.95)):
        expected = whole * np.mean(found["probability"] > share)
        assert number_after(words, report) == pytest.approx(expected, rel=0.03)
    assert "between 0 and 1" in run(f"{hills} --quantile 95 -o a.csv", 2)
    assert "no standard error" in run("in.csv --method krylov --above 0 -o b.csv", 2)
    run(f"{hills} --above 0 --grid 9 -o a.tif")
    with rasterio.open("a.tif") as image:
        assert image.descriptions == ("value", "probability")


def test_isolated_suspects_are_named_beside_the_figures_that_they_change(run):
    points = 100 * halton(80, 2)
    values = points[:, 0] / 100 + 0.01 * np.random.default_rng(0).standard_normal(80)
    values[40] = 30
    save("in.csv", "x,y,z", points, values)
    isolated = run("in.csv --method dense --isolate-suspects --volume 2")
    kept = run("in.csv --method dense --no-isolate-suspects --volume 2")
    assert number_after("area above is about", isolated) == number_after("Area above 2", kept)
    assert "--no-isolate-suspects keeps it" in isolated and "is about" not in kept


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("a.gpkg", ""),
        ("a.geojson", "--inside disc.geojson --coords northing,easting"),
        ("a.gpkg", "--inside disc.geojson --within 9"),
    ],
)
def test_filled_contours_are_valid_and_have_the_areas_that_are_measured(run, hills, name, flags):
    report = run(
        f"{hills} {flags} --crs EPSG:32633 --iso -1,0.5,1,9 --filled --volume 0.5 -o {name}"
    )
    shapes, fields = features_of(name)
    areas = shapely.area(shapes)
    assert shapely.is_valid(shapes).all() and fields["high"][:-1].tolist() == [-1, 0.5, 1]
    assert shapely.union_all(shapes).area == pytest.approx(areas.sum())
    assert shapely.box(*ORIGIN - 6, *ORIGIN + 106).contains(shapely.union_all(shapes))
    assert areas.sum() == pytest.approx(number_after("Area measured", report), rel=0.01)
    above = areas[fields["low"] >= 0.5].sum()
    assert above == pytest.approx(number_after("Area above 0.5", report), rel=0.01)
    assert ".gpkg" in run(f"{hills} --filled -o a.dxf", 2)


def test_a_column_that_is_a_covariate_is_read_at_the_points(run):
    points, heights = 100 * halton(40, 2), 1000 * np.random.default_rng(0).random(40)
    save("in.csv", "x,y,dem,t", points, heights, 18 - 0.0065 * heights + points[:, 0] / 100)
    Path("at.csv").write_text("x,y,DEM\n50,50,1000\n20,20,\n30,60,0\n")
    fit = "in.csv --coords x,y --value t --method dense --covariate dem"
    run(f"{fit} --at at.csv --std -o a.csv")
    found = np.genfromtxt("a.csv", delimiter=",", names=True)["value"]
    data = rbfgui.read("in.csv", coords=["x", "y"], value="t")
    model = rbfgui.fit(data, method="dense", covariates=["dem"])
    expected = model([[50, 50], [30, 60]], covariates=[1000, 0])
    np.testing.assert_allclose(found, [expected[0], np.nan, expected[1]])
    assert "as a raster" in run(f"{fit} -o a.rbf -o a.tif", 2) and not Path("a.rbf").exists()


def test_a_map_draws_a_probability_and_every_overlay_is_an_input(run, survey):
    page = f"{survey} --size 60 --dpi 30"
    run(f"{page} --above 7 --overlay square.geojson -o a.png")
    overlays = "--overlay square.geojson --overlay a.png"
    assert "is an input" in run(f"{page} {overlays} -o square.geojson", 2)
