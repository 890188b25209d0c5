"""GeoPackages in use, KML, GPX, and the lines among any file's features."""

import contextlib
import json
import sqlite3
import zipfile

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

import rbfgui
from rbfgui import InputError
from rbfgui.data.reading import read_table
from rbfgui.data.reading.formats import read_layers, read_linework
from rbfgui.data.reading.formats.results import results_in

POINTS = np.array([[9.0, 48.0, 100], [9.1, 48.0, 101], [9.1, 48.2, 103], [9.0, 48.1, 107]])


def rows_of(data):
    return np.column_stack([data.points, data.values]).tolist()


def save_features(path, shapes, crs="EPSG:32633", layer="a", **fields):
    arrays, names = list(fields.values()), list(fields)
    options = {"geometry_type": "Unknown", "crs": crs, "layer": layer}
    if path.suffix == ".gpkg":
        options["layer_options"] = {"SPATIAL_INDEX": "NO"}  # whose triggers need GDAL's functions
    pyogrio.raw.write(path, shapely.to_wkb(shapes), arrays, names, **options)
    return path


@pytest.fixture
def geopackage(tmp_path):
    points = shapely.points(POINTS[:, :2])
    return save_features(tmp_path / "a.gpkg", points, depth=POINTS[:, 2].copy())


def test_edits_in_the_write_ahead_log_are_read_and_the_files_left_alone(geopackage):
    with contextlib.closing(sqlite3.connect(geopackage, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode = WAL")
        editor.execute("UPDATE a SET depth = depth + 1000")
        editor.execute("BEGIN")
        editor.execute("UPDATE a SET depth = 0")  # which is not saved
        before = {file: file.read_bytes() for file in geopackage.parent.iterdir()}
        assert rbfgui.read(geopackage).values.tolist() == (POINTS[:, 2] + 1000).tolist()
        assert read_layers(geopackage)[0].fields["depth"].min() == 1100
        assert before == {file: file.read_bytes() for file in geopackage.parent.iterdir()}


def test_a_half_written_geopackage_is_refused(geopackage):
    with contextlib.closing(sqlite3.connect(geopackage, isolation_level=None)) as editor:
        editor.execute("PRAGMA cache_size = 1")
        editor.execute("BEGIN")
        editor.execute("CREATE TABLE large AS SELECT zeroblob(500000)")
        with pytest.raises(InputError, match="Another program is writing"):
            rbfgui.read(geopackage)


@pytest.mark.parametrize("code", [0, -1])
def test_a_geopackage_with_no_system_is_not_in_degrees(geopackage, code):
    with contextlib.closing(sqlite3.connect(geopackage, isolation_level=None)) as editor:
        for table in ("gpkg_contents", "gpkg_geometry_columns"):
            editor.execute(f"UPDATE {table} SET srs_id = {code}")
    data = rbfgui.read(geopackage)
    assert (data.crs, data.axis_names) == (None, ("x", "y"))


def test_another_database_is_named(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.execute("CREATE TABLE wells (x, y)")
    with pytest.raises(InputError, match="no GeoPackage"):
        rbfgui.read(tmp_path / "a.gpkg")


@pytest.mark.parametrize("suffix", ["geojson", "gpkg"])
def test_each_vertex_knows_its_line(tmp_path, suffix):
    shapes = [
        "MULTILINESTRING Z ((0 0 1, 1 0 1), (2 0 1, 3 0 1))",
        None,
        "POLYGON Z ((0 0 2, 9 0 2, 0 9 2, 0 0 2), (1 1 3, 1 2 3, 2 1 3, 1 1 3))",
        "GEOMETRYCOLLECTION Z (MULTIPOINT Z (5 5 4, 6 6 4), LINESTRING Z (7 7 5, 8 8 5))",
    ]
    path = save_features(tmp_path / f"a.{suffix}", shapely.from_wkt(shapes), "EPSG:8767")
    table = read_table(path, {})
    assert table.line_of_row.tolist() == [0, 0, 1, 1, -1, *[2] * 4, *[3] * 4, -1, -1, 4, 4]
    heights = [*[1] * 4, np.nan, *[2] * 4, *[3] * 4, 4, 4, 5, 5]
    np.testing.assert_array_equal(table.numbers[:, 2], heights)
    assert table.units[2] == "US survey foot"
    found = read_linework(path)
    assert (len(found.lines), len(found.paths), found.points.tolist()) == (3, 5, [[5, 5], [6, 6]])


def test_layers_come_in_one_system(tmp_path):
    line = shapely.linestrings([[[5e5, 0], [5e5, 1e5]]])
    save_features(path := tmp_path / "a.gpkg", line)
    save_features(path, shapely.linestrings([POINTS[:, :2]]), "EPSG:4326", "b")
    found = read_linework(path)
    assert found.crs == "EPSG:32633"
    np.testing.assert_allclose(found.lines[1].T, pyproj.Proj(found.crs)(*POINTS.T[:2]))


def test_a_bare_geometry_and_a_sequence_of_features(tmp_path):
    (path := tmp_path / "a.json").write_text(shapely.to_geojson(shapely.box(5e5, 0, 6e5, 9)))
    found = read_linework(path)
    assert found.crs is None and shapely.Polygon(found.polygons[0][0]).area == 9e5
    points = ({"type": "Point", "coordinates": point} for point in POINTS.tolist())
    features = ({"type": "Feature", "properties": {}, "geometry": point} for point in points)
    path.write_text("\n".join(map(json.dumps, features)))
    assert rows_of(rbfgui.read(path)) == POINTS.tolist()


def kml(body):
    return f'<?xml version="1.0"?>\n<!-- a -->\n<kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


@pytest.mark.parametrize(
    "placemark",
    [
        "<Point><coordinates> {0}, {1}, {2} </coordinates></Point>",
        "<gx:Track><when>2020</when><gx:coord>{0} {1} {2}</gx:coord></gx:Track>",
        "<name>7</name><ExtendedData><Data name='lead'><value>{2}</value></Data></ExtendedData>"
        "<Point><coordinates>{0},{1},0</coordinates></Point>",
        "<ExtendedData><SchemaData><SimpleData name='lead'>{2}</SimpleData></SchemaData>"
        "</ExtendedData><Point><coordinates>{0},{1}</coordinates></Point>",
        "<description><![CDATA[<table><tr><td>lead</td><td>{2}</td></tr></table>]]></description>"
        "<Point><coordinates>{0},{1},0</coordinates></Point>",
    ],
)
def test_kml_and_kmz(tmp_path, placemark):
    text = kml("".join(f"<Placemark>{placemark.format(*x)}</Placemark>" for x in POINTS))
    (tmp_path / "a.kml").write_text(text)
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("files/overlay.tif", "II*")
        archive.writestr("doc.kml", text)
    for name in ("a.kml", "a.kmz"):
        data = rbfgui.read(tmp_path / name)
        assert rows_of(data) == POINTS.tolist() and data.crs == "EPSG:4326"
        assert data.table.line_of_row is None
    (tmp_path / "a.kml").write_text(text[:-20])
    with pytest.raises(InputError, match="not a whole KML"):
        rbfgui.read(tmp_path / "a.kml")


def test_what_is_drawn_on_the_ground_in_kml_has_no_height(tmp_path):
    contour = " ".join(",".join(map(str, point)) for point in POINTS)
    ring = "<LinearRing><coordinates>9,48,0 10,48,0 10,49,0 9,48,0</coordinates></LinearRing>"
    shapes = {
        "contour": f"<LineString><coordinates>{contour}</coordinates></LineString>",
        "site": f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>",
    }
    folders = (
        f"<Folder><name>{k}</name><Placemark>{x}</Placemark></Folder>" for k, x in shapes.items()
    )
    (path := tmp_path / "a.kml").write_text(kml("".join(folders)))
    assert rows_of(rbfgui.read(path)) == POINTS.tolist()
    assert read_table(path, {"layer": "contour"}).line_of_row.tolist() == [0] * 4
    assert [len(line) for line in read_linework(path).paths] == [4, 4]


@pytest.mark.parametrize("has_depths", [False, True])
def test_a_gps_track_is_points_to_fit_and_a_line_to_draw(tmp_path, has_depths):
    reading = "<ele>{2}</ele><sat>{3}</sat>"
    if has_depths:
        reading = "<ele>0.{3}</ele><extensions><a:b><a:depth>{2}</a:depth></a:b></extensions>"
    point = f'<trkpt lon="{{0}}" lat="{{1}}">{reading}<time>2024-05-01T10:0{{3}}:00Z</time></trkpt>'
    track = "".join(point.format(*x, k) for k, x in enumerate(POINTS))
    (path := tmp_path / "a.gpx").write_text(
        f'<gpx xmlns:a="urn:a"><wpt lon="1" lat="2"/><trk><trkseg>{track}</trkseg></trk></gpx>'
    )
    data = rbfgui.read(path)
    assert rows_of(data) == POINTS.tolist() and data.table.line_of_row is None
    found = read_linework(path)
    assert found.lines[0].tolist() == POINTS[:, :2].tolist() and found.points.tolist() == [[1, 2]]


def test_non_detects_in_a_field_of_text(tmp_path):
    results = ["3.5", "<1", "7", "dry", "ND<4", None, "2.25"]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [k, k * k % 5]},
            "properties": {"id": k, "name": "7a" if k else "7", "benzene": result},
        }
        for k, result in enumerate(results)
    ]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    data = rbfgui.read(path)
    assert data.value_name == "benzene" and data.values.tolist() == [3.5, 0.5, 7, 2, 2.25]
    assert any("dry" in note for note in data.notes) and "non-detects" in data.doubts[0]


def test_the_readings_along_a_kml_track(tmp_path):
    places, depths = ["10 50 0", "", "11 51 0", "12 50 0"], [1.5, 9, 2.5, 4]
    (path := tmp_path / "a.kml").write_text(
        "<kml><Placemark><gx:Track>"
        + "".join(f"<gx:coord>{place}</gx:coord>" for place in places)
        + '<ExtendedData><SchemaData><gx:SimpleArrayData name="depth">'
        + "".join(f"<gx:value>{depth}</gx:value>" for depth in depths)
        + "</gx:SimpleArrayData></SchemaData></ExtendedData></gx:Track></Placemark></kml>"
    )
    assert read_table(path, {}).numbers.tolist() == [[10, 50, 1.5], [11, 51, 2.5], [12, 50, 4]]


@pytest.mark.parametrize(("last", "expected"), [("2,5", [1.25, 3, 2.5]), ("2,500", None)])
def test_decimal_commas_in_a_field_of_text_count_only_if_they_are_clear(last, expected):
    results = results_in("level", np.array(["1,250", "3", last], dtype=object))
    assert (results and results.numbers.tolist()) == expected
