"""GDAL reads back what we write."""

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from pyproj import CRS
from scipy.io import netcdf_file

import rbfgui
from rbfgui import InputError
from rbfgui.data.functions import halton

pytestmark = pytest.mark.filterwarnings("ignore:You will likely lose", "ignore:Non closed ring")

WEST, SOUTH = 512000.25, 5846925.125
GRID = {"bounds": [WEST, WEST + 120, SOUTH, SOUTH + 90], "spacing": 7.5}
LOCAL = "+proj=tmerc +lon_0=14.25 +k=0.9999 +x_0=500000 +ellps=GRS80 +units=m"


def height(x, y):
    return 7 + 0.5 * (x - WEST) + 0.25 * (y - SOUTH)


def model_of(folder, header, table, **options):
    np.savetxt(folder / "in.csv", table, delimiter=",", header=header, comments="")
    return rbfgui.fit(rbfgui.read(folder / "in.csv", **options), method="dense")


def survey(folder, crs="EPSG:32633"):
    """A plane over a triangle."""
    unit = np.vstack([[[0, 0], [1, 0], [0, 1]], halton(60, 2)])
    x, y = (100 * unit[unit.sum(axis=1) <= 1] + [WEST, SOUTH]).T
    return model_of(folder, "easting,northing,höhe", np.c_[x, y, height(x, y)], crs=crs)


def nodes_of(grid):
    return np.array(grid.xy(*np.indices(grid.shape).reshape(2, -1)))


@pytest.mark.parametrize("suffix", [".tif", ".TIFF", ".nc", ".asc", ".grd"])
@pytest.mark.parametrize("crs", ["EPSG:32633", LOCAL])
def test_grids_keep_their_crs_their_no_data_and_their_northing(tmp_path, suffix, crs):
    survey(tmp_path, crs).export(tmp_path / f"a{suffix}", **GRID)
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(tmp_path / f"a{suffix}") as grid:
        values, (x, y) = grid.read(1, masked=True).ravel(), nodes_of(grid)
        assert (
            CRS(grid.crs).to_dict() == pytest.approx(CRS(crs).to_dict()) and grid.nodata is not None
        )
    assert (x.min(), y.min(), len(x)) == (WEST, SOUTH, 13 * 17)
    np.testing.assert_array_equal(values.mask, x - WEST + y - SOUTH > 100)
    np.testing.assert_allclose(values.compressed(), height(x, y)[~values.mask], atol=1e-7)


def test_the_standard_error_is_a_band_a_variable_or_a_second_file(tmp_path):
    x, y = 100 * halton(50, 2).T
    model = model_of(tmp_path, "x,y,z", np.c_[x, y, np.sin(x / 20) + y / 50])
    for name in ("a.tif", "a.nc", "a.grd"):
        model.export(tmp_path / name, grid=9, std=True)
    with rasterio.open(tmp_path / "a.tif") as grid:
        (values, std), nodes = grid.read(), nodes_of(grid)
        assert grid.descriptions == ("value", "std") and grid.crs is None
    known = ~np.isnan(values.ravel())
    np.testing.assert_allclose(std.ravel()[known], model.std(nodes.T[known]), rtol=1e-6)
    for name in (f'NETCDF:"{tmp_path / "a.nc"}":std', tmp_path / "a-std.grd"):
        with rasterio.open(name) as grid:
            np.testing.assert_array_equal(grid.read(1, masked=True).filled(np.nan), std)


def test_a_volume_as_netcdf(tmp_path):
    points = halton(40, 3)
    rbfgui.fit(points, points @ [1, 10, 100], "dense").export(tmp_path / "a.nc", grid=4)
    with netcdf_file(tmp_path / "a.nc", mmap=False) as file:
        x, y, z, value = (file.variables[name][:] for name in ("x", "y", "z", "value"))
    np.testing.assert_allclose(value, x + 10 * y[:, None] + 100 * z[:, None, None], atol=1e-8)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".dxf"])
@pytest.mark.parametrize("crs", ["EPSG:32633", LOCAL])
def test_contours_keep_their_crs_their_level_and_their_northing(tmp_path, suffix, crs):
    survey(tmp_path, crs).export(tmp_path / f"a{suffix}", iso=[20, 40], **GRID)
    about, _, shapes, fields = pyogrio.raw.read(tmp_path / f"a{suffix}")
    lines = [shapely.get_coordinates(x, include_z=True) for x in shapely.from_wkb(shapes)]
    levels = [line[0, 2] for line in lines] if suffix == ".dxf" else fields[0].tolist()
    named = (tmp_path / "a.prj").read_text() if suffix == ".dxf" else about["crs"]
    assert levels == [20, 40] and CRS(named).to_dict() == pytest.approx(CRS(crs).to_dict())
    for level, (x, y, _) in zip(levels, (line.T for line in lines), strict=True):
        np.testing.assert_allclose(height(x, y), level, atol=1e-6)
        assert y.min() == SOUTH and (x - WEST + y - SOUTH).max() < 100.001
    assert (x - WEST + y - SOUTH).max() > 99.999  # cut at the hull, not at the last whole cell


@pytest.mark.parametrize("coords", [["lon", "lat"], ["lat", "lon"]])
def test_degrees_go_out_east_first(tmp_path, coords):
    lon, lat = (halton(40, 2) * [4, 2] + [10, 60]).T
    model = model_of(tmp_path, "lon,lat,v", np.c_[lon, lat, lon], coords=coords)
    for name in ("a.tif", "a.nc"):
        model.export(tmp_path / name, grid=9)
        with rasterio.open(tmp_path / name) as grid:
            values = grid.read(1, masked=True).ravel()
            np.testing.assert_allclose(
                values.compressed(), nodes_of(grid)[0][~values.mask], atol=0.02
            )
            assert grid.crs.is_geographic
    model.export(tmp_path / "a.geojson", iso=12)
    line = shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.geojson")[2])
    np.testing.assert_allclose(shapely.get_coordinates(line)[:, 0], 12, atol=0.02)


def test_a_northing_chosen_first_misplaces_no_export(tmp_path):
    x, y = (100 * halton(40, 2) + [WEST, SOUTH]).T
    options = {"coords": [1, 0], "crs": "EPSG:32633"}
    model = model_of(tmp_path, "easting,northing,v", np.c_[x, y, height(x, y)], **options)
    for name in ("a.tif", "a.vts"):
        model.export(tmp_path / name, grid=9)
    back = rbfgui.read(tmp_path / "a.tif")
    np.testing.assert_allclose(back.values, height(*back.points.T), atol=1e-5)
    assert rbfgui.read(tmp_path / "a.vts").crs is None


def test_the_prj_of_a_shapefile_is_never_replaced(tmp_path):
    (tmp_path / "a.shp").touch()
    (tmp_path / "a.prj").write_text(old := CRS("EPSG:4326").to_wkt("WKT1_ESRI"))
    with pytest.raises(InputError, match="belongs to a shapefile"):
        survey(tmp_path).export(tmp_path / "a.asc", grid=5)
    assert (tmp_path / "a.prj").read_text() == old and not (tmp_path / "a.asc").exists()


def test_an_isosurface_as_dxf(tmp_path):
    points = halton(40, 3)
    rbfgui.fit(points, points[:, 2], "dense").export(tmp_path / "a.dxf", iso=0.4, grid=5)
    faces = shapely.from_wkb(pyogrio.raw.read(tmp_path / "a.dxf")[2])
    np.testing.assert_allclose(shapely.get_coordinates(faces, include_z=True)[:, 2], 0.4)
    assert shapely.area(faces).sum() == pytest.approx(np.ptp(points, axis=0)[:2].prod())
