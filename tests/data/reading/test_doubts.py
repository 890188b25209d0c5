"""Tables whose meaning is easy to mistake: the right columns, or else a doubt."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui import InputError
from rbfgui.cli import main
from rbfgui.data.coordinates import Axis, Coordinates
from rbfgui.data.reading import read_points, suggested_period

A, B, C, D, E = np.random.default_rng(5).random((5, 200))
COUNT, ONES = np.arange(200.0), np.ones(200)
LON, LAT, EAST, NORTH = 9 + A / 10, 54 + B / 10, 5e5 + 6500 * A, 6e6 + 11_000 * B
GROUND, FIELD = 300 + 20 * np.sin(3 * A) + 9 * B, np.cos(4 * A) * B
FLAG = (C > 0.8) * 1.0
HOLE = (COUNT // 20).astype(int)
DOWN = COUNT % 20
DRILLED = EAST[HOLE], NORTH[HOLE], -DOWN


@pytest.mark.parametrize(
    ("names", "columns", "coords", "value"),
    [
        ("x,y,z", [A, B, FIELD], [0, 1], 2),
        ("", [EAST, NORTH, GROUND], [0, 1], 2),
        ("x,y,z,value", [A, B, C, D], [0, 1, 2], 3),
        ("", [A, B, C, D], [0, 1, 2], 3),
        ("x,y,zinc,sigma", [A, B, C, D], [0, 1], 2),
        ("depth,temperature", [COUNT, A], [0], 1),
        ("longitude,latitude,temp,current_east,current_north", [LON, LAT, C, D, E], [0, 1], 2),
        ("TiltX,TiltY,Lat,Long,gravity", [C, D, LAT, LON, FIELD], [3, 2], 4),
        ("E_utm,N_utm,Lon,Lat,TMI", [EAST, NORTH, LON, LAT, FIELD], [0, 1], 4),
        ("lon,lat,plan_x,plan_y,TMI", [LON, LAT, EAST, NORTH, FIELD], [0, 1], 4),
        ("lon,lat,RW,HW,TMI", [LON, LAT, EAST, NORTH, FIELD], [0, 1], 4),
        ("", [EAST, NORTH, FIELD, LON, LAT], [0, 1], 2),
        ("x,y,base,qc,anomaly", [A, B, ONES, FLAG, FIELD], [0, 1], 4),
        ("x,y,z,flag", [A, B, GROUND, FLAG], [0, 1], 2),
        ("x,y,z,weight", [A, B, C, ONES], [0, 1], 2),
        ("line,zone,east,north,mag", [HOLE, 33 * ONES, EAST, NORTH, FIELD], [2, 3], 4),
        ("", [HOLE, EAST, NORTH, FIELD], [1, 2], 3),
        ("", [33 * ONES, EAST, NORTH, FIELD], [1, 2], 3),
        ("", [EAST, NORTH, FIELD, 0.02 * ONES], [0, 1], 2),
        ("", [EAST, NORTH, FIELD, COUNT], [0, 1], 2),
        ("", [np.where(COUNT % 50 == 7, 900, COUNT), EAST, NORTH, GROUND], [1, 2], 3),
        ("lon,lat,elevation,rain", [LON, LAT, 900 * C, D], [0, 1], 3),
        ("east,north,elevation,rain", [EAST, NORTH, 300 * C, D], [0, 1], 3),
        ("east,north,rl,gold", [EAST[HOLE], NORTH[HOLE], -DOWN, D], [0, 1, 2], 3),
        ("east,north,rl,gold", [EAST[HOLE] + DOWN, NORTH[HOLE], -2 * DOWN, D], [0, 1, 2], 3),
        ("mFrom,mTo,length,XPT,YPT,ZPT,cu", [DOWN, DOWN + 1, A, *DRILLED, D], [3, 4, 5], 6),
        ("lat,lon,depth,satellites,heading", [LAT, LON, GROUND, DOWN, C], [1, 0], 2),
        ("MGA_E,MGA_N,elev,HRMS,Vt Prec", [EAST, NORTH, GROUND, C, D], [0, 1], 2),
        ("geoBreite,geoLaenge,Stationshoehe,RR", [LAT, LON, GROUND, C], [1, 0], 3),
        ("SITELAT,SITELON,elevation,NO", [LAT, LON, GROUND, C], [1, 0], 3),
        ("lon,lat,elevation,Se", [LON, LAT, GROUND, C], [0, 1], 3),
        ("lon,lat,elevation,air quality index", [LON, LAT, GROUND, DOWN], [0, 1], 3),
        ("POINTID,GRID_CODE,POINT_X,POINT_Y", [COUNT, DOWN, EAST, NORTH], [2, 3], 1),
        ("lat[unit=deg],lon[unit=deg],t[unit=K]", [LAT, LON, C], [1, 0], 2),
        ("x,y,est,variance", [A, B, C, D], [0, 1], 2),
        ("lon,lat,rain_mm_day,elevation", [LON, LAT, C, GROUND], [0, 1], 2),
        ("lon,lat,elevation,number of species", [LON, LAT, GROUND, DOWN], [0, 1], 3),
        ("x,y,rain", [A, B, np.maximum(FIELD, 0)], [0, 1], 2),
    ],
)
def test_these_need_no_options_and_raise_no_doubt(saved, names, columns, coords, value):
    data = rbfgui.read(saved(names, *columns))
    assert (data.columns.coords, data.columns.value, data.doubts) == (coords, value, [])


@pytest.mark.parametrize(
    ("names", "columns", "doubt", "settling"),
    [
        ("x,y,zinc,lead", [A, B, C, D], "could be lead. --value", {"value": "lead"}),
        ("lon,lat,X,Y,Z", [LON, LAT, C, D, E], "taken from X", {"value": "Z", "coords": [0, 1]}),
        ("x,y,z,rain", [EAST, NORTH, GROUND, D], "--coords x,y makes", {"coords": ["x", "y"]}),
        ("", [EAST, NORTH, GROUND, C, D], "one of column 2, column 3", {"value": 3}),
        ("", [EAST, NORTH, 40 * C, D], "could be column 2", {"value": 2}),
        ("", [A, B, 900 * C, D], "may be a map", {"coords": [0, 1], "value": 2}),
        ("", [LON, LAT, A, A - B, C, D, E], "2, column 3, column 4", {"value": 2, "crs": 4326}),
        ("", [LON, LAT, FIELD], "--crs EPSG:4326", {"crs": "EPSG:4326"}),
        (
            "",
            [50 * HOLE, 99 * A, 9 * B, C],
            "could be a coordinate",
            {"coords": [0, 1], "value": 3},
        ),
        ("depth,temp,salt", [COUNT, A, B], "could be salt", {"value": "salt"}),
        ("FROM,TO,AU,AG", [DOWN, DOWN + 1, C, D], "Nothing here", {"coords": [0], "value": 2}),
        ("lon,lat,v", [EAST, NORTH, C], "too large for degrees", {"crs": 32632}),
        ("x,y,year,v", [A[HOLE], B[HOLE], DOWN, D], "sites recur", {"coords": [0, 1]}),
        ("lon,lat,depth,temp", [LON, LAT, GROUND, C], "depth is not used", {"coords": [0, 1]}),
        ("lon,lat,v_east,v_north,v_up", [LON, LAT, C, D, E], "v_north, v_up", {"value": 4}),
        ("x,y,elev,string", [A, B, GROUND, HOLE], "could be string", {"value": 2}),
        ("x,y,elev,string", [A, B, GROUND, COUNT % 10], "could be elev", {"value": 2}),
        ("x,y,Y_ppm,Zr_ppm", [A, B, C, D], "could be Zr_ppm", {"value": 3}),
        ("x,y,elev,travel_time", [A, B, GROUND, D], "could be travel_time", {"value": 3}),
        ("x,y,z,intensity", [A, B, GROUND, D], "taken from z", {"value": 2, "coords": [0, 1]}),
        ("poste,x,y,rain", [(9e5 * C).round(), A, B, D], "taken from rain", {"value": 3}),
        ("", [COUNT, NORTH, EAST, GROUND], "--coords 2,1 swaps", {"coords": [2, 1]}),
        ("Y,X,Z", [EAST, NORTH, GROUND], "--coords Y,X swaps", {"coords": ["Y", "X"]}),
        ("", [FIELD, EAST, NORTH], "from column 1, column 2", {"coords": [1, 2]}),
        ("Lon (W),Lat (N),v", [LON, LAT, C], "degrees west", {"coords": [0, 1]}),
        ("lon,lon_min,lat,v", [DOWN, 60 * A, LAT, C], "minutes in lon_min", {"coords": [0, 2]}),
        ("zone,x,y,v", [32 + FLAG, EAST - 3e5 * FLAG, NORTH, D], "UTM zones", {"coords": [1, 2]}),
        ("x,y,tmi", [A, B, (49_000 + D) * (1 - FLAG)], "--missing 0", {"missing": [0]}),
        ("lon,lat,v", [LON * (COUNT != 3), LAT * (COUNT != 3), C], "--exclude 5", {"exclude": [5]}),
        ("date,v", [20240301 + COUNT[:20], A[:20]], "--dates year-first", {"dates": "year-first"}),
        ("x,y,v", [A[HOLE], B[HOLE], D], "averaged at 10 sites", {"coords": [0, 1]}),
        (
            "start_lon,start_lat,end_lon,end_lat,catch",
            [LON, LAT, 9 + C, 54 + D, E],
            "--coords end_lon,end_lat",
            {"coords": [2, 3]},
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(saved, names, columns, doubt, settling):
    path = saved(names, *columns)
    assert doubt in " ".join(rbfgui.read(path).doubts)
    assert rbfgui.read(path, **settling).doubts == []


@pytest.mark.parametrize(
    ("name", "values", "period"),
    [
        ("wind_direction_deg", (340 + 40 * A) % 360, 360),
        ("unnamed_angle", (300 + 120 * A) % 360, 360),
        ("azimuth", 6.2 * C - 3.1, 2 * np.pi),
        ("strike", 180 * C, 180),
        ("direction", 100 + 40 * A, None),
        ("rain", 360 * C, None),
        ("ground", 360 * A, None),
    ],
)
def test_directions_suggest_a_period(saved, name, values, period):
    data = rbfgui.read(saved(f"x,y,{name}", A, B, values), value=2)
    assert suggested_period(data) == period
    assert ("--period" in " ".join(data.doubts)) == bool(period)


NAMES = [
    "x",
    "y",
    "z",
    "lon",
    "lat",
    "east",
    "north",
    "depth",
    "elev",
    "time",
    "id",
    "flag",
    "sd",
    "value",
    "TiltX",
    "TiltY",
    "zinc",
    "from",
]
COLUMNS = [A, B, COUNT, ONES, FLAG, HOLE, LON, LAT, EAST, GROUND, A * np.nan, 1e90 * C, 0 * A]


@pytest.mark.filterwarnings("error")
@settings(max_examples=100)
@given(
    st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from(range(13))), min_size=1, max_size=7),
    st.sampled_from([1, 2, 3, 12, 70]),
    st.booleans(),
)
def test_any_table_gives_a_data_set_or_an_input_error(saved, columns, rows, named):
    names = ",".join(name for name, _ in columns) * named
    path = saved(names, *(COLUMNS[k][:rows] for _, k in columns))
    with contextlib.suppress(InputError):
        data = rbfgui.read(path)
        assert data.columns.value not in data.columns.coords
        assert all(". --" in doubt for doubt in data.doubts)
        assert read_points(path, data).shape[1] == data.dim


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,v\n26.5S,116.25W,1\n27.5S,117.5W,2\n",
        "lat,lon,v\nS 26.5,W116.25,1\nS 27.5,W117.5,2\n",
        "lat,lon,v\n26 30 0 S,116 15 0.0 W,1\n27 30 0 S,117 30 0.0 W,2\n",
        "lat,lon,v\n-26:30,-116:15:00,1\n-27:30,-117:30:00,2\n",
        "116.25W 26.5S 1\n117.5W 27.5S 2\n",
    ],
)
def test_south_and_west_are_signs(read_text, text):
    assert read_text(text).points.tolist() == [[-116.25, -26.5], [-117.5, -27.5]]


def test_a_table_with_a_column_for_each_point_is_refused(read_text):
    with pytest.raises(InputError, match="Transpose"):
        read_text("x,1,2,4,8,9\ny,5,3,1,2,7\nz,2,2,3,1,0\n")


def test_watts_are_not_west(read_text):
    assert read_text("x,y,power\n1,2,5 W\n3,4,6 W\n").values.tolist() == [5, 6]


def test_a_hemisphere_in_its_own_column_and_a_non_detect_are_doubted(read_text):
    data = read_text("lat,ns,lon,ew,gold\n5,S,7,E,1.5\n6,S,8,E,<0.1\n7,S,7,E,2.5\n")
    assert "1 non-detect" in data.doubts[0] and "degrees south" in data.doubts[1]


def test_dates_without_separators_are_read_on_request(read_text):
    data = read_text("day,v\n20230101,1\n20240702,2\n-9999,3\n", dates="year-first")
    assert data.points.tolist() == [[2023], [2024.5]]


def test_info_prints_doubts_and_the_coordinate_system(saved, capsys):
    path = str(saved("x,y,zinc,lead", EAST, NORTH, C, D))
    assert not main(["info", path, "--crs", "epsg:32632", "--exclude", "2,5-7", "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert (facts["crs"], facts["sites"], len(facts["doubts"])) == ("EPSG:32632", 196, 1)
    assert not main(["info", path, "--crs", "epsg:32632"])
    printed = capsys.readouterr().out
    assert "UTM zone 32N" in printed and f"Doubt: {facts['doubts'][0]}" in printed


def test_a_named_system_chooses_its_pair_and_must_suit_the_columns(saved):
    path = saved("easting,northing,lon,lat,v", EAST, NORTH, LON, LAT, C)
    assert rbfgui.read(path, crs="EPSG:4326").coordinates.degrees == [0, 1]
    assert rbfgui.read(path, crs="EPSG:32632").axis_names == ("easting", "northing")
    with pytest.raises(InputError, match="not longitude and latitude"):
        rbfgui.read(path, [0, 1], crs="EPSG:4326")
    with pytest.raises(InputError, match="is not in degrees"):
        rbfgui.read(path, [2, 3], crs="EPSG:32632")


def test_points_in_degrees_are_moved_to_projected_data_or_refused(saved):
    path = saved("easting,northing,v", EAST, NORTH, C)
    wells = saved("lat,lon", [0.0], [9.0], name="wells.csv")  # the origin of UTM zone 32
    moved = read_points(wells, rbfgui.read(path, crs="EPSG:32632"))
    np.testing.assert_allclose(moved, [[500_000, 0]], atol=1e-6)
    with pytest.raises(InputError, match="in degrees, and the other is not"):
        read_points(wells, rbfgui.read(path))


def test_dates_to_predict_at_take_the_unit_of_the_fit(tmp_path):
    (path := tmp_path / "at.csv").write_text("date,id\n1970-01-03 12:00,1\n,2\n2024-01-01,3\n")
    days = Coordinates((Axis("date", "date", unit="D"),))
    like = rbfgui.Dataset(np.zeros((1, 1)), np.zeros(1), file_coordinates=days)
    np.testing.assert_array_equal(read_points(path, like)[:, 0], [2.5, np.nan, 19_723])


def test_only_a_far_marker_makes_a_point_missing(saved):
    like = rbfgui.read(saved("x,y,v", A, B, C))
    at = saved("x,y", [-1, 701, 701, -9999], [-99, -99, 999, 999], name="at.csv")
    assert np.isnan(read_points(at, like)).ravel().nonzero()[0].tolist() == [6]


def test_every_row_to_predict_at_gets_a_point(saved, tmp_path):
    like = rbfgui.read(saved("x,y,v", A, B, C))
    (path := tmp_path / "at.csv").write_text("x,y\nm,m\n,\n1,2\n,\n# note\nn/k,n/k\n3,4\n\n?,\n")
    none = [np.nan, np.nan]
    np.testing.assert_array_equal(read_points(path, like), [none, [1, 2], none, none, [3, 4], none])
