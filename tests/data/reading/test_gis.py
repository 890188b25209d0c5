"""Grids, features and point clouds, written here by their own libraries or by hand."""

import http.server
import json
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import laspy
import netCDF4
import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
from scipy.io import netcdf_file

import rbfgui
from rbfgui import InputError
from rbfgui.data.reading import read_points

UTM = "EPSG:32633"
X, Y = 451_005.0 + 10 * np.arange(40), 5_846_925.125 + 10 * np.arange(30)
HEIGHTS = np.add.outer(np.arange(30.0) ** 2, np.arange(40) / 2)
NODES = np.column_stack([*(x.ravel() for x in np.meshgrid(X, Y)), HEIGHTS.ravel()])
RASTERS = {"a.tif": "GTiff", "6.grd": "GSBG", "7.grd": "GS7BG", "a.nc": "netCDF", "4.nc": "netCDF"}
VECTORS = {"a.geojson": "GeoJSON", "a.shp": "ESRI Shapefile", "a.gpkg": "GPKG", "a.dxf": "DXF"}
CLOUDS = ("a.las", "a.laz")


def rows_of(data):
    rows = np.column_stack([data.points, data.values])
    return rows[np.lexsort(rows.T[:2])]


def save_features(path, shapes, crs=UTM, layer=None, **fields):
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        list(fields.values()),
        list(fields),
        driver=VECTORS[f"a{path.suffix}"],
        geometry_type="Unknown",
        crs=crs,
        layer=layer,
    )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gis")
    place = rasterio.Affine(10, 0, X[0] - 5, 0, -10, Y[-1] + 5)
    form = {"width": 40, "height": 30, "count": 1, "dtype": "float32", "nodata": -1}
    with rasterio.open(folder / "a.tif", "w", crs=UTM, transform=place, **form) as grid:
        grid.write(np.where(HEIGHTS == 0, -1, HEIGHTS)[::-1], 1)
    for name, driver in list(RASTERS.items())[1:]:
        options = {"FORMAT": "NC4"} if name == "4.nc" else {}
        if driver == "GS7BG":  # GDAL 3.12 cannot copy a grid that is not square into this format
            form["nodata"] = blank = 1.701410009187828e38
            with rasterio.open(
                folder / name, "w", driver, crs=UTM, transform=place, **form
            ) as grid:
                grid.write(np.where(HEIGHTS == 0, blank, HEIGHTS)[::-1], 1)
        else:
            rasterio.shutil.copy(folder / "a.tif", folder / name, driver=driver, **options)
    for name in list(VECTORS)[:3]:
        save_features(folder / name, shapely.points(NODES[1:, :2]), elev=NODES[1:, 2].copy())
    save_features(folder / "a.dxf", shapely.points(NODES[1:]))
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.125] * 3, [451_000, 5_846_000, 0]
    header.add_crs(pyproj.CRS(UTM))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = NODES.T
    cloud.withheld, cloud.classification = NODES[:, 2] == 0, np.where(NODES[:, 0] > X[9], 2, 5)
    for name in CLOUDS:
        cloud.write(folder / name)
    return folder


@pytest.mark.parametrize("name", [*RASTERS, *VECTORS, *CLOUDS])
def test_every_format_gives_the_same_sites_and_its_system(files, name):
    data = rbfgui.read(files / name)
    np.testing.assert_array_equal(rows_of(data), NODES[1:])
    assert data.crs == UTM  # which a drawing has in its .prj file, and a Surfer grid in .aux.xml
    assert len(data.doubts) == (name in CLOUDS)


@pytest.mark.parametrize("name", [*RASTERS, *VECTORS, *CLOUDS, "a.dbf", "a.shx"])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.97])
def test_a_file_that_is_cut_short_is_refused(files, tmp_path, name, share, capfd):
    for file in files.glob("a.[sdp][hbr]?"):
        (tmp_path / file.name).write_bytes(file.read_bytes())
    content = (files / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError):
        rbfgui.read(tmp_path / name.replace("dbf", "shp").replace("shx", "shp"))
    assert not capfd.readouterr().err


def test_classes_of_a_point_cloud(files):
    assert "--classes 2" in rbfgui.read(files / "a.laz").doubts[0]
    ground = rbfgui.read(files / "a.laz", classes=[2])
    np.testing.assert_array_equal(rows_of(ground), NODES[NODES[:, 0] > X[9]])
    assert "299 points of other classes" in " ".join(ground.notes) and not ground.doubts
    assert ground.rows[0] == 11
    with pytest.raises(InputError, match=r"Choose from 2 \(ground, 900\)"):
        rbfgui.read(files / "a.las", classes=9)


def test_a_zipped_shapefile(files, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(files / f"a.{suffix}", f"survey/A.{suffix.upper()}")
    data = rbfgui.read(tmp_path / "a.zip")
    assert (data.value_name, data.crs, len(data.values)) == ("elev", UTM, 1199)


def test_a_turned_and_scaled_geotiff_with_its_errors(tmp_path):
    form = {"width": 2, "height": 1, "count": 2, "dtype": "int16"}
    turned = rasterio.Affine(0, 2, 100, 4, 0, 10)
    with rasterio.open(tmp_path / "a.tif", "w", transform=turned, **form) as grid:
        grid.write(np.array([[[10, 20]], [[1, 2]]]))
        grid.descriptions, grid.scales, grid.offsets = ("depth", "std"), (0.5, 1), (100, 0)
    data = rbfgui.read(tmp_path / "a.tif", errors="std")
    assert rows_of(data).tolist() == [[101, 12, 105], [101, 16, 110]]
    assert data.errors.tolist() == [1, 2]


def test_netcdf_with_uneven_axes_and_times(tmp_path):
    heat = np.arange(24.0).reshape(2, 3, 4)
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, steps in {"time": [0, 365], "lat": [0, 1, 50], "lon": [0, 1, 3, 90]}.items():
            file.createDimension(name, len(steps))
            file.createVariable(name, "d", [name])[:] = steps
        file.variables["time"].units = "days since 2023-1-1 00:00"
        file.createVariable("heat", "d", ["time", "lat", "lon"])[:] = heat
        file.createVariable("ground", "d", ["lat", "lon"])[:] = -heat[0]
    data = rbfgui.read(tmp_path / "a.nc")
    assert data.points[data.values == 21].tolist() == [[1, 50, 2024]]
    assert [axis.kind for axis in data.coordinates.axes] == ["longitude", "latitude", "date"]
    assert "ground" in " ".join(data.notes) and "--band" in data.doubts[0]
    assert rbfgui.read(tmp_path / "a.nc", band=2).values.tolist() == list(range(12, 24))
    assert rbfgui.read(tmp_path / "a.nc", value="ground").values.min() == -11


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("has_units", [False, True])
@pytest.mark.parametrize("is_classic", [False, True])
@pytest.mark.parametrize("lat", [[50, 51], [52, 51, 50], [50, 51.04, 52, 53], [50, 51, 57, 58]])
def test_netcdf_gives_the_files_own_coordinates(tmp_path, order, has_units, is_classic, lat):
    axes = {"lon": np.arange(240.0, 243), "lat": np.array(lat, float)}
    heights = axes["lon"] + 100 * axes["lat"][:, None]
    form = "NETCDF3_CLASSIC" if is_classic else "NETCDF4"
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=form) as file:
        for (name, steps), unit in zip(axes.items(), ("east", "north"), strict=True):
            file.createDimension(name, len(steps))
            file.createVariable(name, "d", [name])[:] = steps
            if has_units:
                file.variables[name].units = f"degrees_{unit}"
        file.createVariable("z", "d", order)[:] = heights if order[0] == "lat" else heights.T
    data = rbfgui.read(tmp_path / "a.nc")
    assert len(data.values) == heights.size and data.coordinates.degrees == [0, 1]
    np.testing.assert_allclose(data.points @ [1, 100], data.values)


def test_contours_in_one_of_several_layers(tmp_path):
    lines = shapely.linestrings([[[0, 0], [1, 0], [2, 1]], [[0, 5], [1, 5], [2, 6]]])
    save_features(tmp_path / "a.gpkg", lines, layer="contours", length=X[:2], ELEV=Y[:2])
    save_features(tmp_path / "a.gpkg", shapely.points([[7, 7]]), layer="wells", head=X[:1])
    data = rbfgui.read(tmp_path / "a.gpkg")
    assert data.values.tolist() == np.repeat(Y[:2], 3).tolist() and "--layer" in data.doubts[0]
    assert rbfgui.read(tmp_path / "a.gpkg", layer="wells").points.tolist() == [[7, 7]]


def test_a_drawing_leaves_out_its_lettering_and_doubts_its_frame(tmp_path):
    entities = [
        "LWPOLYLINE 8 contours 38 120 90 2 10 0 20 0 10 5 20 1",
        "POINT 8 spots 10 2 20 2 30 125",
        "TEXT 8 contours 10 3 20 3 30 0 1 120m",
        "LINE 8 frame 10 -9 20 -9 30 0 11 9 21 -9 31 0",
    ]
    words = f"0 SECTION 2 ENTITIES 0 {' 0 '.join(entities)} 0 ENDSEC 0 EOF".split()
    (path := tmp_path / "a.dxf").write_text("999\nby hand\n" + "\n".join(words) + "\n")
    data = rbfgui.read(path)
    assert len(data.values) == 5 and "frame is at height 0" in data.doubts[0]
    assert rows_of(rbfgui.read(path, layer="contours")).tolist() == [[0, 0, 120], [5, 1, 120]]


def geojson(*places, **members):
    features = [
        {
            "type": "Feature",
            "properties": {"name": "a", "elev": str(k)},
            "geometry": place and {"type": "Point", "coordinates": place},
        }
        for k, place in enumerate(places)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def test_geojson_is_in_degrees_and_is_moved_to_the_data(files, tmp_path):
    (path := tmp_path / "a.json").write_text(geojson([15, 0], None, [16, 1]))
    data = rbfgui.read(path)
    assert (data.axis_names, data.values.tolist()) == (("longitude", "latitude"), [0, 2])
    moved = read_points(path, rbfgui.read(files / "a.tif"))
    np.testing.assert_allclose(moved[:2], [[500_000, 0], [np.nan, np.nan]], atol=1e-6)


@pytest.fixture
def server():
    """The address of a loopback server, and the connections that it has had."""
    connections = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle(self):
            connections.append(self.client_address)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        thread = threading.Thread(target=own.serve_forever, args=(0.01,))
        thread.start()
        yield f"http://127.0.0.1:{own.server_port}/a", connections
        own.shutdown()
        thread.join()


def test_no_file_makes_us_connect_to_an_address(files, tmp_path, server, monkeypatch):
    address, connections = server
    monkeypatch.setenv("no_proxy", "*")
    linked = geojson([1, 2], [3, 4], crs={"type": "link", "properties": {"href": address}})
    grid = (
        '<VRTDataset rasterXSize="40" rasterYSize="30"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">'
        '2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>'
        f"/vsicurl/{address}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    layer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="entities"><SrcDataSource>{address}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    readable = {
        "link.geojson": linked.encode(),
        "escaped.geojson": linked.replace("link", "\\u006cink").encode(),
        "comment.dxf": f"999\n{layer}\n".encode() + (files / "a.dxf").read_bytes(),
        "masked.tif": (files / "a.tif").read_bytes(),
        "linked.kml": (
            f'<!DOCTYPE kml SYSTEM "{address}"><kml><NetworkLink><Link><href>{address}</href>'
            f"</Link></NetworkLink><Placemark><styleUrl>{address}#a</styleUrl><LineString>"
            "<coordinates>1,2,3 4,5,6</coordinates></LineString></Placemark></kml>"
        ).encode(),
        "linked.gpx": (
            f'<!DOCTYPE gpx SYSTEM "{address}"><gpx><wpt lat="1" lon="2"><ele>3</ele></wpt>'
            f'<wpt lat="4" lon="5"><ele>6</ele><link href="{address}"/></wpt></gpx>'
        ).encode(),
    }
    (tmp_path / "masked.tif.aux.xml").write_text(
        f'<PAMDataset><SRS>{address}</SRS><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">'
        f"/vsicurl/{address}</MDI></Metadata></PAMDataset>"
    )
    (tmp_path / "masked.tif.msk").write_text(grid)
    for name, content in readable.items():
        (tmp_path / name).write_bytes(content)
        assert len(rbfgui.read(tmp_path / name).values) > 1
    for name, text in {"b.tif": grid, "b.nc": grid, "b.gpkg": layer, "b.shp": layer}.items():
        (tmp_path / name).write_text(text)
        with pytest.raises(InputError, match="VRT"):
            rbfgui.read(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    if sys.platform != "win32":  # where a file's own name can be spelt as an address
        Path(f"{address}.nc").parent.mkdir(parents=True)
        Path(f"{address}.nc").write_bytes((files / "a.nc").read_bytes())
        assert len(rbfgui.read(f"{address}.nc").values) > 1
    paths = [{"path": path} for path in (f"/vsicurl/{address}.tif", f"{address}/absent.nc")]
    for options in (*paths, {"path": files / "a.tif", "crs": address}):
        with pytest.raises(InputError):
            rbfgui.read(**options)
    assert connections == []
    pyogrio.read_info(tmp_path / "link.geojson")  # as GDAL does when left to itself
    assert connections


def test_a_csv_file_loads_no_large_library(tmp_path):
    rows = "".join(f"P{k},{k % 211 / 9},{k // 211 / 9},{k % 7}.5\n" for k in range(40_000))
    (path := tmp_path / "a.csv").write_text("name,lon,lat,v\n" + rows)
    program = "import rbfgui, sys; rbfgui.read(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program, path], capture_output=True, text=True, check=True
    ).stdout.split()
    large = [
        "rasterio",
        "pyogrio",
        "pyproj",
        "shapely",
        "laspy",
        "lazrs",
        "netCDF4",
        "cftime",
        "ezdxf",
        "python_calamine",
        "numba",
        "vtkmodules",
        "scipy.spatial",
    ]
    assert not set(large) & set(loaded)
