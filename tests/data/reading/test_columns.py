import numpy as np
import pytest

import rbfgui
from rbfgui import InputError
from rbfgui.data.reading import guess_columns, read_points, read_table, to_dataset

RANDOM = np.random.default_rng(3).random((6, 400))
A, B, C, D = RANDOM[:4]
SMOOTH = np.sin(3 * A) + B
COUNT = np.arange(400.0)


@pytest.mark.parametrize(
    ("names", "columns", "coords", "value"),
    [
        ("", [A, B], [0], 1),
        ("", [COUNT, B], [0], 1),
        ("", [A, B, C], [0, 1], 2),
        ("", [COUNT, B, C], [0, 1], 2),
        (",load,strain", [COUNT, B, C], [1], 2),
        ("", [A, B, SMOOTH, *(255 * RANDOM[3:]).round()], [0, 1], 2),
        ("", [A, B, C, D], [0, 1, 2], 3),
        ("", [A, B, SMOOTH, D], [0, 1], 3),
        ("", [3 * COUNT + 13, A, B, C], [1, 2], 3),
        ("", [40 + A, 120 + B, C], [1, 0], 2),
        ("x,y", [A, B], [0], 1),
        ("X,Y,Z,SignedDistance", [A, B, C, D], [0, 1, 2], 3),
        ("lat,lon,elevation,gravity", [A, B, SMOOTH, D], [1, 0], 3),
        ("east,north,elevation,grade", [A, B, C, D], [0, 1, 2], 3),
        ("FID,POINT_X,POINT_Y,error,zinc", [COUNT, A, B, C, D], [1, 2], 4),
        ("E,N,depth", [A, B, C], [0, 1], 2),
        ("x1,x2,x3,x4,x5,f", RANDOM, [0, 1, 2, 3, 4], 5),
        ("year,time,level,flow", [COUNT // 12, COUNT / 12, A, B], [1], 2),
        ("pressure,temperature,yield", [A, B, C], [0, 1], 2),
    ],
)
def test_columns_are_guessed_from_names_and_contents(saved, names, columns, coords, value):
    guess = guess_columns(read_table(saved(names, *columns), {}))
    assert (guess["coords"], guess["value"]) == (coords, value)


def test_columns_by_name_first_word_or_index(saved):
    path = saved("ID,X (m),Y (m),V in ppm,U in ppm", COUNT, A, B, C, D)
    for options in ({"value": "u"}, {"coords": ["x", "Y (m)"], "value": -1}, {"value": "4"}):
        data = rbfgui.read(path, **options)
        assert (data.points == np.column_stack([A, B])).all() and (data.values == D).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"value": "dept"}, "Did you mean 'depth'"),
        ({"value": 7}, "no column 7"),
        ({"value": 1.5}, "by its name or its index"),
        ({"coords": [0, 1], "value": 1}, "twice"),
        ({"coords": []}, "coordinates and a value"),
        ({"coords": [0], "scan": True}, "three coordinates"),
        ({"decimals": "comma"}, "Did you mean 'decimal'"),
        ({"log": True}, "no logarithm"),
        ({"scale_longitude": True}, "longitude and latitude"),
    ],
)
def test_wrong_choices_are_explained(saved, options, cause):
    with pytest.raises(InputError, match=cause):
        rbfgui.read(saved("x,y,depth", A, 1000 * B, -C), **options)


def test_a_marker_counts_only_where_it_stands_apart(saved):
    x, values = COUNT - 1200, np.where(COUNT % 10 == 0, -999, A)
    table = read_table(saved("x,y,v", x, B, values), {})
    assert guess_columns(table)["missing"] == [-999]
    for missing in (None, [-999], [-999, 5]):
        data = to_dataset(table, {"missing": missing})
        assert len(data.values) == 360 and -999 in data.points
    assert len(to_dataset(table, {"missing": []}).values) == 400


def test_a_marker_among_real_depths_is_known_by_how_often_it_comes(saved):
    depths = np.where(COUNT % 10 == 0, -999, -4000 * C)
    assert len(rbfgui.read(saved("x,y,z", A, B, depths)).values) == 360
    assert len(rbfgui.read(saved("x,y,z", A, B, np.append(-4000 * C[1:], -999))).values) == 400


def test_the_logarithm_leaves_out_what_has_none(saved):
    data = rbfgui.read(saved("x,y,v", A[:3], B[:3], [100, 0, 0.1]), log=True)
    assert (data.values.tolist(), data.value_name) == ([2, -1], "log10 v")


def test_longitude_is_scaled_by_the_middle_latitude(saved):
    path = saved("lat,lon,v", [59, 61, 60], [10, 12, 14], [1, 2, 3])
    assert guess_columns(read_table(path, {}))["geographic"]
    np.testing.assert_allclose(rbfgui.read(path, scale_longitude=True).points[:, 0], [5, 6, 7])


@pytest.mark.parametrize("names", ["id,northing,easting", "id,Y,X"])
def test_points_to_predict_at_keep_their_order_and_gaps(saved, names):
    like = rbfgui.read(saved("easting,northing,depth", A, B, C))
    wells = saved(names, [1, 2, 3, 4], [5.5, 5.5, np.nan, 7], [9.5, 9.5, 1, 2], name="wells.csv")
    np.testing.assert_array_equal(
        read_points(wells, like), [[9.5, 5.5], [9.5, 5.5], [1, np.nan], [2, 7]]
    )


@pytest.mark.parametrize(
    ("name", "header", "columns", "sites", "note"),
    [
        ("vol87.dat", 1, [0, 1, 2], 8338, "7 repeats merged."),
        ("sic_full.dat", 6, [1, 2, 3], 467, "GSLIB"),
        ("sic_obs.dat", 0, [1, 2, 3], 100, "taken for an ID"),
        ("south-africa-gravity.ast", 0, [0, 1, 3], 14_525, "at 14 sites the values differed"),
        ("albatite_SD_points.csv", 1, [0, 1, 2, 3], 35_801, ""),
        ("walker.dat", 8, [1, 2, 3], 470, "GSLIB"),
        ("co2-mm-mlo.csv", 1, [1, 2], 820, "6 names for 7 columns"),
    ],
)
def test_real_files_need_no_options(real_file, name, header, columns, sites, note):
    data = rbfgui.read(real_file(name))
    lines = real_file(name).read_text().replace(",", " ").splitlines()
    table = np.loadtxt(lines[header:], usecols=columns)[data.rows - header - 1]
    np.testing.assert_array_equal(data.points, table[:, :-1])
    assert len(table) == sites and (data.values != table[:, -1]).sum() == 14 * ("14" in note)
    assert note in " ".join(data.notes)


def test_real_markers(real_file):
    assert len(rbfgui.read(real_file("walker.dat"), value="U").values) == 470 - 195
    assert rbfgui.read(real_file("co2-mm-mlo.csv"), value=5).values.min() >= 0
