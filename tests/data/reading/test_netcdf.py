"""netCDF files that follow, or bend, each rule of the CF conventions."""

import contextlib
import gzip
import tracemalloc

import cftime
import netCDF4
import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbfgui
from rbfgui import InputError
from rbfgui.core.remarks import has_kind
from rbfgui.data.ground import Ground
from rbfgui.data.reading import read_table
from rbfgui.data.reading.dates import moments_of
from rbfgui.data.reading.formats import read_grid
from rbfgui.data.reading.formats.netcdf.times import decimal_years

LON, LAT = np.arange(10.0, 14), np.arange(50.0, 53)
HEAT = LON + 100 * LAT[:, None]
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
AXES = {"lon": ("lon", LON, EAST), "lat": ("lat", LAT, NORTH)}
DAYS = {"units": "days since 2023-01-01"}
CLASSIC = ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA")


@pytest.fixture
def save(tmp_path):
    """Writes variables given as (dimensions, numbers as stored, attributes)."""

    def write(variables, form="NETCDF4", name="a.nc", unlimited=""):
        with netCDF4.Dataset(tmp_path / name, "w", format=form) as file:
            for key, (dimensions, numbers, attributes) in variables.items():
                numbers, attributes = np.asarray(numbers), dict(attributes)
                for dimension, length in zip(dimensions.split(), numbers.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, None if dimension == unlimited else length)
                kind = str if numbers.dtype.kind == "U" else numbers.dtype
                fill = attributes.pop("_FillValue", None)
                variable = file.createVariable(key, kind, dimensions.split(), fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable[...] = numbers.astype(object) if kind is str else numbers
                variable.setncatts(attributes)
        return tmp_path / name

    return write


def assert_placed(data, count):
    """Each value is its longitude plus 100 times its latitude."""
    assert len(data.values) == count and data.coordinates.degrees == [0, 1]
    np.testing.assert_allclose(data.points[:, :2] @ [1, 100], data.values)


def test_nearly_even_latitudes_are_the_files_own(save):
    lat = np.degrees(np.arctan(np.sinh(np.linspace(0.55, 1.3, 150))))
    heat = ("lat lon", LON + 100 * lat[:, None], {"units": "K"})
    path = save({**AXES, "lat": ("lat", lat, NORTH), "heat": heat})
    assert_placed(rbfgui.read(path), 600)
    grid = read_grid(path)
    assert (grid.y == lat).all() and not grid.is_even and grid.unit == "K" and grid.in_degrees


def test_longitudes_that_cross_180(save):
    lon = ("lon", [178.0, 179, -180, -179], EAST | {"valid_range": [0.0, 360]})
    path = save({**AXES, "lon": lon, "heat": ("lat lon", HEAT, {})})
    assert np.ptp(rbfgui.read(path).bounds[:, 0]) == 3
    grid = read_grid(path)
    assert grid.x.tolist() == [178, 179, 180, 181] and (grid.values == HEAT).all()


F4, I2, I1, NAN = np.float32, np.int16, np.int8, np.nan


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (F4([1e20, 0, 2, 3]), {"_FillValue": F4(1e20), "missing_value": F4(0)}, [NAN, NAN, 2, 3]),
        (F4([-999.9, 1, -8, 3]), {"missing_value": [-999.9, -8]}, [NAN, 1, NAN, 3]),
        (F4([-99, 1, 2, 3]), {"missing_value": "-99."}, [NAN, 1, 2, 3]),
        (F4([9.96921e36, 1, 2, 3]), {}, [NAN, 1, 2, 3]),
        (I2([-32767, 1, 2, 3]), {}, [NAN, 1, 2, 3]),
        (I1([-127, 1, 2, 3]), {}, [-127, 1, 2, 3]),
        (F4([0, 1, 2, 3]), {"valid_min": 1}, [NAN, 1, 2, 3]),
        (F4([0, 1, 2, 3]), {"valid_max": 2.0}, [0, 1, 2, NAN]),
        (I2([0, 1, 2, 3]), {"valid_range": I2([1, 2]), "scale_factor": 10.0}, [NAN, 10, 20, NAN]),
        (
            I2([0, 1, 2, 3]),
            {"valid_range": F4([101, 102]), "add_offset": 100.0},
            [NAN, 101, 102, NAN],
        ),
        (I2([-9, 1, 2, 3]), {"missing_value": I2(-9), "scale_factor": F4(0.5)}, [NAN, 0.5, 1, 1.5]),
        (I1([-1, -2, 2, 3]), {"_Unsigned": "true", "_FillValue": I1(-1)}, [NAN, 254, 2, 3]),
        (I1([-1, -6, 2, 3]), {"valid_range": I1([0, -6])}, [NAN, 250, 2, 3]),
        (I1([-1, -6, 2, 3]), {"valid_max": I2(250)}, [NAN, 250, 2, 3]),
        (I2([-1, -9, 2, 3]), {"valid_range": np.int32([0, 65530])}, [NAN, 65527, 2, 3]),
        (I2([-9, -6, 2, 3]), {"valid_max": I2(-7)}, [-9, NAN, NAN, NAN]),
        (I1([25, -2, 2, 3]), {"_Unsigned": "true", "missing_value": I2(-999)}, [25, 254, 2, 3]),
        (I1([-1, -6, 2, 3]), {"_Unsigned": "true", "valid_max": I1(-6)}, [NAN, 250, 2, 3]),
    ],
)
@pytest.mark.filterwarnings("ignore:WARNING.*cannot be safely cast")
def test_missing_and_valid_values(save, stored, attributes, expected):
    path = save({**AXES, "heat": ("lat lon", np.tile(stored, (3, 1)), attributes)}, CLASSIC[0])
    np.testing.assert_array_equal(read_grid(path).values[1], expected)


@pytest.mark.parametrize(
    ("unit", "calendar", "steps", "expected"),
    [
        ("days since 0001-01-01", "standard", [730121], ["2000-01-01"]),
        ("days since 0001-01-01", "proleptic_gregorian", [730119], ["2000-01-01"]),
        ("hours since 1-1-1 00:00:0.0", "", [17522904], ["2000-01-01"]),
        ("days since 2000-01-01", "julian", [0], ["2000-01-14"]),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", "", [0.5], ["1992-10-08T21:15:43"]),
        ("min since 2020-01-01T12:00:00+0530", "", [30], ["2020-01-01T07:00"]),
        ("min ref +2020-1-1 12:0:0 5:3", "", [3], ["2020-01-01T07:00"]),
        ("h since 2020-01-01 06 UTC", "", [1], ["2020-01-01T07:00"]),
        ("ms since 1970-01-01T00:00:00Z", "", [864e5], ["1970-01-02"]),
        ("days since 2000-01-01", "noleap", [59, 365], ["2000-03-01", "2001-01-01"]),
        ("days since 2000-01-01", "360_day", [45, 360], ["2000-02-16", "2001-01-01"]),
        ("days since 2001-01-01", "360_day", [59, 180], ["2001-03-01T19:40", "2001-07-02T12"]),
        ("months since 1960-01-01", "", [14, 0.5], ["1961-03-01", "1960-01-16T12"]),
    ],
)
def test_calendars_and_zones(unit, calendar, steps, expected):
    found = moments_of(decimal_years(np.array(steps, float), unit, calendar))
    assert (found == np.array(expected, "datetime64[ms]")).all(), found


@settings(max_examples=40, derandomize=True)
@given(st.integers(1, 2000), st.integers(1, 12), st.integers(0, 10**6))
def test_times_agree_with_cftime(year, month, hours):
    unit = f"hours since {year}-{month}-1 3:30"
    steps = np.array([cftime.date2num(cftime.datetime(1900, 1, 1), unit) + hours], float)
    expected = np.datetime64(cftime.num2date(steps[0], unit).isoformat())
    assert abs(moments_of(decimal_years(steps, unit, "standard"))[0] - expected).astype(int) <= 1


@pytest.mark.parametrize("has_wkt", [True, False])
@pytest.mark.parametrize("unit", ["km", "m"])
def test_projected_axes_are_in_the_systems_unit(save, has_wkt, unit):
    mapping, size = pyproj.CRS(32633).to_cf(), {"km": 1, "m": 1000}[unit]
    if not has_wkt:
        mapping = {key: x for key, x in mapping.items() if not key.endswith(("wkt", "_name"))}
        mapping |= {"grid_mapping_name": "transverse_mercator", "false_easting": 500.0 * size}
    data = rbfgui.read(
        save(
            {
                "x": ("x", size * (490 + LON), {"units": unit}),
                "y": ("y", size * (LAT - 50), {"units": unit}),
                "lon": ("y x", HEAT / 1000, EAST),
                "lat": ("y x", HEAT / 1000, NORTH),
                "utm": ("", 0, mapping),
                "heat": ("y x", HEAT, {"grid_mapping": "utm: x y", "coordinates": "lat lon"}),
            }
        )
    )
    assert data.bounds.tolist() == [[500_000, 0], [503_000, 2000]] and data.value_name == "heat"
    assert pyproj.Proj(data.crs)(*data.bounds[0], inverse=True) == pytest.approx((15, 0))


def test_a_rotated_pole_gives_true_longitudes(save):
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    variables = {
        "rlon": ("rlon", LON - 10, {"standard_name": "grid_longitude"}),
        "rlat": ("rlat", LAT - 50, {"standard_name": "grid_latitude"}),
        "pole": ("", 0, pole | {"grid_mapping_name": "rotated_latitude_longitude"}),
        "heat": ("rlat rlon", HEAT, {"grid_mapping": "pole"}),
    }
    data = rbfgui.read(save(variables))
    np.testing.assert_allclose(data.points[data.values == HEAT[0, 0]], [[10, 50]])
    assert data.coordinates.degrees == [0, 1]


def test_a_curved_grid_whose_coordinates_repeat_in_time(save):
    lon, lat = (np.stack([x + 0.1 * LON] * 2) for x in np.meshgrid(LON, LAT))
    dimensions = "Time south_north west_east"
    path = save(
        {
            "XLONG": (dimensions, lon, {"units": "degree_east"}),
            "XLAT": (dimensions, lat, {"units": "degree_north"}),
            "T2": (dimensions, (lon + 100 * lat) * [[[0]], [[1]]], {}),
        }
    )
    assert_placed(rbfgui.read(path, band=2), 12)
    with pytest.raises(InputError, match="rotated or curved"):
        read_grid(path)


def test_steps_anywhere_among_the_dimensions(save):
    heat = HEAT.T[:, None, :, None] + 1e4 * np.arange(6).reshape(1, 2, 1, 3)
    depth, time = ("depth", [0.0, 5, 20], {"units": "m"}), ("time", [0, 365], DAYS)
    path = save({**AXES, "depth": depth, "time": time, "heat": ("lon time lat depth", heat, {})})
    whole = rbfgui.read(path)
    assert whole.axis_names == ("longitude", "latitude", "depth", "time")
    assert whole.points[whole.values == 45_211].tolist() == [[11, 52, 5, 2024]]
    assert (read_grid(path, {"band": 5}).values == HEAT + 4e4).all()
    with pytest.raises(InputError, match="from 1 to 6"):
        rbfgui.read(path, band=7)


def test_groups_find_the_coordinates_above_them(save):
    path = save({**AXES, "a/b/heat": ("lat lon", HEAT, {}), "a/cold": ("lon", -LON, {})})
    assert_placed(rbfgui.read(path), 12)
    for name in ("/a/cold", "a/cold", "cold"):
        assert rbfgui.read(path, layer=name).values.tolist() == (-LON).tolist()


SITE_LON, SITE_LAT = np.array([10.0, 12, 11, 14]), np.array([50.0, 50.5, 53, 52])
SITES = {"lon": ("site", SITE_LON, EAST), "lat": ("site", SITE_LAT, NORTH)}
AT_SITES = SITE_LON + 100 * SITE_LAT


@pytest.mark.parametrize("as_letters", [True, False])
def test_series_at_stations(save, as_letters):
    names = np.array(["Aa", "B", "Cc", "Dd"])
    letters = names.astype("S2").view("S1").reshape(4, 2)
    path = save(
        {
            **SITES,
            "name": ("site n", letters, {}) if as_letters else ("site", names, {}),
            "alt": ("site", [5.0, 9, 2, 4], {"units": "m", "positive": "up"}),
            "time": ("time", [0, 365], DAYS),
            "rain": ("site time", AT_SITES[:, None] * [0, 1], {"coordinates": "lat lon alt"}),
        }
    )
    data = rbfgui.read(path, band=2)
    assert_placed(data, 4)
    assert data.table.texts[data.table.names.index("name")].tolist() == [b"Aa", b"B", b"Cc", b"Dd"]
    assert rbfgui.read(path).bounds[:, 2].tolist() == [2023, 2024]


@pytest.mark.parametrize("is_indexed", [True, False])
def test_ragged_arrays(save, is_indexed):
    site = np.array([0, 0, 1, 2, 2, 2, 3])
    link = ("site", [2, 1, 3, 1], {"sample_dimension": "obs"})
    if is_indexed:
        site = site[::-1]
        link = ("obs", site, {"instance_dimension": "site"})
    rain = ("obs", AT_SITES[site], {"coordinates": "time lat lon"})
    path = save({**SITES, "link": link, "time": ("obs", np.arange(7), DAYS), "rain": rain})
    table = read_table(path, {})
    assert table.names == ["longitude", "latitude", "rain", "time"] and list(table.dates) == [3]
    np.testing.assert_array_equal(table.numbers[:, :2] @ [1, 100], AT_SITES[site])


def test_gathered_points(save):
    land = np.array([1, 4, 6, 11])
    heat = ("land", HEAT.ravel()[land], {})
    path = save({**AXES, "land": ("land", land, {"compress": "lat lon"}), "heat": heat})
    assert_placed(rbfgui.read(path), 4)


def test_a_mesh_with_values_on_nodes_and_on_faces(save):
    faces = np.array([[0, 1, 2], [1, 3, 2]])
    topology = {"cf_role": "mesh_topology", "face_node_connectivity": "corners"}
    topology |= {"node_coordinates": "lon lat", "face_coordinates": "a b"}
    path = save(
        {
            **SITES,
            "mesh": ("", 0, topology),
            "corners": ("face three", faces, {}),
            "a": ("face", SITE_LON[faces].mean(axis=1), EAST),
            "b": ("face", SITE_LAT[faces].mean(axis=1), NORTH),
            "bed": ("site", AT_SITES, {"mesh": "mesh", "location": "node"}),
            "flow": ("face", AT_SITES[faces].mean(axis=1), {"mesh": "mesh", "location": "face"}),
        }
    )
    assert_placed(rbfgui.read(path), 4)
    assert_placed(rbfgui.read(path, value="flow"), 2)


def test_declared_coordinates_with_no_attributes(save):
    nodes = {"mesh_node_x": ("node", SITE_LON, {}), "mesh_node_y": ("node", SITE_LAT, {})}
    mesh = ("", 0, {"cf_role": "mesh_topology", "node_coordinates": " ".join(nodes)})
    bed = ("node", AT_SITES, {"mesh": "mesh", "location": "node"})
    data = rbfgui.read(save({**nodes, "mesh": mesh, "bed": bed}))
    assert (data.points @ [1, 100]).tolist() == data.values.tolist() == AT_SITES.tolist()


def test_a_name_alone_does_not_make_a_coordinate(save):
    assert_placed(rbfgui.read(save({**AXES, "E": ("lat lon", HEAT, {"units": "mm"})})), 12)
    curve = rbfgui.read(save({"x": ("x", LON, {}), "y": ("x", LON**2, {})}))
    assert curve.dim == 1 and (curve.values == curve.points[:, 0] ** 2).all()


def test_projected_axes_that_are_called_lon_and_lat(save):
    axes = {"lon": ("lon", LON + 5e5, EAST), "lat": ("lat", LAT + 5e6, NORTH)}
    mapping = ("", 0, {"spatial_ref": pyproj.CRS(32633).to_wkt()})
    data = rbfgui.read(save({**axes, "crs": mapping, "heat": ("lat lon", HEAT, {})}))
    assert (data.crs, data.axis_names, data.doubts) == ("EPSG:32633", ("x", "y"), [])


@pytest.mark.parametrize("suffix", ["nc", "tif", "asc"])
def test_an_export_comes_back_as_value_unless_it_holds_logarithms(save, tmp_path, suffix):
    path, export = (
        save({**AXES, "heat": ("lat lon", HEAT, {"units": "K"})}),
        tmp_path / f"b.{suffix}",
    )
    rbfgui.fit(rbfgui.read(path), method="dense").export(export, grid=5)
    again = rbfgui.read(export)
    assert (again.value_name, again.table.units[2]) == ("value", "K")
    assert "The file says that its value is heat." in again.notes
    rbfgui.fit(rbfgui.read(path, log=True), method="dense").export(export, grid=5)
    assert rbfgui.read(export, value="value").value_name == "log10 heat"


def test_a_series_a_plain_table_and_a_bare_matrix(save):
    series = rbfgui.read(save({"time": ("time", [0, 365], DAYS), "flow": ("time", [3.0, 4], {})}))
    assert series.points.tolist() == [[2023], [2024]] and series.values.tolist() == [3, 4]
    columns = {"easting": SITE_LON, "northing": SITE_LAT, "z": AT_SITES}
    table = rbfgui.read(save({name: ("row", x, {}) for name, x in columns.items()}))
    np.testing.assert_array_equal(table.points @ [1, 100], table.values)
    assert "does not say where" in rbfgui.read(save({"heat": ("a b", HEAT, {})})).doubts[0]


@pytest.mark.parametrize("form", CLASSIC)
@pytest.mark.parametrize("unlimited", ["", "time"])
@pytest.mark.parametrize("has_times", [True, False])
def test_a_classic_file_is_whole_only_to_its_last_number(save, form, unlimited, has_times):
    variables = {"lon": ("lon", LON[:3], EAST), "lat": AXES["lat"]}
    variables |= {"time": ("time", [0.0, 1], DAYS)} if has_times else {}
    heat = ("time lat lon", np.stack([HEAT[:, :3]] * 2).astype(I2), {"title": "odd"})
    path = save(variables | {"heat": heat}, form, unlimited=unlimited)
    assert_placed(rbfgui.read(path, band=2), 9)
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="cut short"):
        rbfgui.read(path, band=1)


def test_names_that_the_library_would_take_for_options_and_packed_files(save):
    content = (path := save({**AXES, "heat": ("lat lon", HEAT, {})})).read_bytes()
    for name, stored in {"[é]#mode=zarr.nc": content, "a.nc.gz": gzip.compress(content)}.items():
        path.with_name(name).write_bytes(stored)
        assert_placed(rbfgui.read(path.with_name(name)), 12)


def test_one_band_is_read_without_the_others(save):
    axes = {"x": ("x", np.arange(100.0), {}), "y": ("y", np.arange(50.0), {})}
    path = save({**axes, "heat": ("time y x", np.ones((1000, 50, 100), F4), {})}, CLASSIC[1])
    read_table(path, {"band": 1})
    tracemalloc.start()
    try:
        assert len(read_table(path, {"band": 900}).rows) == 5000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 5
    finally:
        tracemalloc.stop()


def test_a_damaged_header_gives_a_table_or_an_input_error(save):
    time, heat = ("time", [0.0, 1], DAYS), ("time lat lon", [HEAT, HEAT], {"scale_factor": 2.0})
    path = save({**AXES, "time": time, "heat": heat}, CLASSIC[0])
    content, rng = path.read_bytes(), np.random.default_rng(0)
    for place in range(4, 400, 3):
        path.write_bytes(content[:place] + rng.bytes(1) + content[place + 1 :])
        with contextlib.suppress(InputError):
            table = read_table(path, {})
            assert table.numbers.shape == (len(table.rows), len(table.names))


CURVED_LON, CURVED_LAT = LON + 0.1 * (LAT[:, None] - 50), LAT[:, None] + 0.05 * (LON - 10)


@pytest.mark.parametrize(
    "axes",
    [
        {},
        {"x": ("x", LON + 20, {"axis": "X"}), "y": ("y", LAT + 20, {"axis": "Y"})},  # cut indices
        {"x": ("x", LON, EAST), "y": ("y", LAT, NORTH)},  # nominal degrees
    ],
)
def test_an_ocean_models_grid_has_its_true_places_and_its_own_names(save, axes):
    places = {"nav_lon": ("y x", CURVED_LON, EAST), "nav_lat": ("y x", CURVED_LAT, NORTH)}
    heat = ("y x", CURVED_LON + 100 * CURVED_LAT, {"coordinates": "nav_lon nav_lat"})
    data = rbfgui.read(save({**axes, **places, "heat": heat}), coords=["nav_lon", "nav_lat"])
    assert_placed(data, 12)
    assert data.coord_names == ("nav_lon", "nav_lat")


@pytest.mark.parametrize(("stated", "first"), [("", 50), ("projection_{}_coordinate", 52)])
def test_rows_are_numbered_as_gdal_numbers_them(save, stated, first):
    axes = {k: (k, x, {"standard_name": stated.format(k)}) for k, x in (("x", LON), ("y", LAT))}
    path = save({**axes, "z": ("y x", HEAT, {})})
    assert read_table(path, {}).numbers[0].tolist() == [10, first, 10 + 100 * first]


def test_measurements_that_sound_like_coordinates_are_kept(save):
    stated = {
        "long_wave": {},
        "lat_heat": {"units": "W m-2"},
        "wind": {"units": "degrees_north", "standard_name": "wind_from_direction"},
        "east": {"units": "m"},
        "north": {"units": "m"},
    }
    path = save(AXES | {name: ("lat lon", HEAT, own) for name, own in stated.items()})
    assert read_table(path, {}).names == ["longitude", "latitude", *stated]


@pytest.mark.parametrize(
    ("unit", "step"),
    [
        ("minutes since 2023-03-01_06:00:00", 360),
        ("days since 20230301", 0.5),
        ("days since 2023-03-01 00:00:00 (UTC)", 0.5),
        ("hours since 2023/03/01 00:00", 12),
        ("day as %Y%m%d.%f", 20230301.5),
    ],
)
def test_other_spellings_of_noon_on_1_march(unit, step):
    years = decimal_years(np.array([step], dtype=float), unit, "")
    assert years[0] == pytest.approx(2023 + 59.5 / 365, abs=1e-9)


def test_a_valid_range_in_floats_that_can_only_be_packed(save):
    stored = np.where(HEAT == 5010, 100, 3 * HEAT).astype(np.uint16)
    heat = ("lat lon", stored, {"scale_factor": 0.02, "valid_range": [7500.0, 65535.0]})
    values = rbfgui.read(save({**AXES, "heat": heat})).values
    np.testing.assert_allclose(np.sort(values), 0.06 * HEAT.ravel()[1:])


@pytest.mark.parametrize(
    "earth",
    [{"earth_radius": 6371.229}, {"earth_radius": "6371229"}, {"semi_major_axis": 6371229.0}],
)
def test_ways_to_state_a_sphere(save, earth):
    mapping = {
        "grid_mapping_name": "lambert_conformal_conic",
        "standard_parallel": "25",
        "longitude_of_central_meridian": -95.0,
        "latitude_of_projection_origin": 25.0,
        "false_easting": 100.0,
    }
    axes = {"x": ("x", LON, {"units": "km"}), "y": ("y", LAT[::-1], {"units": "km"})}
    heat = ("y x", HEAT, {"grid_mapping": "cone"})
    table = read_table(save({**axes, "cone": ("", 0, mapping | earth), "heat": heat}), {})
    true = pyproj.Proj("+proj=lcc +lat_1=25 +lat_0=25 +lon_0=-95 +x_0=100000 +R=6371229")
    np.testing.assert_allclose(
        pyproj.Proj(table.crs)(*table.numbers[0, :2], inverse=True), true(1e4, 5.2e4, inverse=True)
    )


def test_a_rotated_pole_with_axes_that_do_not_say_so(save):
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40.0,
        "grid_north_pole_longitude": -170.0,
    }

    def read(x, y, east, north):
        axes = {x: (x, LON - 10, east), y: (y, LAT - 50, north), "pole": ("", 0, pole)}
        return rbfgui.read(save({**axes, "heat": (f"{y} {x}", HEAT, {"grid_mapping": "pole"})}))

    data = read("rlon", "rlat", {}, {})
    np.testing.assert_allclose(data.points[data.values == 5010], [[10, 50]])
    assert not data.doubts and "rotated pole" in read("lon", "lat", EAST, NORTH).doubts[0]


def test_profiles_that_only_mark_their_vertical_axis(save):
    pressure = 10.0 * np.arange(3) + np.arange(4)[:, None]
    variables = {
        "LONGITUDE": ("profile", LON, EAST),
        "LATITUDE": ("profile", [50, 53, 51, 52], NORTH),
        "PRES": ("profile level", pressure, {"axis": "Z"}),
        "TEMP": ("profile level", 20 - pressure / 10, {}),
    }
    data = rbfgui.read(save(variables))
    np.testing.assert_allclose(data.values, 20 - data.points[:, 2] / 10)
    assert len(data.values) == 12


@pytest.mark.parametrize("is_pixels", [0, 1])
def test_an_old_gmt_grid(save, is_pixels):
    margin = np.array([-0.5, 0.5]) * is_pixels
    variables = {
        "x_range": ("side", LON[[0, -1]] + margin, EAST),
        "y_range": ("side", LAT[[0, -1]] + margin, NORTH),
        "dimension": ("side", np.int32([4, 3]), {}),
        "z": ("xysize", HEAT[::-1].ravel(), {"node_offset": np.int32(is_pixels)}),
    }
    assert_placed(rbfgui.read(save(variables, CLASSIC[0])), 12)


@pytest.mark.parametrize(
    ("x", "lon", "code", "in_degrees"),
    [(1, 1, None, True), (1, 0, None, False), (1, 1, 32633, False), (0, 1, 32633, True)],
)
def test_degrees_or_metres_where_there_are_both(save, x, lon, code, in_degrees):
    variables = {
        "x": ("node", x * 1e3 * SITE_LON, {"units": "m"}),
        "y": ("node", x * 1e3 * SITE_LAT, {"units": "m"}),
        "lon": ("node", lon * SITE_LON, EAST),
        "lat": ("node", lon * SITE_LAT, NORTH),
        "heat": ("node", AT_SITES, {}),
    }
    if code:
        variables["crs"] = ("", 0, pyproj.CRS(code).to_cf())
    data = rbfgui.read(save(variables))
    np.testing.assert_allclose(data.points @ [1, 100], AT_SITES * (1 if in_degrees else 1e3))


def test_bytes_that_are_unsigned_by_their_valid_range(save):
    counts = (HEAT % 250).astype(np.uint8)
    heat = ("lat lon", counts.view(I1), {"valid_range": I2([0, 255])})
    values = rbfgui.read(save({**AXES, "heat": heat}, CLASSIC[0])).values
    assert sorted(values) == sorted(counts.ravel()) and values.max() > 127


def test_a_grid_keeps_all_its_columns_and_the_main_one_is_the_value(save):
    described = {"cell_measures": "area: area", "coordinates": "upward", **DAYS}
    path = save(
        AXES
        | {name: ("lat lon", HEAT / 7, {}) for name in ("area", "upward")}
        | {"thaw": ("lat lon", HEAT, described)}
    )
    data = rbfgui.read(path)
    assert data.table.names[2:] == ["area", "thaw", "upward"]
    assert_placed(data, 12)


def test_declared_classes_are_doubted_if_nothing_else_can_be_the_value(save):
    kinds = {"kind": ("lat lon", (HEAT % 97).astype(I1), {"flag_meanings": "wood field town"})}
    assert "codes of classes" in rbfgui.read(save(AXES | kinds)).doubts[0]
    assert not read_table(save(AXES | kinds | {"heat": ("lat lon", HEAT, {})}), {}).doubts


@pytest.mark.parametrize(
    ("axes", "lat", "first_rows"),
    [
        ((EAST, NORTH), LAT, [[13, 50], [13, 51]]),
        (({}, {}), LAT, [[10, 50], [10, 51]]),
        ((EAST, NORTH), np.array([50.0, 51, 55]), [[10, 50], [10, 51]]),
    ],
)
def test_a_transposed_grid_keeps_the_order_of_its_rows(save, axes, lat, first_rows):
    heat = LON + 100 * lat[:, None]
    variables = {"lon": ("lon", LON, axes[0]), "lat": ("lat", lat, axes[1])}
    path = save(variables | {"z": ("lon lat", heat.T, {})})
    assert_placed(data := rbfgui.read(path), 12)
    assert data.points[:2].tolist() == first_rows and "4 by 3" in data.notes[0]
    assert (read_grid(path).values == heat).all()


@pytest.mark.parametrize("is_ragged", [False, True])
def test_a_pressure_is_a_vertical_coordinate(save, is_ragged):
    pressure, dimensions, link = 10.0 * np.arange(3) + np.arange(4)[:, None], "site level", {}
    if is_ragged:
        pressure, dimensions = pressure.ravel(), "obs"
        link = {"count": ("site", [3] * 4, {"sample_dimension": "obs"})}
    measured = {
        "p": (dimensions, pressure, {"units": "decibar"}),
        "temp": (dimensions, 20 - pressure / 10, {"coordinates": "lon lat p"}),
    }
    data = rbfgui.read(save(SITES | link | measured))
    assert data.points.shape == (12, 3)
    np.testing.assert_allclose(data.values, 20 - data.points[:, 2] / 10)


def test_profiles_in_time_whose_levels_differ(save):
    alt = 100.0 * np.arange(3) + np.arange(8).reshape(4, 2, 1)
    variables = {
        "time": ("site profile", np.tile([0, 365], (4, 1)), DAYS),
        "alt": ("site profile z", alt, {"units": "m", "positive": "up"}),
        "temp": ("site profile z", -alt, {"coordinates": "time lon lat alt"}),
    }
    data = rbfgui.read(save(SITES | variables))
    assert data.axis_names[2:] == ("alt", "time") and (data.values == -data.points[:, 2]).all()


def test_the_time_the_level_and_the_direction_are_told(save):
    variables = {
        "time": ("time", [0, 59], DAYS),
        "z": ("z", [0.0, 5], {"units": "m", "positive": "DOWN"}),
        "wavelength": ("", 550.0, {"units": "nm"}),
        "heat": ("time z lat lon", np.tile(HEAT, (2, 2, 1, 1)), {"coordinates": "wavelength"}),
    }
    path = save(AXES | variables)
    told = "All its values are for z 5 m and time 2023-03-01 and wavelength 550 nm."
    assert told in read_table(path, {"band": 4}).notes
    assert "The file says that z counts downward, as a depth does." in read_table(path, {}).notes


def test_a_calendar_of_the_files_own_is_left_as_numbers(save):
    time = ("time", [0, 68], DAYS | {"month_lengths": [34] * 12})
    data = rbfgui.read(save({"time": time, "flow": ("time", [3.0, 4], {})}))
    assert data.points.tolist() == [[0], [68]]


def test_variables_of_one_shape_at_different_places(save):
    other = {"lon2": ("site", SITE_LON + 5, EAST), "lat2": ("site", SITE_LAT, NORTH)}
    other["rain"] = ("site", AT_SITES, {"coordinates": "lon lat"})
    other["snow"] = ("site", AT_SITES + 5, {"coordinates": "lon2 lat2"})
    for name in ("rain", "snow"):
        assert_placed(rbfgui.read(save(SITES | other), value=name), 4)


@pytest.mark.parametrize("stated", ["crs", "crs: lat, lon"])
def test_a_mapping_of_degrees_is_not_applied_to_metres(save, stated):
    sphere = {"semi_major_axis": 6371e3, "inverse_flattening": 0.0}
    variables = {
        "x": ("x", 1e3 * LON, {"units": "m"}),
        "y": ("y", 1e3 * LAT, {"units": "m"}),
        "lon": ("y x", CURVED_LON, EAST),
        "lat": ("y x", CURVED_LAT, NORTH),
        "crs": ("", 0, sphere | {"grid_mapping_name": "latitude_longitude"}),
        "heat": ("y x", CURVED_LON + 100 * CURVED_LAT, {"grid_mapping": stated}),
    }
    assert_placed(data := rbfgui.read(save(variables)), 12)
    assert pyproj.CRS(data.crs).ellipsoid.semi_minor_metre == 6371e3
    del variables["lon"], variables["lat"]
    data = rbfgui.read(save(variables))
    assert data.crs is None and has_kind(data.doubts, "crs")


@pytest.mark.parametrize(
    ("kind", "stated", "proj"),
    [
        ("albers_conical_equal_area", {"standard_parallel": 40.0}, "aea +lat_1=40 +lat_2=40"),
        ("lambert_conformal_conic", {"standard_parallel": 40.0}, "lcc +lat_1=40 +lat_2=40"),
        ("transverse_mercator", {"scale_factor_at_projection_origin": 0.9}, "tmerc +k=0.9"),
        ("polar_stereographic", {"standard_parallel": 71.0}, "stere +lat_ts=-71"),
    ],
)
def test_projections_that_pyproj_alone_would_misplace(save, kind, stated, proj):
    origin = -90.0 if "stere" in kind else 30.0
    mapping = {"longitude_of_projection_origin": 20.0, "latitude_of_projection_origin": origin}
    variables = {name: (name, 1e4 * x, {"units": "m"}) for name, x in (("x", LON), ("y", LAT))}
    variables["crs"] = ("", 0, {"grid_mapping_name": kind} | mapping | stated)
    table = read_table(save(variables | {"heat": ("y x", HEAT, {"grid_mapping": "crs"})}), {})
    true = pyproj.Proj(f"+proj={proj} +lon_0=20 +lat_0={origin} +datum=WGS84")
    found = pyproj.Proj(table.crs)(1e5, 5e5, inverse=True)
    np.testing.assert_allclose(found, true(1e5, 5e5, inverse=True))


def test_the_unit_of_plain_axes_reaches_the_measures(save):
    axes = {name: (name, x, {"units": "kilometers"}) for name, x in (("x", LON), ("y", LAT))}
    data = rbfgui.read(save(axes | {"bed": ("y x", HEAT, {"units": "m"})}))
    ground = Ground.of(data.coordinates)
    assert (ground.unit, ground.height_factor(data.kind)) == ("km", 1e-3)


def test_values_on_polygons_are_refused_by_their_cause(save):
    variables = {
        "x": ("node", SITE_LON, EAST),
        "y": ("node", SITE_LAT, NORTH),
        "count": ("basin", [2, 2], {}),
        "shapes": ("", 0, {"node_count": "count", "node_coordinates": "x y"}),
        "flow": ("basin time", np.eye(2), {"geometry": "shapes"}),
    }
    with pytest.raises(InputError, match="flow belongs to lines or polygons"):
        rbfgui.read(save(variables))
