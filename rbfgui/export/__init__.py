"""Writing a fit for other programs: in float64 and the data's own coordinates, and atomically.

VTK, GDAL and matplotlib are loaded only by the formats that need them.
"""

from collections.abc import Callable

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, check_output
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Rows
from rbfgui.data.dataset import Dataset
from rbfgui.export import points, printing, products
from rbfgui.export.formats import FILLED_SUFFIXES, FORMATS
from rbfgui.export.job import ExportJob, sites_of
from rbfgui.export.region import Region
from rbfgui.export.request import WHATS, Request, checked_suffix, suffixes_for
from rbfgui.fitting import Fit
from rbfgui.measuring.bases import require_comparable
from rbfgui.scene.display import why_no_error_map

__all__ = ["FORMATS", "WHATS", "Request", "check_request", "export", "formats_for"]

_WRITERS: dict[str, Callable[[ExportJob, Progress], Rows]] = {
    "grid": products.write_grid,
    "isosurface": products.write_isosurfaces,
    "contours": products.write_contour_lines,
    "structure": products.write_structure,
    "points": points.write_points,
    "map": printing.write_printed,
    "profile": printing.write_along_line,
    "section": printing.write_printed,
}


def formats_for(fit: Fit, what: str) -> list[str]:
    """The suffixes that can hold `what` of this fit, the usual one first; none if it has none."""
    if what == "structure":
        from rbfgui.scene.outlines import structure_of

        if structure_of(fit) is None:
            return []
    return list(suffixes_for(what, fit.dim))


def check_request(data: Dataset, fit: Fit | None, path: PathLike | None, request: Request) -> None:
    """Refuse what cannot be written; without a `fit`, all that can be told before fitting."""
    suffix = checked_suffix(path, request.what, data.dim) if path else ""
    rules = request.blanking
    if request.what in ("grid", "isosurface", "contours", "map") and (fit or len(data.values)):
        region = Region.of(fit, data, rules)
        region.fixed(request)
        if request.template:
            request.template.require_overlap(data.coordinates, region.covered)
        region.grid(request, suffix)
    if request.template and path:
        check_output(path, request.template.path)
    if request.filled and request.what == "contours" and suffix not in ("", *FILLED_SUFFIXES):
        raise InputError(f"Filled contours are written to {' or '.join(FILLED_SUFFIXES)}.")
    if request.quantile is not None and not 0 < request.quantile < 1:
        raise InputError(
            f"A quantile lies between 0 and 1, such as 0.95 for 95 %, not {request.quantile:g}."
        )
    if data.dim != 2 and {"slope", "aspect"} & {*request.arrays}:
        raise InputError(f"Slope and aspect are for 2-D fits, and this is {data.dim}-D.")
    if not len(data.values) and (rules.hull or rules.within):
        raise InputError(
            "This model holds no sites, which blanking by their hull or distance needs. "
            "Fit the data again, or blank by a polygon or the standard error."
        )
    if rules.inside and data.dim < 2:
        raise InputError("A polygon needs two axes, and these data have one. Leave it out.")
    if request.minus and (request.what not in ("grid", "map") or request.arrays or data.dim != 2):
        raise InputError(
            "A difference of two fits is written as a 2-D grid or map, such as .tif or .pdf, with "
            "no other arrays."
        )
    shown = request.display if request.what == "section" else None
    if shown and (shown.view == "error" or shown.quantity != "value"):
        raise InputError(
            "A section shows the values only. For other arrays write a grid, such as .vti."
        )
    if fit is not None:
        _check_fit(data, fit, request)


def _check_fit(data: Dataset, fit: Fit, request: Request) -> None:
    if request.what not in ("points", "structure"):
        fit.require_columns()
    if request.minus:
        if request.minus.dim != fit.dim:
            raise InputError(f"The base is {request.minus.dim}-D, and the fit is {fit.dim}-D.")
        require_comparable(fit, request.minus)
        request.minus.require_columns()
    if "std" in request.arrays or request.blanking.max_std:
        fit.std(fit.bounds[:0])  # which says why, if it has none
    if request.above is not None:
        fit.probability_above(fit.bounds[:0], request.above)
    if request.quantile is not None:
        fit.quantile(fit.bounds[:0], request.quantile)
    if fit.kind.is_cyclic and request.filled:
        raise InputError("Directions come round, so they have no filled contours. Write lines.")
    shown = request.display if request.what == "map" else None
    if shown and shown.view == "error" and (why := why_no_error_map(shown.error_map, data, fit)):
        raise InputError(f"There is no error map “{shown.error_map}”. {why}")
    if fit.kind.is_cyclic and request.closed:
        raise InputError("Directions enclose no solid. Leave the isosurfaces open.")


def export(
    fit: Fit, data: Dataset | None, path: PathLike, request: Request, progress: Progress = SILENT
) -> Rows:
    """Write what `request` asks for, in the suffix's format, and say what was written."""
    data = sites_of(fit, data)
    check_request(data, fit, path, request)
    return write_job(ExportJob.of(fit, data, path, request), progress)


def write_job(job: ExportJob, progress: Progress) -> Rows:
    return _WRITERS[job.request.what](job, progress)
