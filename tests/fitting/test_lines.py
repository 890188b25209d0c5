"""Barriers, breaklines, cross-sections, and several files in one surface."""

import json
import warnings

import numpy as np
import pyproj
import pytest

import rbfgui
from rbfgui.cli import main
from rbfgui.data.lines import read_lines
from rbfgui.data.reading import rechosen
from rbfgui.data.saving import dataset_state, restore_dataset
from rbfgui.export.script import python_script
from rbfgui.fitting.validation import cross_validate
from rbfgui.studies.report import held_out_scores

CORNER = np.array([500_000.0, 5_600_000.0])
SITES = 100 * np.random.default_rng(0).random((150, 2))
FAULT = np.array([[50.0, -10], [50, 110]])
STEPPED = 0.05 * SITES[:, 1] + 10 * (SITES[:, 0] > 50)
TO_DEGREES = pyproj.Transformer.from_crs("EPSG:32633", "EPSG:4326", always_xy=True)


def write_table(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    return path


def write_shapes(path, shapes, properties=None):
    """Each shape is a GeoJSON type with its coordinates."""
    features = [
        {
            "type": "Feature",
            "properties": properties[k] if properties else {},
            "geometry": {"type": kind, "coordinates": np.asarray(coordinates).tolist()},
        }
        for k, (kind, coordinates) in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def in_degrees(points):
    return np.column_stack(TO_DEGREES.transform(*(CORNER + points).T))


def ring(radius, count=40):
    angles = np.linspace(0, 2 * np.pi, count + 1)
    points = 50 + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    points[-1] = points[0]
    return points


def test_a_barrier_in_another_system_gives_a_clean_step(tmp_path):
    path = write_table(tmp_path / "wells.csv", "x,y,head", CORNER + SITES, STEPPED)
    lines = write_shapes(tmp_path / "fault.geojson", [("LineString", in_degrees(FAULT))])
    model = rbfgui.fit(rbfgui.read(path, crs="EPSG:32633"), "kriging", barriers=lines)
    beside = CORNER + np.array([[49.9, 40], [50.1, 40]])
    np.testing.assert_allclose(model(beside), [2, 12], atol=0.05)
    errors = model.report["barrier_errors"]
    assert errors["with"] < 0.1 * errors["without"]
    assert "Use of barriers" in [score.title for score in held_out_scores(model._fits[0])]
    model.save(tmp_path / "model.rbf")
    (line,) = rbfgui.load(tmp_path / "model.rbf")._fits[0].barriers
    np.testing.assert_allclose(line[[0, -1]], CORNER + FAULT, atol=1e-3, rtol=0)


def test_in_a_large_survey_barriers_are_judged_by_the_sites_near_them(monkeypatch):
    monkeypatch.setattr("rbfgui.studies.barriers._MOST_SITES", 500)
    monkeypatch.setattr("rbfgui.studies.barriers._WINDOW_SITES", 40)
    points = 100 * np.random.default_rng(0).random((1500, 2))
    across_a_corner = np.array([[-500.0, 520], [-10, 30], [30, -10]])
    values = 0.05 * points[:, 1] + 10 * (points.sum(axis=1) < 20)
    model = rbfgui.fit(points, values, "partition", barriers=[across_a_corner])
    errors = model.report["barrier_errors"]
    assert errors["with"] < 1e-6 < 0.5 < errors["without"]
    assert "sites near them" in held_out_scores(model._fits[0])[-1].text


def test_barriers_far_from_every_site_change_nothing():
    values = np.sin(SITES[:, 0] / 30)
    model = rbfgui.fit(SITES, values, barriers=[FAULT + 1000])
    np.testing.assert_array_equal(model(SITES + 1), rbfgui.fit(SITES, values)(SITES + 1))
    assert "unused barriers" in [getattr(note, "kind", "") for note in model.report["notes"]]


def test_barriers_are_refused_where_they_cannot_be_kept():
    with pytest.raises(rbfgui.InputError, match="Use auto, kriging or partition"):
        rbfgui.fit(SITES, STEPPED, "dense", barriers=[FAULT])
    with pytest.raises(rbfgui.InputError, match="lines on a map"):
        rbfgui.fit(SITES[:, 0], STEPPED, barriers=[FAULT])
    with pytest.raises(rbfgui.InputError, match="Barrier 1 is not a line"):
        rbfgui.fit(SITES, STEPPED, barriers=[np.ones((3, 3))])


def test_a_site_is_judged_only_by_those_on_its_own_side():
    values = 0.05 * SITES[:, 1] + 0.01 * np.sin(SITES[:, 0])
    values[[7, 20]] += 30
    fence = SITES[7] + 0.01 * (ring(10, 6) - 50)
    assert rbfgui.fit(SITES, values, "kriging").report["suspects"] == [7, 20]
    assert rbfgui.fit(SITES, values, "kriging", barriers=[fence]).report["suspects"] == [20]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("named.csv", "fault,x,y\nA,0,0\nA,5,5\nA,9,5\nB,20,0\nB,20,9\n"),
        ("parted.csv", "x,y\n0,0\n5,5\n9,5\n,\n20,0\n20,9\n"),
        ("surfer.bln", "3,0\n0,0\n5,5\n9,5\n2,0\n20,0\n20,9\n"),
    ],
)
def test_the_lines_of_a_text_file_are_kept_apart(tmp_path, name, text):
    data = rbfgui.read(write_table(tmp_path / "wells.csv", "x,y,head", SITES, STEPPED))
    (tmp_path / name).write_text(text)
    lines = [line.tolist() for line in read_lines(tmp_path / name, data)]
    assert lines == [[[0, 0], [5, 5], [9, 5]], [[20, 0], [20, 9]]]


def bank(points):
    return 0.01 * points[:, 0] + np.interp(points[:, 1], [40, 46, 54, 60], [0, 3, 3, 0])


@pytest.fixture
def survey(tmp_path):
    """Spot heights, and a bank that is drawn as four lines of three vertices."""
    spots = SITES[np.abs(SITES[:, 1] - 50) > 12][:50]
    lines = [np.array([[0, y], [50, y], [100, y]]) for y in (40, 46, 54, 60)]
    shapes = [("LineString", np.column_stack([CORNER + line, bank(line)])) for line in lines]
    path = write_table(tmp_path / "spots.csv", "x,y,z", CORNER + spots, bank(spots))
    return rbfgui.read(path, add=write_shapes(tmp_path / "bank.geojson", shapes))


@pytest.mark.parametrize("method", ["kriging", "partition"])
def test_a_bank_of_four_lines_keeps_its_shape(survey, method):
    model = rbfgui.fit(survey, method)
    x = np.random.default_rng(1).uniform([0, 30], [100, 70], (500, 2))
    np.testing.assert_allclose(model(CORNER + x), bank(x), atol=0.1)
    assert len(survey.points) == 62
    assert model.report["suspects"] == []
    assert not model._fits[0].barriers
    assert cross_validate(model._fits[0]).sites.tolist() == list(range(50))


def test_the_ground_between_lines_without_sites_is_uncertain(tmp_path):
    """The ground sags between three straight lines, which cannot tell that."""
    lines = [[[0, y, y / 10], [100, y, y / 10 + 1]] for y in (0, 40, 100)]
    shapes = [("LineString", np.add(line, [*CORNER, 0])) for line in lines]
    rbfgui.fit(rbfgui.read(write_shapes(tmp_path / "x.geojson", shapes))).save(tmp_path / "x.rbf")
    model = rbfgui.load(tmp_path / "x.rbf")
    between, on_a_line = CORNER + np.array([[[30, 20], [60, 70]], [[30, 40], [61, 100]]])
    assert (model.std(between) > 0.5).all()
    assert (model.std(between) < 3).all()
    assert (model.std(on_a_line) < 0.1).all()
    width = model.quantile(between, 0.975) - model.quantile(between, 0.025)
    np.testing.assert_allclose(width, 3.92 * model.std(between), rtol=1e-3)


def test_notes_count_the_vertices_of_a_line_and_say_if_it_lacks_a_covariate(tmp_path):
    sites, rich = SITES[:60], np.random.default_rng(2).random(60)
    path = write_table(tmp_path / "s.csv", "x,y,lead,zinc", sites, np.exp(1 + 3 * rich), rich)
    shore = write_table(tmp_path / "shore.csv", "x,y", ring(110, 4))
    data = rbfgui.read(path, coords=["x", "y"], value="lead", add=[(shore, 0)])
    notes = " ".join(rbfgui.fit(data, "dense", transform="log").report["notes"])
    assert "hold 4 zeros" in notes
    notes = " ".join(rbfgui.fit(data, "dense", covariates="zinc").report["notes"])
    assert "missing at 4 sites" in notes
    assert "lie on lines" in notes


def test_any_method_meets_a_line_all_along_and_warns_if_it_overshoots_beside_it(survey):
    x = np.column_stack([np.linspace(0, 100, 77), np.full(77, 46)])
    with pytest.warns(RuntimeWarning, match="cannot bend sharply"):
        model = rbfgui.fit(survey, "dense")
    assert rbfgui.fit(survey, "triangles").report["warnings"] == []
    for offset in (0, 1e-3, -1e-3):
        np.testing.assert_allclose(model(CORNER + x + [0, offset]), bank(x), atol=0.01)
    assert np.abs(rbfgui.fit(survey, "dense", breaklines=False)(CORNER + x) - bank(x)).max() > 0.3


def test_a_line_is_broken_at_an_excluded_vertex(survey):
    data = rechosen(survey, {"exclude": [int(survey.rows[54])]})
    assert (len(data.points), len(data.segments), len(survey.segments)) == (61, 6, 8)
    assert len(rbfgui.fit(data, "partition")._fits[0].breaklines) == 6


def test_a_pit_floor_is_no_suspect(tmp_path):
    outside = SITES[np.abs(SITES - 50).max(axis=1) > 15]
    path = write_table(tmp_path / "ground.csv", "x,y,z", outside, 60 + 0.1 * np.sin(outside[:, 0]))
    floor = write_table(tmp_path / "floor.csv", "x,y", ring(10, 4))
    model = rbfgui.fit(rbfgui.read(path, add=[(floor, 52)]), "kriging")
    np.testing.assert_allclose(model([[50, 50], [53, 52]]), 52, atol=0.05)
    assert model.report["suspects"] == []


def test_contours_stay_smooth_and_are_held_out_whole(tmp_path):
    heights = np.arange(10, 100, 10)
    shapes = [("LineString", CORNER + ring(5 * np.sqrt(100 - h))) for h in heights]
    path = write_shapes(tmp_path / "hill.geojson", shapes, [{"elev": int(h)} for h in heights])
    model = rbfgui.fit(rbfgui.read(path), "kriging")
    assert model(CORNER + 50)[0] > 95  # a crease at the last contour would leave the summit flat
    found = cross_validate(model._fits[0])
    assert found.how == "leaving out whole lines"
    as_points = rbfgui.fit(rbfgui.read(path), "kriging", breaklines=False)
    assert found.rmse > cross_validate(as_points._fits[0]).rmse


@pytest.fixture
def lake(tmp_path):
    """Soundings in metres; more in feet and degrees; and a shore without values."""
    inside = SITES[np.hypot(*(SITES - 50).T) < 36]
    depths = 8 * (1 - ((inside - 50) ** 2).sum(axis=1) / 45**2)
    first = CORNER + inside[:40], depths[:40], 20 - depths[:40]
    write_table(tmp_path / "soundings.csv", "x,y,depth_m,temperature", *first)
    more = in_degrees(inside[40:])[:, ::-1], depths[40:] / 0.3048
    write_table(tmp_path / "more.csv", "lat,lon,depth_ft", *more)
    write_shapes(tmp_path / "shore.geojson", [("Polygon", [in_degrees(ring(45))])])
    add = [tmp_path / "more.csv", (tmp_path / "shore.geojson", 0)]
    data = rbfgui.read(tmp_path / "soundings.csv", value="depth_m", crs="EPSG:32633", add=add)
    return data, inside, depths


def test_added_files_are_moved_and_converted(lake):
    data, inside, depths = lake
    np.testing.assert_allclose(data.points - CORNER, np.vstack([inside, ring(45)[:-1]]), atol=1e-3)
    np.testing.assert_allclose(data.values, np.append(depths, np.zeros(40)), atol=1e-9)
    files = [data.table.cell(row, data.table.names.index("file")) for row in (0, 40, -1)]
    assert files == ["soundings.csv", "more.csv", "shore.geojson"]
    assert data.doubts == []
    assert rbfgui.fit(data, "dense").report["warnings"] == []


def test_added_files_outlast_edits_and_saving(lake, tmp_path):
    data = lake[0]
    changed = rechosen(data, {"value": "temperature", "add": [(tmp_path / "shore.geojson", 21)]})
    assert (changed.values[40:] == 21).all()
    assert changed.table.names.count("file") == 1
    assert len(rechosen(data, {"add": None}).values) == 40
    assert len(rechosen(data, {"where": {"file": "shore.geojson"}}).values) == 40
    fewer = rechosen(data, {"exclude": [int(data.rows[45])]})
    model, script = rbfgui.fit(fewer, "dense"), {"print": lambda report: None}
    exec(python_script(fewer, model._fits[0]), script)
    np.testing.assert_array_equal(script["model"](data.points), model(data.points))
    (tmp_path / "more.csv").unlink()
    reopened = rechosen(restore_dataset(dataset_state(fewer)), {"exclude": None})
    np.testing.assert_array_equal(reopened.breaklines, data.breaklines)


def test_what_cannot_be_added_is_refused(lake, tmp_path):
    first = tmp_path / "soundings.csv"
    with pytest.raises(rbfgui.InputError, match="has no values"):
        rbfgui.read(first, value="depth_m", crs="EPSG:32633", add=[tmp_path / "shore.geojson"])
    with pytest.raises(rbfgui.InputError, match="is in degrees"):
        rbfgui.read(first, value="depth_m", add=[tmp_path / "more.csv"])
    other = write_table(tmp_path / "zinc.csv", "x,y,zinc_ppm", CORNER + SITES, STEPPED)
    with pytest.raises(rbfgui.InputError, match="It is in ppm"):
        rbfgui.read(first, value="depth_m", add=[other])


def test_a_shore_on_the_command_line_holds_and_bounds_the_lake(lake, tmp_path):
    shore, out = tmp_path / "shore.geojson", tmp_path / "out.csv"
    places = np.array([(ring(45)[3] + ring(45)[4]) / 2 * 0.9999 + 0.005, [50, 50], [2, 2]])
    at = write_table(tmp_path / "at.csv", "x,y", CORNER + places)
    reading = ["--value", "depth_m", "--crs", "EPSG:32633", "--add", f"{shore}=0"]
    fitting = ["--method", "kriging", "--barriers", shore, "--at", at, "-o", out]
    assert not main(list(map(str, ["fit", tmp_path / "soundings.csv", *reading, *fitting])))
    values = np.genfromtxt(out, delimiter=",", skip_header=1)[:, 2]
    np.testing.assert_allclose(values, [0, 8, np.nan], atol=0.1)


@pytest.mark.parametrize(("sign", "method"), [(1, "auto"), (-1, "kriging"), (0, "kriging")])
def test_a_channel_that_is_lost_between_sections_is_warned_of(sign, method):
    along, across = np.repeat(np.arange(8) * 100.0, 9), np.tile(np.linspace(-1, 1, 9), 8)
    points = np.column_stack([along, 10 * across + 20 * np.sin(along / 140)])
    with warnings.catch_warnings(record=True):
        model = rbfgui.fit(points, 10 + 3 * sign * across**2 - along / 2000, method)
    found = [text for text in model.report["warnings"] if "triangles" in text]
    assert len(found) == abs(sign)
