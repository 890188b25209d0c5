"""What hides, scales and places the cells of a raster; and the systems of LAS files."""

import zipfile

import laspy
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from laspy.vlrs.known import GeoKeyEntryStruct
from rasterio.enums import ColorInterp

import rbfgui
from rbfgui import InputError
from rbfgui.data.reading import read_table
from rbfgui.data.reading.formats import read_grid

CELLS = np.arange(1.0, 13).reshape(3, 4)
SHOWN = CELLS % 3 > 0
PLACE = rasterio.Affine(10, 0, 500_000, 0, -10, 5_000_030)


def created(path, count=1, **options):
    form = {"dtype": "float32", "crs": "EPSG:32633", "transform": PLACE} | options
    return rasterio.open(path, "w", width=4, height=3, count=count, **form)


def assert_cells(path, expected):
    """The table and the grid both hold these cells, which have north first."""
    rows = read_table(path, {}).numbers
    np.testing.assert_array_equal(rows[np.lexsort(rows.T[:2]), 2:3], expected[::-1].reshape(-1, 1))
    grid = read_grid(path)
    np.testing.assert_array_equal(grid.values, expected[::-1])
    assert grid.x[0] == 500_005 and grid.y.tolist() == [5_000_005, 5_000_015, 5_000_025]


@pytest.mark.parametrize("dtype", ["float32", "int16", "uint8"])
def test_an_alpha_band_of_any_type_hides_cells(tmp_path, dtype):
    with created(path := tmp_path / "a.tif", 2, dtype=dtype, nodata=1) as grid:
        grid.colorinterp = ColorInterp.gray, ColorInterp.alpha
        grid.write(np.stack([CELLS * SHOWN, 255 * SHOWN]).astype(dtype))
    data = rbfgui.read(path)
    assert data.table.names[2:] == ["band 1", "alpha"] and data.value_name == "band 1"
    assert_cells(path, np.where(SHOWN & (CELLS != 1), CELLS, np.nan))


@pytest.mark.parametrize("is_inside", [True, False])
def test_a_mask_counts_together_with_no_data(tmp_path, is_inside):
    path = tmp_path / "a.tif"
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=is_inside), created(path, nodata=1) as grid:
        grid.write(CELLS * SHOWN, 1)
        grid.write_mask(SHOWN)
    files = list(tmp_path.iterdir())
    assert len(files) == 2 - is_inside
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    for name in ("a.tif", "a.zip"):
        assert_cells(tmp_path / name, np.where(SHOWN & (CELLS != 1), CELLS, np.nan))


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_an_auxiliary_file_is_read_as_gdal_reads_it(tmp_path, driver):
    with created(path := tmp_path / "a.grid", driver=driver) as grid:
        grid.write(CELLS, 1)
    (beside := tmp_path / "a.grid.aux.xml").write_text(
        f"<PAMDataset><SRS>{pyproj.CRS(25833).to_wkt()}</SRS><PAMRasterBand band='1'>"
        "<NoDataValue>2</NoDataValue><Offset>7</Offset><Scale>0.5</Scale><UnitType>feet</UnitType>"
        "</PAMRasterBand></PAMDataset>"
    )
    with rasterio.open(path) as grid:
        expected = np.where(CELLS == 2, np.nan, grid.read(1)) * grid.scales[0] + grid.offsets[0]
    assert expected[0, 0] == 7.5
    assert_cells(path, expected)
    assert (read_grid(path).crs, read_grid(path).unit) == ("EPSG:25833", "ft")
    beside.write_text("<PAMDataset><PAMRasterBand")
    assert ".aux.xml" in rbfgui.read(path).doubts[0]


def test_units_of_a_band_and_of_a_compound_system(tmp_path):
    with created(path := tmp_path / "a.tif", crs="EPSG:26910+6360") as grid:
        grid.write(CELLS, 1)
    assert read_table(path, {}).units[2] == "US survey foot"
    with created(path, 2) as grid:
        grid.units = "mGal", "nT"
    assert list(read_table(path, {}).units) == ["", "", "mGal", "nT"]


def test_a_template_needs_no_values_and_must_be_a_placed_raster(tmp_path):
    with created(path := tmp_path / "a.tif", nodata=0):
        pass
    grid = read_grid(path, values=False)
    assert grid.transform == PLACE[:6] and grid.values.shape == (3, 4) and grid.is_even
    with created(path, transform=rasterio.Affine(8, 6, 500_000, 6, -8, 5_000_030)):
        pass
    with pytest.raises(InputError, match="rotated"):
        read_grid(path)
    (path := tmp_path / "a.csv").write_text("x,y,z\n1,2,3\n")
    with pytest.raises(InputError, match="not a raster"):
        read_grid(path)


def test_a_raster_in_a_geopackage(tmp_path):
    with created(tmp_path / "a.tif", nodata=-9) as grid:
        grid.write(np.where(SHOWN, CELLS, -9), 1)
    rasterio.shutil.copy(tmp_path / "a.tif", path := tmp_path / "a.gpkg", driver="GPKG")
    assert_cells(path, np.where(SHOWN, CELLS, np.nan))
    assert rbfgui.read(path).crs == "EPSG:32633"


@pytest.mark.parametrize("word", ["null", "NA", "*", "nan", "-1.#IND", "-9.5e3"])
def test_an_esri_grid_may_spell_no_data_as_it_likes(tmp_path, word):
    header = f"ncols 4\nnrows 3\nxllcorner 5e5\nyllcorner 5e6\ncellsize 10\nNODATA_value {word}\n"
    rows = np.where(SHOWN, CELLS.astype(str), word)
    (path := tmp_path / "a.asc").write_text(header + "\n".join(map(" ".join, rows)))
    assert_cells(path, np.where(SHOWN, CELLS, np.nan))


def save_cloud(path, keys):
    header = laspy.LasHeader(point_format=1, version="1.2")
    header.add_extra_dim(laspy.ExtraBytesParams("depth", "i2", no_data=[-1]))
    header.vlrs.append(directory := laspy.vlrs.known.GeoKeyDirectoryVlr())
    directory.geo_keys = [GeoKeyEntryStruct(key, 0, 1, value) for key, value in keys.items()]
    directory.geo_keys_header.number_of_keys = len(keys)
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = CELLS
    cloud.depth = [4, -1, 0, 2]
    cloud.write(path)
    return read_table(path, {})


def test_a_key_changes_the_unit_of_a_las_files_code(tmp_path):
    table = save_cloud(
        tmp_path / "a.las", {1024: 1, 3072: 32119, 3076: 9003, 4096: 5703, 4099: 9003}
    )
    in_metres = np.array([2.1e6, 7.4e5]) * 1200 / 3937
    expected = pyproj.Proj("EPSG:32119")(*in_metres, inverse=True)
    assert pyproj.Proj(table.crs)(2.1e6, 7.4e5, inverse=True) == pytest.approx(expected, abs=1e-8)
    assert table.units[2] == "US survey foot"
    np.testing.assert_array_equal(table.numbers[:, -1], [4, np.nan, 0, 2])


@pytest.mark.parametrize(
    ("keys", "crs", "units"),
    [
        ({3072: 26910, 4096: 5703, 0: 0}, "EPSG:26910", ["", "", "m"]),
        ({1024: 1, 3076: 9002, 4099: 9002}, None, ["ft"] * 3),
    ],
)
def test_other_keys_of_a_las_file(tmp_path, keys, crs, units):
    table = save_cloud(tmp_path / "a.las", keys)
    assert (table.crs, list(table.units[:3])) == (crs, units)


def test_a_projection_that_a_las_file_spells_out_is_not_taken_for_degrees(tmp_path):
    keys = {1024: 1, 2048: 4269, 3072: 32767, 3074: 16010, 3076: 9001}  # UTM zone 10 on NAD83
    found = pyproj.Proj(save_cloud(tmp_path / "a.las", keys).crs)
    assert found(-122, 45) == pytest.approx(pyproj.Proj("EPSG:26910")(-122, 45))


def test_a_palette_and_a_scale_that_is_only_mentioned_are_doubted(tmp_path):
    with created(path := tmp_path / "a.tif", dtype="uint8") as grid:
        grid.write(CELLS.astype("uint8"), 1)
        grid.write_colormap(1, {k: (20 * k, 0, 0, 255) for k in range(13)})
    assert "table of colours" in rbfgui.read(path).doubts[0]
    with created(path, dtype="int16") as grid:
        grid.write(CELLS.astype("int16"), 1)
        grid.update_tags(1, scale_factor="0.01")
    assert "scale_factor of 0.01" in rbfgui.read(path).doubts[0]


def test_a_point_cloud_in_a_zip_with_its_prj(tmp_path):
    cloud = laspy.LasData(laspy.LasHeader(version="1.2", point_format=0))
    cloud.x, cloud.y, cloud.z = CELLS
    cloud.write(tmp_path / "a.las")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(tmp_path / "a.las", "a.las")
        archive.writestr("a.prj", pyproj.CRS(26911).to_wkt("WKT1_ESRI"))
    table = read_table(tmp_path / "a.zip", {})
    assert table.crs == "EPSG:26911" and (table.numbers[:, :3] == CELLS.T).all()
