"""The built-in data sets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.cleaning import clean, counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.formula import FUNCTIONS, VARIABLES, parse_formula
from rbfgui.data.functions import (
    FAULT_LINE,
    fault,
    franke2d,
    franke2d_squared,
    franke3d,
    franke3d_skew,
    franke4d,
    halton,
    quadratic4d,
    radial,
    runge,
)
from rbfgui.data.glacier import download_glacier, find_glacier
from rbfgui.data.reading import read_dataset, rechosen
from rbfgui.numerics.pool import run_chunks

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Sample:
    name: str
    title: str
    summary: str
    dim: int
    """With the default options."""
    parameters: tuple[Parameter, ...]
    build: Callable[[Settings, Progress], Dataset]
    barriers: tuple[Floats, ...] = ()
    """The lines (n, 2) at which its values step. A fit knows of them only if it is given them."""


_COUNT = Parameter(
    "n", "int", 4225, "The number of sites.", low=1, high=limits.MAX_ROWS, label="Sites"
)
_NODES = Parameter(
    "nodes",
    "choice",
    "halton",
    "How the sites are laid out. A grid takes the nearest whole number of sites a side.",
    choices=("halton", "random", "grid"),
)
_NOISE = Parameter(
    "noise",
    "float",
    0.0,
    "The standard deviation of normal noise added to the values.",
    low=0.0,
    high=1e30,
)
_SEED = Parameter("seed", "int", 0, "Which random draw to take.", low=0, high=2**31 - 1)
_TERRAIN = (
    replace(_COUNT, default=20_000),
    Parameter(
        "nodes",
        "choice",
        "random",
        "Spot heights, points along contour lines (at most as many as the lines have), or along "
        "unevenly spaced survey lines.",
        choices=("random", "contours", "lines"),
    ),
    Parameter(
        "interval",
        "float",
        100.0,
        "The height between contour lines, in metres.",
        low=5.0,
        high=500.0,
        applies=lambda settings, dim: settings.get("nodes") == "contours",
    ),
    _NOISE,
    _SEED,
)
_FORMULA = (
    Parameter(
        "formula",
        "text",
        "sin(2x + y) cos(y - 0.3)",
        "A function of x, of x and y, or of x, y and z, written with + - * / ^, pi, e and "
        f"{', '.join(FUNCTIONS)}.",
    ),
    Parameter(
        "domain", "range", [0.0, 1.0], "The least and the greatest x, y and z.", low=-1e9, high=1e9
    ),
    replace(_COUNT, default=100),
    _NODES,
    _NOISE,
    _SEED,
)


def make_sample(name: str, options: Settings, progress: Progress = SILENT) -> Dataset:
    """The sample of this name. `options` are among its `parameters`, or "exclude"."""
    if not isinstance(name, str) or name not in SAMPLES:
        raise unknown("sample", name, SAMPLES)
    sample = SAMPLES[name]
    options = dict(options)
    excluded = options.pop("exclude", None)
    settings = resolve(sample.parameters, options, name)
    size = 24 * (sample.dim + 1) * settings.get("n", 0)
    limits.require_memory(size, f"A sample of {settings.get('n', 0):,} sites", "Lower n.")
    data = sample.build(settings, progress.part(0, 1, f"Making {name}"))
    data = replace(data, name=name, source={"sample": name, "options": settings})
    return data if excluded is None else rechosen(data, {"exclude": excluded})


def _unit_nodes(settings: Settings, dim: int) -> Floats:
    count = settings["n"]
    if settings["nodes"] == "halton":
        return halton(count, dim)
    if settings["nodes"] == "random":
        return np.random.default_rng(settings["seed"]).random((count, dim))
    side = max(round(count ** (1 / dim)), 2)
    axes = np.meshgrid(*[np.linspace(0, 1, side)] * dim, indexing="ij", copy=False)
    return np.stack(axes[::-1], axis=-1).reshape(-1, dim)


def _measured(truth: Function, points: Floats, settings: Settings, progress: Progress) -> Dataset:
    """`truth` at `points`, with the noise that `settings` ask for."""
    parts = run_chunks(lambda a, b: truth(points[a:b]), len(points), 50_000, progress.part(0, 0.8))
    values = np.concatenate(parts)
    if settings["noise"]:
        values += np.random.default_rng([settings["seed"], 1]).normal(
            0, settings["noise"], len(values)
        )
    cleaned = clean(points, values, progress.part(0.8, 1))
    return Dataset(cleaned.points, cleaned.values, cleaned.notes, truth=truth)


def _function_sample(truth: Function, dim: int, title: str, summary: str) -> Sample:
    def build(settings: Settings, progress: Progress) -> Dataset:
        data = _measured(truth, _unit_nodes(settings, dim), settings, progress)
        return data if settings["noise"] else replace(data, function=truth)

    count = replace(_COUNT, default={2: 4225, 3: 32_768, 4: 20_000}[dim])
    parameters = (count, _NODES, _NOISE, _SEED)
    return Sample(truth.__name__, title, summary, dim, parameters, build)


def _runge(settings: Settings, progress: Progress) -> Dataset:
    return _measured(runge, 2 * _unit_nodes(settings, 1) - 1, settings, progress)


def _fault(settings: Settings, progress: Progress) -> Dataset:
    return _measured(fault, _unit_nodes(settings, 2), settings, progress)


def _formula(settings: Settings, progress: Progress) -> Dataset:
    formula = parse_formula(settings["formula"])
    low, high = settings["domain"] or (None, None)
    if low is None or high is None:
        raise InputError('The domain needs both of its ends, such as "-1, 1".')

    def finite(points: Floats) -> Floats:
        values = formula(points)
        if len(lacking := points[~(np.abs(values) < limits.MAX_MAGNITUDE)]):
            place = ", ".join(f"{v} = {x:.6g}" for v, x in zip(VARIABLES, lacking[0], strict=False))
            raise InputError(f"The formula is undefined or huge at {place}. Change the domain.")
        return values

    # Errors are measured between the sites and at the corners too.
    between = _unit_nodes({"n": 41**formula.dim, "nodes": "grid"}, formula.dim)
    finite(low + (high - low) * between)
    points = low + (high - low) * _unit_nodes(settings, formula.dim)
    data = replace(_measured(finite, points, settings, progress), truth=formula)
    is_test_function = (low, high) == (0, 1) and not settings["noise"]
    return replace(data, function=formula) if is_test_function else data


def _cube(settings: Settings, progress: Progress) -> Dataset:
    """Test case 1 of Castrillón-Candás, Li and Eijkhout: a larger draw holds each smaller one."""
    draw = np.random.default_rng(settings["seed"]).random((settings["n"], 4))
    progress.check()
    return Dataset(draw[:, :3].copy(), draw[:, 3].copy())


def _vplane(settings: Settings, progress: Progress) -> Dataset:
    """Their test case 2: the cube's sites, dropped onto two planes that meet at 135°."""
    from scipy.spatial import KDTree  # slow to load

    cube = _cube(settings, progress)
    points = cube.points
    points[:, 2] = np.abs(points[:, 0] - 0.5) * np.tan(np.radians(22.5))
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)

    def has_earlier_twin(start: int, stop: int) -> np.ndarray:
        near = tree.query(points[start:stop], 4, distance_upper_bound=1e-4)[1]
        return near.min(axis=1) < np.arange(start, stop)

    twins = np.concatenate(run_chunks(has_earlier_twin, len(points), 10_000, progress))
    notes = [f"{counted(int(twins.sum()), 'site')} within 1e-4 of another left out."]
    return Dataset(points[~twins], cube.values[~twins], notes if twins.any() else [])


def _survey_lines(count: int, seed: int) -> Floats:
    """Lines across the unit square, on average ten times as far apart as the sites along them."""
    lines = max(round(np.sqrt(count / 10)), 1)
    steps = np.random.default_rng(seed).uniform(1, 4, lines)
    north = (np.cumsum(steps) - steps / 2) / steps.sum()
    line, east = np.divmod((np.arange(count) + 0.5) * lines / count, 1)
    return np.column_stack([east, north[line.astype(int)]])


def _jacksboro(settings: Settings, progress: Progress) -> Dataset:
    from rbfgui.data.terrain import jacksboro  # slow to load

    terrain = jacksboro()
    if settings["nodes"] == "contours":
        points = terrain.contour_points(settings["interval"], settings["n"], progress)
    elif settings["nodes"] == "lines":
        points = _survey_lines(settings["n"], settings["seed"]) * terrain.extent
    else:
        points = _unit_nodes(settings, 2) * terrain.extent
    data = _measured(terrain.height, points, settings, progress)
    return replace(data, coord_names=("east (m)", "north (m)"), value_name="height (m)")


def _glacier(settings: Settings, progress: Progress) -> Dataset:
    path = find_glacier() or download_glacier(progress.part(0, 0.8))
    data = read_dataset(path, {"coords": [0, 1], "value": 2}, progress.part(0.8, 1))
    return replace(data, coord_names=("x", "y"), value_name="height (m)")


def _ant(settings: Settings, progress: Progress) -> Dataset:
    pyvista = find_spec("pyvista")  # importing its examples would load all of VTK
    assert pyvista is not None and pyvista.origin is not None
    return read_dataset(Path(pyvista.origin).parent / "examples" / "ant.ply", {}, progress)


_RANDOM = (replace(_COUNT, default=4000), _SEED)
_RADIAL = "(r² + r⁴) log r, which is not smooth at one corner."
_ALL = (
    _function_sample(franke2d, 2, "Franke's function", "Two hills and a pit: the standard test."),
    _function_sample(franke3d, 3, "Franke's function in 3-D", "A smooth field in the unit cube."),
    _function_sample(franke2d_squared, 2, "Franke, squared ridge", "A test for sparse grids."),
    _function_sample(franke3d_skew, 3, "Franke in 3-D, skewed", "A test for sparse grids."),
    _function_sample(franke4d, 4, "Franke's function in 4-D", "A test for sparse grids."),
    _function_sample(quadratic4d, 4, "Parabolas in 4-D", "256 Π x(1 − x): zero on the faces."),
    _function_sample(radial, 3, "Radial function in 3-D", _RADIAL),
    replace(_function_sample(radial, 4, "Radial function in 4-D", _RADIAL), name="radial4d"),
    Sample(
        "runge",
        "Runge's function",
        "1 / (1 + 25x²) on [−1, 1], where flat kernels ring at the ends.",
        1,
        (replace(_COUNT, default=21), replace(_NODES, default="grid"), _NOISE, _SEED),
        _runge,
    ),
    Sample(
        "fault",
        "Hills with a fault",
        "A step that dies out at a tip. Smooth kernels ring at it, unless it is a barrier.",
        2,
        (replace(_COUNT, default=400), _NODES, _NOISE, _SEED),
        _fault,
        (FAULT_LINE,),
    ),
    Sample("formula", "Your own formula", "Type it in the Sample panel.", 2, _FORMULA, _formula),
    Sample("glacier", "Glacier", "8,338 points on digitized height contours.", 2, (), _glacier),
    Sample(
        "jacksboro",
        "Jacksboro fault",
        "Heights drawn from a real elevation model, 30 km across.",
        2,
        _TERRAIN,
        _jacksboro,
    ),
    Sample("ant", "Ant", "A scanned shape, fitted as a signed distance.", 3, (), _ant),
    Sample("cube", "Random cube", "Random values at random sites in a cube.", 3, _RANDOM, _cube),
    Sample(
        "vplane",
        "V-plane",
        "Random values on two planes: a hard case for iterative solvers.",
        3,
        _RANDOM,
        _vplane,
    ),
)
SAMPLES: dict[str, Sample] = {sample.name: sample for sample in _ALL}
