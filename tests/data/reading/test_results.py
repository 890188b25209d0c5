"""Tables of results: non-detects, units, filters, classes, and one data set for each label."""

import datetime
import json

import numpy as np
import pytest

import rbfgui
from rbfgui import InputError
from rbfgui.cli import main
from rbfgui.core.container import read_container, write_container
from rbfgui.core.remarks import as_remarks
from rbfgui.data.reading import read_table, rechosen, values_of_rows
from rbfgui.data.reading.series import members_of_points, series_by_column, series_by_label
from rbfgui.data.saving import dataset_state, restore_dataset
from rbfgui.data.units import unit_in_name

X, Y = np.random.default_rng(3).integers(0, 5000, (2, 24))
DAYS = ["2023-06-01", "2023-06-02", "2023-07-01"]


def at_sites(*columns):
    return zip(X, Y, *columns, strict=False)


def kinds(data):
    return [doubt.kind for doubt in as_remarks(data.doubts)]


@pytest.mark.parametrize(
    ("cell", "limit"),
    [
        ("<1", 1),
        ("< 0.5", 0.5),
        ("ND<2", 2),
        ("ND (<2)", 2),
        ("nd(2)", 2),
        ("0.2 U", 0.2),
        ("≤1e-2", 0.01),
        ("ND", 6),
        ("n.d.", 6),
        ("BDL", 6),
        ("<LOD", 6),
        ("Not detected", 6),
    ],
)
def test_a_non_detect_counts_as_half_its_limit_with_a_doubt(read_text, cell, limit):
    cells = [cell, 8, 6, *[cell] * 21]
    data = read_text("x,y,benzene\n" + "".join(f"{x},{y},{v}\n" for x, y, v in at_sites(cells)))
    assert data.values.tolist() == [limit / 2, 8, 6, *[limit / 2] * 21]
    assert data.extras["non_detect"].tolist() == [1, 0, 0, *[1] * 21]
    assert kinds(data) == ["non-detects"]


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        ("half", [10, 4, 1, 2]),
        ("limit", [10, 4, 2, 4]),
        ("zero", [10, 4, 0, 0]),
        ("skip", [4]),
        (0.3, [10, 4, 0.3, 0.3]),
    ],
)
def test_a_rule_settles_the_doubt_and_an_over_range_row_is_no_comment(read_text, rule, values):
    text = "au;x;y\n>10;1;1\n4,0;2;5\n<2,0;3;2\nND;4;9\n"
    assert kinds(read_text(text, value="au")) == ["non-detects"]
    data = read_text(text, non_detects=rule)
    assert (data.values.tolist(), data.doubts) == (values, [])


@pytest.mark.parametrize(
    ("header", "found", "unfound"),
    [
        ("result,qualifier", "8,J", "2,U"),
        ("sign,zinc", ",8", "<,2"),
        ("result,lab_flag,MDL", "8,,2", ",ND,2"),
        ("zinc,detection limit", "8,2", "ND,2"),
        ("result,detect_flag", "8,Y", "2,N"),
    ],
)
def test_qualifiers_and_limits_may_have_columns_of_their_own(written, header, found, unfound):
    rows = at_sites([found.replace("8", str(8.5 + k)) if k % 2 else unfound for k in range(24)])
    data = rbfgui.read(written(f"x,y,{header}", rows))
    assert data.values[:4].tolist() == [1, 9.5, 1, 11.5]


def test_nd_among_heights_is_no_data_and_a_bad_rule_is_refused(written):
    path = written("x,y,elevation", at_sites([5, "ND", 7, 9]))
    assert rbfgui.read(path).values.tolist() == [5, 7, 9]
    with pytest.raises(InputError, match="half, limit, zero, skip or a number"):
        rbfgui.read(path, non_detects="third")


def test_estimates_count_and_negative_concentrations_are_doubted(written):
    data = rbfgui.read(written("x,y,tce", at_sites([4, "1.5 J", "2.5B", "1 U"])))
    assert (data.values.tolist(), data.unit) == ([4, 1.5, 2.5, 0.5], "")
    path = written("x,y,Au_ppb", at_sites([4, -1, 7.5, -1]))
    assert kinds(rbfgui.read(path)) == ["non-detects"]
    assert rbfgui.read(path, non_detects="half").values.tolist() == [4, 0.5, 7.5, 0.5]
    with pytest.raises(InputError, match="tce holds only non-detects"):
        rbfgui.read(written("x,y,tce", at_sites(["ND"] * 9)))


def test_the_share_of_non_detects_survives_merging_saving_and_choosing_again(written, tmp_path):
    data = rbfgui.read(written("x,y,v", [(0, 0, "<2"), (0, 0, 5), (1, 0, 4), (0, 1, "<4")]))
    assert data.extras["non_detect"].tolist() == [0.5, 0, 1]
    write_container(tmp_path / "a.rbf", "data", dataset_state(data))
    saved = read_container(tmp_path / "a.rbf", {"data": restore_dataset})
    again = rechosen(saved, {"non_detects": "limit", "exclude": [5]})
    assert (again.values.tolist(), again.table.cell(0, 2)) == ([3.5, 4], "<2")
    assert values_of_rows(again).tolist() == [2, 5, 4, 4]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Zn (mg/kg)", "mg/kg"),
        ("depth_m", "m"),
        ("Elev [feet]", "ft"),
        ("NO3_mg_L", "mg/L"),
        ("Cu%", "%"),
        ("head (m asl)", "m"),
        ("K (m/d)", "m/d"),
        ("height (in m)", "m"),
        ("Zn (total)", ""),
        ("rain (2019)", ""),
        ("m", ""),
        ("area_sq_m", ""),
        ("EC_uS_cm", "µS/cm"),
        ("EC_mS_cm", ""),
        ("Elev (ft) (NAVD88)", "ft"),
        ("Elevation (ft, NAVD 88)", "ft"),
        ("Depth (ft MLLW)", "ft"),
        ("Level (ft.)", "ft"),
        ("Höhe [m ü. NN]", "m"),
        ("Depth in feet", "ft"),
        ("DepthFt", "ft"),
        ("Depth/m", "m"),
        ("counts/m", ""),
        ("depth_in_ft", "ft"),
        ("change_in_Cd", ""),
        ("AreaSquareFeet", ""),
        ("storage_acre_ft", ""),
        ("BlowsPerFt", ""),
        ("Depth..m.", "m"),
        ("Pb.mg.kg.", "mg/kg"),
        ("area.sq.m", ""),
        ("Pb_mg_per_kg", "mg/kg"),
        ("Zn (mg kg⁻¹)", "mg/kg"),
        ("Zn (mg/kg dry weight)", "mg/kg dry weight"),
        ("depth (m bgs)", "m"),
        ("DTW (ft below ground)", "ft"),
        ("elev_ft_NAVD88", "ft"),
        ("easting_ftUS", "US survey foot"),
        ("level_mOD", "m"),
        ("head_mod", ""),
        ("chloride (mM)", "mM"),
        ("chloride_mM", ""),
        ("rain (inches)", "in"),
        ("temp_in", ""),
        ("wind at 10 m", ""),
    ],
)
def test_the_unit_in_a_name(name, unit):
    assert unit_in_name(name) == unit


@pytest.mark.parametrize(
    ("header", "cell"),
    [("x,y,top\nm,m,ft", "{}"), ("x,y,top", "{} ft"), ("x,y,top,units", "{},feet")],
)
def test_a_unit_may_be_in_a_row_in_the_cells_or_in_a_column(written, header, cell):
    data = rbfgui.read(written(header, at_sites([cell.format(x / 7) for x in X])))
    assert (data.unit, data.value_name) == ("ft", "top")


@pytest.fixture
def long(written):
    """Two analytes on three days. A value tells its site, its day and its analyte."""
    rows = [
        (x, y, day, analyte, base + 100 * d + k + 0.5, unit)
        for d, day in enumerate(DAYS)
        for k, (x, y) in enumerate(at_sites())
        for analyte, base, unit in (("Chloride", 1000, "mg/l"), ("Nitrate", 0, "ug/L"))
    ]
    return written("x,y,date,parameter,value,unit", rows)


def test_a_mixture_is_doubted_until_one_analyte_is_kept(long):
    for options in ({}, {"coords": ["x", "y"], "value": "value"}):
        data = rbfgui.read(long, **options)
        assert "--where parameter=Chloride" in data.doubts[0] and "units" in kinds(data)
    data = rbfgui.read(long, where={"parameter": "nitrate"})
    assert (data.unit, data.dim) == ("µg/L", 3) and "--each date" in data.doubts[0]


@pytest.mark.parametrize(
    "day", ["2023-07-01", "2023-07", "1 Jul 2023", datetime.date(2023, 7, 1), 20230701]
)
def test_the_rows_of_one_date_are_a_map(long, day):
    data = rbfgui.read(long, where={"parameter": "Nitrate", "date": day})
    assert (data.dim, data.doubts) == (2, [])
    assert data.values.tolist() == (200.5 + np.arange(24)).tolist()


def test_filters_on_the_command_line_and_their_mistakes(long, capsys):
    flags = ["--where", "parameter=Nitrate", "--where", "date=2023-06-01", "--exclude", "3"]
    assert not main(["info", str(long), *flags, "--where", "date=2023-06-02", "--json"])
    assert json.loads(capsys.readouterr().out)["sites"] == 47
    assert main(["info", str(long), "--where", "parameter"])
    with pytest.raises(InputError, match="holds Chloride, Nitrate"):
        rbfgui.read(long, where={"parameter": "zinc"})
    with pytest.raises(InputError, match="no row where"):
        rbfgui.read(long, where={"parameter": "Nitrate", "unit": "mg/l"})


@pytest.mark.parametrize("header", ["x,y,what,reading", "x,y,formation,top_depth"])
def test_a_column_that_tells_repeats_apart_is_named(written, header):
    rows = [
        (x, y, name, x / 9 + base) for x, y in at_sites() for name, base in (("A", 0), ("B", 9))
    ]
    assert f"--where {header.split(',')[2]}=A" in rbfgui.read(written(header, rows)).doubts[0]


def test_a_numbered_campaign_and_wells_without_places_are_doubted(written):
    rows = [(x, y, k, x / 9 + k) for x, y in at_sites() for k in (1, 2)]
    assert "--where visit=1" in rbfgui.read(written("x,y,visit,head", rows)).doubts[0]
    rows = [(f"W{x}", day, x / 9) for x in X for day in DAYS]
    assert "--locations" in rbfgui.read(written("well,date,head", rows)).doubts[0]


def test_a_data_set_for_each_date_and_the_member_of_each_point(long, written):
    options = {"where": {"parameter": "Nitrate"}, "exclude": [3]}
    series = series_by_label(read_table(long, {}), options, "date")
    assert (list(series.members), series.are_dates, series.doubts) == (DAYS, True, [])
    for day, data in series.members.items():
        alone = rbfgui.read(long, where={"parameter": "Nitrate", "date": day}, exclude=[3])
        assert data.points.tolist() == alone.points.tolist() and not data.doubts
        assert data.values.tolist() == rbfgui.read(long, **data.source["options"]).values.tolist()
    rows = [(1, 2, "2023-07-01 09:30"), ("", "", ""), (1, 2, "2024-01-01"), (3, 4, DAYS[0])]
    assert members_of_points(written("x,y,day", rows, "at.csv"), series).tolist() == [2, -1, -1, 0]
    assert members_of_points(written("x,y", at_sites(), "at.csv"), series) is None


def test_a_data_set_for_each_column(written):
    path = written("x,y," + ",".join(DAYS), at_sites([2] * 24, X / 7, Y / 7))
    assert f"--values {','.join(DAYS)}" in rbfgui.read(path, value=None).doubts[0]
    series = series_by_column(table := read_table(path, {}), {}, [f"{DAYS[0]}..{DAYS[2]}"])
    assert list(series.members) == DAYS and all(x.table is table for x in series.members.values())
    assert series.members[DAYS[2]].values.tolist() == (Y / 7).tolist()
    at = written("x,y,date", [(1, 2, DAYS[1])], "at.csv")
    assert members_of_points(at, series).tolist() == [1]


def test_classes_are_refused_as_text_and_doubted_as_codes(written):
    with pytest.raises(InputError, match="soil, holds text"):
        rbfgui.read(written("x,y,soil", at_sites(["clay", "sand", "silt"] * 8)))
    path = written("x,y,landuse", at_sites([11, 21, 42] * 8))
    assert kinds(rbfgui.read(path)) == kinds(rbfgui.read(path, value=2)) == ["classes"]
    assert kinds(rbfgui.read(written("x,y,k", at_sites([1, 2, 3, 4] * 6)))) == ["classes"]
    assert not rbfgui.read(written("x,y,rock", at_sites([0, 1] * 12))).doubts


@pytest.mark.parametrize("name", ["WAYPOINT_I", "huc_cd", "odometer_km", "log"])
def test_counters_and_codes_come_after_depths(written, name):
    path = written(f"x,y,{name},DEPTH_M", at_sites(np.cumsum(1 + X % 5), Y / 700))
    assert rbfgui.read(path).value_name == "DEPTH_M"


def test_signed_angles_and_commas_between_the_names_only(read_text):
    data = read_text("lat,lon,h\n+53:30:00,+001:15:00,2\n-05:00:36,-001:45:00,3\n")
    assert data.points.tolist() == [[1.25, 53.5], [-1.75, -5.01]]
    assert read_text("# lat, lon, t\n50.5 11.5 3\n49.5 11.25 4\n").axis_names == ("lon", "lat")


def test_points_as_well_known_text(read_text):
    data = read_text('geom,ph\nSRID=32633;POINT(5e5 6e6),7\n"SRID=32633;POINT (4.5 -2)",6\n,5\n')
    assert (data.points.tolist(), data.crs) == ([[5e5, 6e6], [4.5, -2]], "EPSG:32633")
    with pytest.raises(InputError, match="lines or polygons"):
        read_text('WKT;z\n"LINESTRING (0 0,1 1)";7\n"LINESTRING (0 1,1 2)";8\n')


def test_rows_with_another_tag_are_doubted(read_text):
    text = "d 1 1 1\n" + "".join(f"p {x} {y} {x / 7}\n" for x, y in at_sites())
    remedy = as_remarks(read_text(text).doubts)[0].remedies[0]
    assert len(read_text(text, **remedy.options).values) == 24
