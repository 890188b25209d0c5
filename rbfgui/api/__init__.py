"""The public Python interface. Everything here is promised to keep working."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfgui.api.inputs import one_each
from rbfgui.api.measurements import fit_arrays, fit_whole
from rbfgui.api.model import Model
from rbfgui.core import limits
from rbfgui.core.arrays import Floats, as_points
from rbfgui.core.container import read_container
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Parameter
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_dataset
from rbfgui.data.samples import make_sample
from rbfgui.fitting import Fit, fit_dataset, restore_columns
from rbfgui.methods.base.rbf import EPSILON
from rbfgui.numerics.summation import fast_sum
from rbfgui.numerics.summation.families import kernel_of_order

__all__ = [
    "Dataset",
    "InputError",
    "Model",
    "fit",
    "fit_function",
    "kernel_sum",
    "load",
    "read",
    "sample",
]

_TOL = Parameter("tol", "float", 1e-6, "", low=1e-30, high=1.0)
_DIM = Parameter("dim", "int", 2, "", low=1, high=limits.MAX_DIMENSIONS)


def read(
    path: PathLike,
    coords: Sequence[str | int] | None = None,
    value: str | int | None = None,
    **options: Any,
) -> Dataset:
    """Read a table, grid, vector file, point cloud or scan. Look at the result's `doubts`.

    Parameters
    ----------
    path
        The file, which may be packed.
    coords, value
        The columns, by name or by index from 0. Those left out are guessed.
    errors
        The column of each value's standard error.
    crs
        The coordinate system, such as "EPSG:32633", where the file names none.
    exclude
        Rows of the file to leave out, numbered as the window shows them.
    where
        The rows to keep, such as {"parameter": "nitrate"}. A list keeps several labels, and a
        date keeps its whole year, month or day.
    non_detects
        What results such as <1 and ND count as: "half" of their limit, "limit", "zero", "skip" or
        a number. Without it they count as half, with a doubt.
    locations, join
        A file, or a sheet of the same workbook, with the coordinates of each well or collar. It
        is joined on the column that the two share, or on the one named: "Well", or "Well=Site".
    deviations, dips
        A file or sheet with the depths, azimuths and dips of drillholes; and how the dips are
        counted, where that is in doubt. Intervals are placed in 3-D by minimum curvature.
    add
        Further files to fit with this one, such as ["spots.csv", ("shore.geojson", 0)]. After a
        path may come its column, or a number for all its rows. They are moved into this file's
        coordinate system and unit.
    missing, log, scale_longitude, scan
        The numbers that stand for no data; whether to take log₁₀ of the values; whether to
        multiply longitude by the cosine of the middle latitude; whether x, y, z are a scan.
    delimiter, decimal, encoding, layout, sheet
        These settle a file that is ambiguous; the `InputError` says which is needed.

    Examples
    --------
    >>> import pathlib, rbfgui
    >>> _ = pathlib.Path("wells.csv").write_text("id,x,y,head\\nA,0,0,5\\nB,9,1,6\\nC,2,8,4\\n")
    >>> rbfgui.read("wells.csv", value="head").values
    array([5., 6., 4.])
    """
    return read_dataset(path, {"coords": coords, "value": value, **options})


def sample(name: str, **options: Any) -> Dataset:
    """A built-in data set.

    Parameters
    ----------
    name
        A test function ("franke2d", "franke3d", "runge", "franke4d", …), terrain ("jacksboro",
        "glacier") or a scan ("ant"). An unknown name raises an error that lists them all.
    n, nodes, noise, seed
        For the test functions: the number of sites, their layout ("halton", "random" or "grid"),
        the standard deviation of noise added to the values, and the seed of what is random.

    Examples
    --------
    >>> import rbfgui
    >>> rbfgui.sample("franke2d", n=500, noise=0.01).points.shape
    (500, 2)
    """
    return make_sample(name, options)


def fit(
    points: Dataset | ArrayLike,
    values: ArrayLike | None = None,
    method: str = "auto",
    *,
    errors: ArrayLike | None = None,
    **parameters: Any,
) -> Model:
    """Fit a surface to scattered values.

    An RBF method finds s(x) = Σⱼ wⱼ φ(ε |x − xⱼ|) + p(x) from (K + λI) w + P c = f and Pᵀw = 0,
    as SciPy's `RBFInterpolator` does. Repeated sites are merged and rows with NaN left out;
    `report["notes"]` counts them. Bad input raises `InputError`, and a fit that should not be
    trusted comes with a `RuntimeWarning`.

    Parameters
    ----------
    points
        Shape (N, d) or (..., d), a tuple of d columns, or a DataFrame; columns may be dates. Or a
        `Dataset`, with no `values`: its errors and coordinate system come along, longitude and
        latitude are fitted in true distances, and the model takes the file's coordinates.
    values
        Shape (N,), or (N, k) for k surfaces, each fitted by itself.
    method
        "auto" chooses, and sets whatever you leave open. "kriging" is for surveys, in 1 to 3
        dimensions; "dense" for some thousands of sites; "partition" for millions; "krylov" and
        "hierarchical" for one global spline in 1 to 3 dimensions; "octree" for very many samples
        of a smooth field; "sparse-grid" for 2 to 5 dimensions. "triangles" joins the sites by flat
        triangles, in 1 to 3 dimensions, and never overshoots.
    errors
        Each value's standard error, or one for all. The less sure a value, the less it counts.
    limits
        (least, greatest) possible value; None leaves an end open. A value at a limit stays there.
    period
        For directions: 360 for degrees, say.
    transform
        For skewed values. "log" and "sqrt" fit on that scale and give the median, in the values'
        own unit. "skewed" keeps the surface from going negative and skews the intervals too;
        "auto" and "kriging" take it where it suits, unless you say "none".
    covariates
        What else the values follow: an array (N,) or (N, k), a column's name, the path of a raster
        or a saved model, a `Model`, or a list of these. Each is used if it lowers the held-out
        error. Arrays and columns are needed again as `model(x, covariates=…)`.
    barriers
        Faults and shores, across which nothing is interpolated: a list of lines, each an array
        (n, 2), or a file of lines or polygons. For "auto", "kriging" and "partition", on maps.
    breaklines
        Whether the lines of a vector file hold along their whole length, as is usual on maps.
    kernel
        φ: "linear", "thin_plate_spline", "cubic" or "quintic", which have no shape to tune; or
        "gaussian", "multiquadric", "inverse_multiquadric", "inverse_quadratic", "matern_c0" to
        "matern_c6", or "wendland_c0" to "wendland_c6".
    epsilon
        ε, per unit of length: small is flat and wide, large is peaked.
    degree
        That of the polynomial p, or -1 for none.
    smoothing
        λ, for all points or one for each. 0 passes through every value.
    scale, rotation
        Anisotropy: a length for each axis, and the angles in degrees that turn those axes.
    isolate_suspects
        Whether a gross outlier moves the surface only as far as the next site. It is usual for
        "auto" and "kriging"; every method lists them in `report["suspects"]`.
    distances
        "true" or "degrees", for longitude and latitude.
    **parameters
        A method's own, such as partition's `solver`; `rbfgui fit --help` lists them.

    Examples
    --------
    >>> import numpy as np, rbfgui
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> rain = np.maximum(np.sin(4 * points[:, 0]), 0)
    >>> model = rbfgui.fit(points, rain, limits=(0, None))
    >>> model([[0.4, 0.5], [0.95, 0.5]]).round(1)
    array([1., 0.])
    """
    if isinstance(points, Dataset):
        if isinstance(values, str) and method == "auto":
            method = values
            values = None
        if values is not None:
            raise InputError("A Dataset has its own values. Leave them out, or pass data.points.")
        return _warned_of([fit_whole(points, method, errors, parameters)])
    if values is None:
        raise InputError("Give the values too, or a Dataset from rbfgui.read in place of points.")
    return _warned_of(fit_arrays(points, values, method, errors, parameters))


def fit_function(
    f: Callable[[Floats], ArrayLike], dim: int, level: int = 6, **parameters: Any
) -> Model:
    """Sample a function on a sparse grid in the unit cube, and fit it.

    This is the multilevel sparse kernel interpolation of Georgoulis, Levesley and Subhan.

    Parameters
    ----------
    f
        Maps points (M, dim) to finite values (M,), on the whole closed cube.
    dim
        2 to 5.
    level
        The finest sub-grids have 2^level + 1 nodes along one axis.
    **parameters
        Those of the "sparse-grid" method, such as `kernel`.

    Examples
    --------
    >>> import rbfgui
    >>> model = rbfgui.fit_function(lambda x: x.prod(axis=1), dim=3, level=4)
    >>> model([0.5, 0.5, 0.5]).round(3)
    array([0.125])
    """
    if not callable(f):
        raise InputError(
            "f must be a function from (M, dim) points to M values. For data, use fit."
        )

    def checked(x: Floats) -> Floats:
        values = one_each(f(x.copy()), (len(x),), "results of f", "points")
        if not np.isfinite(values).all():
            where = x[np.argmin(np.isfinite(values))].tolist()
            raise InputError(
                f"f is not finite at {where}. Define it on the whole closed unit cube."
            )
        return values

    unsampled = Dataset(np.empty((0, _DIM.check(dim))), np.empty(0), function=checked)
    return _warned_of([fit_dataset(unsampled, "sparse-grid", {"level": level, **parameters})])


def load(path: PathLike) -> Model:
    """The model in a file that `Model.save`, the window or `rbfgui fit` wrote, in any release.

    Nothing in the file is executed.

    >>> import rbfgui
    >>> rbfgui.fit([0, 1, 2], [1, 3, 5], "dense").save("line.rbf")
    >>> rbfgui.load("line.rbf")([1.5]).round(6)
    array([4.])
    """
    return Model(read_container(path, {"model": restore_columns}))


def kernel_sum(
    centers: ArrayLike,
    weights: ArrayLike,
    targets: ArrayLike,
    kernel: str = "thin_plate_spline",
    epsilon: float = 1.0,
    tol: float = 1e-6,
    order: float | None = None,
) -> Floats:
    """Σⱼ weightsⱼ φ(ε |target − centersⱼ|) at each target, in near-linear time.

    In 1-D this is the multilevel summation of Livne and Wright, and above a fast multipole method.

    Parameters
    ----------
    centers, weights, targets
        Shapes (N, d), (N,) and (M, d), all finite.
    kernel, epsilon
        φ and ε, as for `fit`.
    tol
        Bounds the largest error over the largest result, down to round-off.
    order
        With kernel="duchon", φ is ±r^order, times log r if that is even. With kernel="matern", it
        is the smoothness ν. Above 1-D, an order that no named kernel has is summed directly.

    Examples
    --------
    >>> import rbfgui
    >>> rbfgui.kernel_sum([[0, 0], [3, 0]], [1, 2], [[0, 4]], kernel="cubic").round(6)
    array([314.])
    """
    sources = as_points(centers, "centers")
    x = as_points(targets, "targets", sources.shape[1])
    factors = one_each(weights, (len(sources),), "weights", "centers")
    for name, array in (("centers", sources), ("weights", factors), ("targets", x)):
        if not np.isfinite(array).all():
            raise InputError(f"The {name} hold NaN or infinity. Leave those rows out.")
    settings = kernel_of_order(kernel, order), EPSILON.check(epsilon) or 1.0, _TOL.check(tol)
    return fast_sum(sources, factors, x, *settings) if len(x) and len(sources) else np.zeros(len(x))


def _warned_of(fits: list[Fit]) -> Model:
    for message in dict.fromkeys(text for each in fits for text in each.solution.warnings):
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return Model(fits)
