"""Reads a file of lines and points, or a georeferenced image, as an overlay for a data set."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import system_of, transformed
from rbfgui.data.dataset import Dataset
from rbfgui.data.gdal import private_copy, rasterio_offline, stated_crs, unreadable
from rbfgui.data.ground import horizontal_axes
from rbfgui.data.polygons import matched_to_sites, read_polygons
from rbfgui.data.reading.formats import VECTOR_PATTERNS, naming, read_linework
from rbfgui.data.table import printable
from rbfgui.sampling.grid import Grid, solid
from rbfgui.scene.map.overlaying import lines_within, points_within
from rbfgui.scene.overlays import Overlay, joined
from rbfgui.scene.palettes import Pixels

OVERLAY_PATTERNS = (*VECTOR_PATTERNS, "*.bln", "*.tif", "*.tiff", "*.png", "*.jpg", "*.jpeg")

_IMAGE_DRIVERS = {b"II": "GTiff", b"MM": "GTiff", b"\x89P": "PNG", b"\xff\xd8": "JPEG"}
"""By the first two bytes of a file that has one of `_IMAGE_SUFFIXES`."""
_IMAGE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
_OUTLINE_SUFFIXES = (".bln", ".csv", ".txt", ".xy")
_LINE_MARGIN, _IMAGE_MARGIN = 3.0, 0.3
"""How much is kept around the data, as a share of their extent, for a map that is made larger."""
_MOST_PIXELS = 2000
"""Along the longer side of an image that is kept. This fills an A4 page at 200 dpi."""
_WARP_NODES = 65
"""A projection is worked out at this many nodes along each side, and interpolated between."""


def read_overlay(path: PathLike, data: Dataset, progress: Progress = SILENT) -> Overlay:
    """What a file holds in and around the data's box, in the data's coordinates."""
    file = user_path(path)
    if data.dim != 2:
        raise InputError(f"Overlays are drawn on 2-D maps, and these data are {data.dim}-D.")
    name = printable(file.stem, 60)
    if file.suffix.lower() in _IMAGE_SUFFIXES:
        with naming(path):
            return _read_image(file, name, data, progress)
    lines, points, crs = _read_vectors(file, data, progress)
    lines, points = (_placed(each, crs, data.coordinates) for each in (lines, points))
    if (box := _around(data, _LINE_MARGIN)) is not None:
        lines, points = joined(lines_within(lines, box)), points_within(points, box)
    if not (len(lines) or len(points)):
        raise InputError(f"Nothing in {file.name} lies near the data. {_remedy(crs, data)}")
    return Overlay(name, lines=lines, points=points)


def _read_vectors(
    file: Path, data: Dataset, progress: Progress
) -> tuple[Floats, Floats, str | None]:
    """The lines and the points, east first, and their coordinate system."""
    own = data.coordinates
    if file.suffix.lower() in _OUTLINE_SUFFIXES:
        rings = matched_to_sites(read_polygons(file, own, progress), data)
        lines = joined(np.array([*ring, ring[0]]) for ring in rings)
        return lines[:, horizontal_axes(own)], np.empty((0, 2)), None
    found = read_linework(file, progress)
    return joined(found.paths), found.points, found.crs


def _placed(points: Floats, crs: str | None, own: Coordinates) -> Floats:
    """Points that are given east first, in the data's coordinates. Rows of NaN stay."""
    target, known = system_of(own), np.isfinite(points).all(axis=1)
    if crs and target and crs != target and known.any():
        points = points.copy()
        points[known] = transformed(points[known], crs, target)
    points = np.where(np.isfinite(points), points, np.nan)
    points = own.unwrapped(points[:, horizontal_axes(own)])
    if not own.degrees:
        return points
    east = own.degrees[0]  # a line that leaves at one edge of the world must not cross the map
    leaps = np.flatnonzero(np.abs(np.diff(points[:, east])) > own.axes[east].turn / 2)
    return np.insert(points, leaps + 1, np.nan, axis=0)


def _around(data: Dataset, margin: float) -> Floats | None:
    """None for a model that has no sites."""
    if not len(data.values):
        return None
    bounds = solid(data.bounds)
    return bounds + margin * np.ptp(bounds, axis=0).max() * np.array([[-1], [1]])


def _remedy(crs: str | None, data: Dataset) -> str:
    if crs and not system_of(data.coordinates):
        return (
            "The file has a coordinate system and the data have none, so it could not be "
            "converted. State the data's coordinate system."
        )
    if not crs:
        return "The file states no coordinate system, so it must be in that of the data."
    return "Check the coordinate systems of both."


def _read_image(file: Path, name: str, data: Dataset, progress: Progress) -> Overlay:
    try:
        with file.open("rb") as stream:
            driver = _IMAGE_DRIVERS.get(stream.read(2))
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the name.") from None
    if driver is None:
        raise InputError("It is not a TIFF, PNG or JPEG image. Save it as one.")
    with private_copy(file.suffix.lower(), _world_file(file)) as copy, rasterio_offline() as gdal:
        shutil.copyfile(file, copy)
        progress.update(0.2)
        try:
            with gdal.open(copy, driver=driver) as image:
                return _resampled(image, name, data, progress)
        except (gdal.errors.RasterioError, gdal.errors.CRSError) as error:
            raise unreadable(driver, error, str(copy)) from None


def _world_file(file: Path) -> dict[str, bytes]:
    """The file beside an image that says where it lies, under the suffix that GDAL always tries."""
    suffix = file.suffix.lower()
    for own in (f".{suffix[1]}{suffix[-1]}w", f"{suffix}w", ".wld"):
        for beside in (file.with_suffix(own), file.with_suffix(own.upper())):
            if beside.is_file():
                return {".wld": beside.read_bytes()}
    return {}


def _resampled(image: Any, name: str, data: Dataset, progress: Progress) -> Overlay:
    """The part of an open image that is near the data, turned to lie along their axes."""
    if image.transform.is_identity or image.transform.is_degenerate:
        raise InputError(
            "The image does not say where it lies. Save it as a GeoTIFF, or keep its world file "
            "(.tfw, .pgw or .jgw) beside it."
        )
    own, crs = data.coordinates, stated_crs(image.crs and image.crs.to_wkt())
    size = np.array([image.width, image.height])
    nodes = Grid(np.array([[0.0, 0.0], size]), (_WARP_NODES, _WARP_NODES)).nodes()
    covered = _placed(_applied(image.transform, nodes), crs, own)
    bounds = np.array([np.fmin.reduce(covered), np.fmax.reduce(covered)])
    if (box := _around(data, _IMAGE_MARGIN)) is not None:
        bounds = np.clip(bounds, *box)
    missed = InputError(f"The image does not reach the data. {_remedy(crs, data)}")
    if not (bounds[0] < bounds[1]).all():
        raise missed
    warp = Grid(bounds, (_WARP_NODES, _WARP_NODES))
    places, target = warp.nodes()[:, horizontal_axes(own)], system_of(own)
    if crs and target and crs != target:
        places = transformed(places, target, crs)
    with np.errstate(invalid="ignore"):
        cells = _applied(~image.transform, places)
    cells[~np.isfinite(cells)] = np.nan
    first = np.clip(np.floor(np.fmin.reduce(cells)), 0, size)
    last = np.clip(np.ceil(np.fmax.reduce(cells)), 0, size)
    if not (first < last).all():
        raise missed
    counts = np.ceil((last - first) * min(_MOST_PIXELS / (last - first).max(), 1)).astype(int)
    colours = _colours(image, first.astype(int), last.astype(int), counts)
    progress.update(0.7)
    sides = np.ptp(bounds, axis=0)
    shape = np.ceil(min(2 * counts.max(), _MOST_PIXELS) * sides / sides.max()).astype(int)
    x, y = (bounds[0, k] + (np.arange(shape[k]) + 0.5) * sides[k] / shape[k] for k in (0, 1))
    steps = (cells - first) / (last - first) * counts
    i, j = (np.nan_to_num(warp.resampled(steps[:, k], x, y), nan=-1) for k in (0, 1))
    inside = (i >= 0) & (i < counts[0]) & (j >= 0) & (j < counts[1])
    pixels = np.zeros((*inside.shape, 4), np.uint8)
    pixels[inside] = colours[j[inside].astype(np.intp), i[inside].astype(np.intp)]
    return Overlay(name, pixels=pixels, bounds=bounds)


def _applied(affine: Any, points: Floats) -> Floats:
    matrix = np.reshape(affine[:6], (2, 3))
    return points @ matrix[:, :2].T + matrix[:, 2]


def _colours(image: Any, first: np.ndarray, last: np.ndarray, counts: np.ndarray) -> Pixels:
    """A window of an image with so many columns and rows. One band is grey, or has a palette."""
    from rasterio.enums import Resampling

    kinds = [kind.name for kind in image.colorinterp]
    has_palette = kinds[0] == "palette"
    is_colour = len(kinds) - kinds.count("alpha") >= 3
    bands = image.read(
        [1, 2, 3] if is_colour else [1],
        window=((first[1], last[1]), (first[0], last[0])),
        out_shape=(3 if is_colour else 1, counts[1], counts[0]),
        resampling=Resampling.nearest if has_palette else Resampling.average,
        masked=True,
    )
    if has_palette:
        palette = image.colormap(1)
        table = np.array([palette.get(k, (0, 0, 0, 0)) for k in range(max(palette) + 1)], np.uint8)
        return table.take(bands.data[0], axis=0, mode="clip")
    shown = ~(np.ma.getmaskarray(bands) | ~np.isfinite(bands.data)).all(axis=0)
    levels = np.nan_to_num(bands.data.real)
    if levels.dtype != np.uint8 and shown.any():  # such as heights, or a satellite's 16 bits
        low, high = np.quantile(levels[:, shown], [0.01, 0.99])
        levels = 255 * np.clip((levels - low) / (high - low or 1), 0, 1)
    return np.dstack([*np.broadcast_to(levels, (3, *shown.shape)), 255 * shown]).astype(np.uint8)
