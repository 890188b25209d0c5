"""Results joined to locations, and intervals placed along drillholes."""

import csv
import lzma

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad_vec

import rbfgui
from rbfgui import InputError
from rbfgui.cli import main
from rbfgui.core.container import read_container, write_container
from rbfgui.data.reading import rechosen
from rbfgui.data.reading.joining.paths import HolePaths, directions
from rbfgui.data.saving import dataset_state, restore_dataset

WELLS = [(f"W{k}", 100.5 + 37 * k % 11, 200.5 + k * k % 7, 50.25 + k) for k in range(8)]
RESULTS = [(name, x / 10) for name, x, *_ in WELLS[::-1]]


@pytest.fixture
def written(tmp_path):
    def write(name, header, rows):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def assert_joined(data, count=8):
    assert data.points.shape == (count, 2)
    np.testing.assert_allclose(data.values, data.points[:, 0] / 10)


def test_results_take_their_places_and_rows_without_a_partner_are_counted(written):
    rows = [(k + 1, name.lower(), value) for k, (name, value) in enumerate(RESULTS[1:])]
    results = written("r.csv", "id,Well,depth to water", [*rows, (8, "X9", 1), (9, "X9", 2)])
    wells = written("w.csv", "id,name,x,y,diameter", [(k + 1, *x) for k, x in enumerate(WELLS)])
    data = rbfgui.read(results, locations=wells)
    assert_joined(data, 7)
    assert "2 rows with no partner in w.csv left out: X9." in data.notes
    assert "1 location with no results not used." in data.notes
    assert_joined(rbfgui.read(results, **data.source["options"]), 7)


@pytest.mark.parametrize(
    ("own", "theirs"),
    [
        ([1, 2, 3, 4], ["001", "002", "003", "004"]),
        ([11, 12, "12A", 13], [11, 12, "12A", 13]),
        (["1", "2", "3", "4"], ["1", "2", "3", "4", "B7", "B8", "B9", "C1"]),
    ],
)
def test_names_may_look_like_numbers(written, own, theirs):
    wells = [(name, x, y) for name, (_, x, y, _) in zip(theirs, WELLS, strict=False)]
    rows = [(name, well[1] / 10) for name, well in zip(own, wells, strict=False)]
    locations = written("w.csv", "site,x,y", wells[::-1])
    assert_joined(rbfgui.read(written("r.csv", "site,zinc", rows), locations=locations), 4)


def test_a_join_that_fails_or_is_ambiguous_says_so(written):
    results = written("r.csv", "well,zinc", RESULTS)
    with pytest.raises(InputError, match="No column names the same places"):
        rbfgui.read(results, locations=written("w.csv", "well,x,y", [("A", 1, 2), ("B", 3, 4)]))
    twice = written("w.csv", "well,x,y,z", [*WELLS, ("W1", 0, 0, 0)])
    assert "more than one place in w.csv for W1" in rbfgui.read(results, locations=twice).doubts[0]


def test_locations_bring_their_coordinate_system(written):
    rows = [(name, f"SRID=32633;POINT({x} {y})") for name, x, y, _ in WELLS]
    locations = written("w.csv", "well,geom,casing", [(*row, 1) for row in rows])
    data = rbfgui.read(written("r.csv", "well,zinc", RESULTS), locations=locations)
    assert_joined(data)
    assert data.crs == "EPSG:32633"


@pytest.mark.parametrize("gap", [[], [None]])
def test_locations_may_stand_beside_the_results(workbook, gap):
    wells = [well[:3] for well in WELLS] + [[None] * 3] * 40
    rows = [[*result, *gap, *well] for result, well in zip(RESULTS * 6, wells, strict=True)]
    assert_joined(rbfgui.read(workbook(Data=[["Well", "Result", *gap, "Well", "X", "Y"], *rows])))


def test_locations_may_be_on_another_sheet(workbook):
    sheets = {"Lab": [["Well", "Zinc"], *RESULTS], "Wells": [["Well", "X", "Y", "Z"], *WELLS]}
    path = workbook(**sheets)
    assert_joined(rbfgui.read(path))
    assert_joined(rbfgui.read(path, sheet=1))
    assert_joined(rbfgui.read(path, locations="wells"))
    with pytest.raises(InputError, match="The sheets are Lab, Wells"):
        rbfgui.read(path, locations="Sites")
    path = workbook(Wells=sheets["Wells"], Lab=sheets["Lab"])
    assert "--sheet 2 joins them" in rbfgui.read(path).doubts[0]
    places = [["Well", "X", "Y"], *(well[:3] for well in WELLS)]
    assert_joined(rbfgui.read(workbook(Wells=places, Lab=sheets["Lab"])))


def integrated(stations, depth):
    """The way down a hole, by quadrature of a direction that turns evenly between stations."""
    lengths = [station[0] for station in stations]
    angles = np.radians([station[1:] for station in stations])
    vectors = [[np.cos(d) * np.sin(a), np.cos(d) * np.cos(a), -np.sin(d)] for a, d in angles]

    def direction(s):
        k = np.searchsorted(lengths, s) - 1
        if k < 0 or k == len(lengths) - 1:
            return np.array(vectors[max(k, 0)])
        one, other = np.array(vectors[k : k + 2])
        turn = np.arccos(min(one @ other, 1)) + 1e-9
        share = (s - lengths[k]) / (lengths[k + 1] - lengths[k])
        return (np.sin((1 - share) * turn) * one + np.sin(share * turn) * other) / np.sin(turn)

    return quad_vec(direction, 0, depth, points=[x for x in lengths if x < depth], epsrel=1e-7)[0]


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(0, 300), st.integers(0, 360), st.integers(5, 90)),
        min_size=1,
        max_size=4,
        unique_by=lambda station: station[0],
    ),
    st.integers(1, 400),
)
def test_a_path_is_the_integral_of_its_direction(stations, depth):
    lengths, azimuths, dips = np.array([(5, 10, 20), *stations], float).T
    paths = HolePaths(np.array([0] + [3] * len(stations)), lengths, directions(azimuths, dips))
    found = paths.offsets(np.array([3]), np.array([float(depth)]))[0]
    np.testing.assert_allclose(found, integrated(sorted(stations), depth), atol=1e-4)


SURVEY = [(0, 350, 60), (40, 20, 50), (70, 30, 45)]
ASSAYS = [(name, top, top + 20, 1.5 + top) for name, *_ in WELLS for top in range(0, 100, 20)]


@pytest.mark.parametrize(
    ("name", "angle"), [("dip", lambda d: d), ("dip", lambda d: -d), ("inc", lambda d: 90 - d)]
)
def test_three_tables_with_any_way_to_count_the_dip(written, tmp_path, name, angle):
    stations = [(hole, s, a, angle(d)) for hole, *_ in WELLS[1:] for s, a, d in SURVEY[::-1]]
    data = rbfgui.read(
        written("a.csv", "hole,from,to,cu", ASSAYS),
        locations=written("c.csv", "BHID,east,north,rl", WELLS),
        deviations=written("s.csv", f"hole,depth,azimuth,{name}", stations),
    )
    steps = [integrated(SURVEY, top + 10) for top in range(0, 100, 20)]
    np.testing.assert_allclose(data.points[5:10], np.add(WELLS[1][1:], steps), atol=1e-4)
    np.testing.assert_allclose(data.points[0], np.add(WELLS[0][1:], [0, 0, -10]))
    assert "vertical (1: W0)" in data.doubts[-1]
    write_container(tmp_path / "a.rbf", "data", dataset_state(data))
    saved = read_container(tmp_path / "a.rbf", {"data": restore_dataset})
    holes = rechosen(saved, {"exclude": [2]}).traces.reshape(8, -1, 3)
    ends = np.add(WELLS[1][1:], [[0, 0, 0], integrated(SURVEY, 100), [np.nan] * 3])
    np.testing.assert_allclose(holes[1, [0, -2, -1]], ends, atol=1e-4)


def test_three_sheets_need_no_options(workbook):
    path = workbook(
        assay=[["hole", "from", "to", "cu"], *ASSAYS],
        collar=[["hole", "x", "y", "z"], *WELLS],
        survey=[["hole", "at", "az", "dip"], *((x[0], *s) for x in WELLS for s in SURVEY)],
    )
    expected = np.add(WELLS[0][1:], integrated(SURVEY, 90))
    np.testing.assert_allclose(rbfgui.read(path).points[4], expected, atol=1e-4)


def test_one_table_in_mixed_units_and_with_both_signs(written):
    rows = [
        (*well, 90, 30 if k == 0 else -30, top, top + 20, 1.5 + top)
        for k, well in enumerate(WELLS)
        for top in (0, 20, 40)
    ]
    path = written("h.csv", "hole,x_m,y_m,z_m,azimuth,dip,from_ft,to_ft,au", rows)
    assert "1 of 8 holes are taken to go up" in rbfgui.read(path).doubts[0]
    data = rbfgui.read(path, dips="always-down")
    step = 10 * 0.3048 * np.array([np.sqrt(3) / 2, 0, -0.5])
    np.testing.assert_allclose(data.points[::3], [np.add(x[1:], step) for x in WELLS])
    assert (data.value_name, data.doubts) == ("au", [])
    flat = rbfgui.read(path, ["x_m", "y_m"], -1)
    assert (flat.value_name, flat.traces) == ("au", None)


def test_collars_in_degrees(written):
    rows = [("A", 10, 60, 0, 90, 0, top, top + 200, top) for top in (0, 200, 400)]
    data = rbfgui.read(written("h.csv", "hole,lon,lat,elev,azimuth,dip,from,to,au", rows))
    np.testing.assert_allclose(data.points[0], [10 + 100 / 55_800, 60, 0], atol=1e-6)


def test_the_babbitt_intervals_lie_within_a_foot_of_a_quadrature(real_file):
    names = ("assay.csv.xz", "collar.csv", "survey.csv")
    assay, collar, survey = (real_file(f"babbitt-{name}") for name in names)
    data = rbfgui.read(assay, locations=collar, deviations=survey, value="CU")
    collars = {name: list(map(float, rest)) for name, *rest in _rows(collar.read_text())}
    stations = {}
    for name, *rest in _rows(survey.read_text()):
        stations.setdefault(name, []).append(tuple(map(float, rest)))
    intervals = _rows(lzma.decompress(assay.read_bytes()).decode())
    assert len(data.values) > 23_000 and not data.doubts
    for site in range(0, len(data.values), 600):
        name, top, bottom, copper, *_ = intervals[data.rows[site] - 2]
        way = integrated(sorted(stations[name]), (float(top) + float(bottom)) / 2)
        assert np.linalg.norm(data.points[site] - collars[name] - way) < 0.01
        assert data.values[site] == pytest.approx(float(copper))


def _rows(text):
    return list(csv.reader(text.splitlines()))[1:]


@pytest.mark.parametrize("spelling", ["W-{}", "w {}", "W-00{}", "W_0{}"])
def test_punctuation_and_leading_zeros_do_not_part_the_names_of_a_well(written, spelling):
    results = written("r.csv", "well,zinc", [(spelling.format(x[1:]), y) for x, y in RESULTS])
    data = rbfgui.read(results, locations=written("w.csv", "site,x,y,z", WELLS))
    assert_joined(data)
    assert any("spelt differently" in note for note in data.notes)


def test_names_that_only_look_alike_stay_apart(written):
    names = ["W-1", "W-01", "W1-12", "W11-2", "W2", "W2A", "W2'", "W2.1"]
    wells = [(name, *rest) for name, (_, *rest) in zip(names, WELLS, strict=True)]
    results = [(name, x / 10) for name, x, *_ in wells[::-1]] + [("W112", 0), ("W001", 0)]
    locations = written("w.csv", "well,x,y,z", wells)
    assert_joined(rbfgui.read(written("r.csv", "well,zinc", results), locations=locations))


def test_the_columns_of_a_join_can_be_named(written):
    rows = [(k + 11, 107 - k, value) for k, (_, value) in enumerate(RESULTS)]
    results = written("r.csv", "Number,WellNo,result", rows)
    rows = [(k + 11, 100 + k, *place) for k, (_, *place) in enumerate(WELLS)]
    wells = written("w.csv", "Number,Site,x,y,z", rows)
    (doubt,) = rbfgui.read(results, locations=wells).doubts
    assert doubt.remedies[1].options == {"join": "WellNo=Site"}
    for join in ("WellNo=Site", "WellNo"):
        data = rbfgui.read(results, locations=wells, join=join)
        assert_joined(data)
        assert not data.doubts
        assert_joined(rbfgui.read(data.source["path"], **data.source["options"]))
    with pytest.raises(InputError, match="Nothing in WellNo"):
        rbfgui.read(results, locations=wells, join="WellNo=Number")
    with pytest.raises(InputError, match="second table"):
        rbfgui.read(wells, join="Site")


def test_a_join_is_named_on_the_command_line(written, capsys):
    results = written("r.csv", "well,zinc", [(name[1:], value) for name, value in RESULTS])
    wells = written("w.csv", "site,x,y,z", [(name[1:], *place) for name, *place in WELLS])
    command = ["info", str(results), "--locations", str(wells)]
    assert not main(command) and "--join well=site" in capsys.readouterr().out
    assert not main([*command, "--join", "well=site"]) and "--join" not in capsys.readouterr().out


def test_an_id_that_counts_the_rows_of_both_tables_is_not_their_key(written):
    rows = [(k + 1, 107 - k, value) for k, (_, value) in enumerate(RESULTS)]
    results = written("r.csv", "ID,WellNo,result", rows)
    rows = [(k + 1, 100 + k, *place) for k, (_, *place) in enumerate(WELLS)]
    assert_joined(rbfgui.read(results, locations=written("w.csv", "ID,Site,x,y,z", rows)))


@pytest.fixture
def drilled(written):
    """Reads holes that go east at 60° below the horizontal, with a first sample at 100."""

    def read(collar="x,y,z", survey="depth,azimuth,dip", sample="from,to", dip=-60, crs=None):
        collars = [(f"H{k}", 10 + k, k * k, 300) for k in range(3)]
        stations = [(name, 0, 90, dip) for name, *_ in collars]
        samples = [(name, top, top + 20, top / 7) for name, *_ in collars for top in (90, 110)]
        path = written("a.csv", f"hole,{sample},gold", samples)
        options = {
            "locations": written("c.csv", f"hole,{collar}", collars),
            "deviations": written("s.csv", f"hole,{survey}", stations),
            "crs": crs,
        }
        data = rbfgui.read(path, **options)
        return data.points[0] - [10, 0, 300], [doubt.kind for doubt in data.doubts]

    return read


DOWN_THE_HOLE = np.array([50, 0, -50 * 3**0.5])


@pytest.mark.parametrize(
    ("options", "factors", "doubts"),
    [
        ({"survey": "SURV_DEPTH,AZIMUTH_MAG,DIP"}, 1, []),
        ({"sample": "Top Depth,Base Depth"}, 1, []),
        ({"collar": "East,North,GL"}, 1, []),
        ({"sample": "from_ft,to_ft", "crs": "EPSG:26910"}, 0.3048, []),
        ({"sample": "from_m,to_m", "crs": "EPSG:2227"}, 1 / 0.3048, []),
        ({"sample": "from_ft,to_ft", "crs": "EPSG:26910+6360"}, [0.3048, 1, 1], []),
        ({"sample": "from_ft,to_ft", "collar": "x,y,rl_m"}, 0.3048, ["crs"]),
        ({"sample": "from_ft,to_ft"}, 1, ["crs"]),
        ({"crs": "EPSG:4326"}, [1 / 111_319.5, 1, 1], []),
        ({"dip": 0}, [2, 1, 0], ["dips"]),
        ({"crs": "EPSG:2053"}, [-1, 1, 1], []),
    ],
)
def test_holes_follow_the_names_and_units_of_their_tables(drilled, options, factors, doubts):
    offset, found = drilled(**options)
    np.testing.assert_allclose(offset, DOWN_THE_HOLE * factors, rtol=1e-5, atol=1e-9)
    assert found == doubts


def test_tops_of_formations_are_a_map_and_not_intervals(written):
    rows = [
        (*x[:3], name, top + x[3], top + 99) for x in WELLS for name, top in (("A", 0), ("B", 99))
    ]
    path = written("t.csv", "well,x,y,formation,top,base", rows)
    assert rbfgui.read(path, value="top", where={"formation": "A"}).points.shape == (8, 2)


def test_a_well_may_be_listed_for_each_screen_and_in_either_case(written):
    wells = written("w.csv", "well,x,y,z,screen", [(*x, k) for x in WELLS for k in "abc"])
    rows = [*RESULTS, *((name.lower(), value) for name, value in RESULTS)]
    data = rbfgui.read(written("r.csv", "well,zinc", rows), locations=wells)
    assert_joined(data)
    assert (data.site_of_row >= 0).all()


@pytest.mark.parametrize("join", [None, "Site,Well", "Site=Site, Well=Well"])
def test_each_site_may_have_a_well_of_the_same_name(written, join):
    rows = [(f"S{k // 4}", f"MW{k % 4}", x, y) for k, (_, x, y, _) in enumerate(WELLS)]
    results = written("r.csv", "Site,Well,zinc", [(*x[:2], x[2] / 10) for x in rows[::-1]])
    data = rbfgui.read(results, locations=written("w.csv", "Site,Well,x,y", rows), join=join)
    assert_joined(data)
    assert not data.doubts and "on Site and Well" in data.notes[0]


def test_a_site_with_several_wells_is_no_rival_key(written):
    rows = [(f"S{k // 2}", *well) for k, well in enumerate(WELLS)]
    results = written("r.csv", "Site,Well,zinc", [(*x[:2], x[2] / 10) for x in rows])
    assert not rbfgui.read(results, locations=written("w.csv", "Site,Well,x,y,z", rows)).doubts


def test_a_hole_may_be_named_in_its_first_row_only(written):
    rows = [(*(x if not k else [""] * 4), k, k + 2, k / 7) for x in WELLS for k in (0, 2, 4)]
    data = rbfgui.read(written("a.csv", "hole,x,y,z,from,to,gold", rows))
    expected = [(x, y, z - k) for _, x, y, z in WELLS for k in (1, 3, 5)]
    np.testing.assert_allclose(data.points, expected)


def test_elevations_from_and_to_are_not_taken_for_depths(written):
    rows = [(*x, x[3] - k, x[3] - k - 2, k / 7) for x in WELLS for k in (0, 2, 4)]
    data = rbfgui.read(written("a.csv", "hole,x,y,z,from,to,gold", rows))
    assert data.table.traces is None and data.doubts


def test_a_column_that_many_places_share_is_no_key(written):
    results = written("r.csv", "county,sample,zinc", [("Kent", f"Q{x}", y) for x, y in RESULTS])
    wells = written("w.csv", "county,well,x,y,z", [("Kent", *well) for well in WELLS])
    with pytest.raises(InputError, match="No column names the same places"):
        rbfgui.read(results, locations=wells)


def test_deviations_are_refused_for_a_hole_with_several_collars(written):
    rows = [("H1", *well[1:], k, k + 1, k / 7) for k, well in enumerate(WELLS)]
    survey = written("s.csv", "hole,depth,azimuth,dip", [("H1", 0, 90, -60), ("H1", 9, 90, -61)])
    with pytest.raises(InputError, match="several collars"):
        rbfgui.read(written("a.csv", "hole,x,y,z,from,to,gold", rows), deviations=survey)
