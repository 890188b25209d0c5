"""The values of a fit at the points of another file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import WARNING, Rows
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_points
from rbfgui.export import shapes
from rbfgui.export.job import ExportJob
from rbfgui.export.other_columns import as_arrays, numbers_in, other_columns
from rbfgui.export.products import stages
from rbfgui.export.request import Request
from rbfgui.export.shapes import Arrays
from rbfgui.fitting import Fit

_FAR = 0.5
"""A point is far from the data if it is outside their box by this share of a side."""


def write_points(job: ExportJob, progress: Progress) -> Rows:
    points = points_at(job.request, job.data, job.fit, progress.part(0, 0.3))
    known = columns_at(job, job.fit.needed_columns, progress.quiet())
    job.fit.require_columns(known)
    arrays = job.arrays_at(points, progress.part(0.3, 0.7, "Evaluating"), known)
    return write_at_points(job, points, arrays, stages(progress)[1])


def columns_at(job: ExportJob, names: Sequence[str], progress: Progress) -> dict[str, Floats]:
    """Those of the named covariates that the file of points has."""
    assert job.request.at is not None
    return numbers_in(job.request.at, job.data, names, progress) if names else {}


def write_at_points(job: ExportJob, points: Floats, arrays: Arrays, progress: Progress) -> Rows:
    assert job.request.at is not None
    rows = _far_points(job, points[~np.isnan(next(iter(arrays.values())))]) + job.notes
    texts = other_columns(job.request.at, with_extent(job.data, job.fit), progress.quiet())
    if job.suffix != ".csv":
        cloud = shapes.cloud(points, arrays | as_arrays(texts, arrays))
        return rows + job.write_mesh(cloud, progress)
    table = np.column_stack([points, *arrays.values()])
    return rows + job.write_table(list(arrays), [(table, progress)], texts)


def points_at(request: Request, data: Dataset, fit: Fit | None, progress: Progress) -> Floats:
    """A point for each row of the request's file, with NaN where a coordinate is missing."""
    if request.at is None:
        raise InputError("Name the file that holds the points.")
    return read_points(request.at, with_extent(data, fit), progress)


def with_extent(data: Dataset, fit: Fit | None) -> Dataset:
    """For a model without sites, the corners of its box stand in for them."""
    if fit is None or len(data.values):
        return data
    return replace(data, points=fit.bounds * data.coordinates.factors, values=np.zeros(2))


def _far_points(job: ExportJob, points: Floats) -> Rows:
    (lower, upper), own = job.region.bounds, job.fit.coordinates
    points = own.unwrapped(points)
    far = (np.maximum(lower - points, points - upper) > _FAR * (upper - lower)).any(axis=1)
    if not far.any():
        return []
    extent = ", ".join(
        f"{axis.name} {axis.label(low, step)} to {axis.label(high, step)}"
        for axis, low, high, step in zip(
            job.data.coordinates.axes, lower, upper, (upper - lower) / 100, strict=True
        )
    )
    count = f"{far.sum():,} of {len(points):,} points {'lies' if far.sum() == 1 else 'lie'}"
    advice = "The fit only extrapolates there. Check the columns and the coordinate system."
    return [(WARNING, f"{count} far outside the data ({extent}). {advice}")]
