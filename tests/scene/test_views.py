import numpy as np
import pytest
from scipy.spatial import Delaunay

import rbfgui
from rbfgui.charts import Chart
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset, method_choices, refusal_of
from rbfgui.methods.base.subdivision import Boxes
from rbfgui.numerics.tree import build_tree
from rbfgui.scene.display import Display
from rbfgui.scene.hull import Hull
from rbfgui.scene.outlines import solid_cells
from rbfgui.scene.views import draw
from rbfgui.scene.views.subject import Subject

RNG = np.random.default_rng(0)
DATA = {
    "curve": rbfgui.sample("runge"),
    "surface": rbfgui.sample("franke2d", n=200),
    "volume": rbfgui.sample("franke3d", n=200, noise=1e-3),
    "4-D": rbfgui.sample("franke4d", n=200),
    "one site": Dataset(np.array([[3.0, 4.0]]), np.array([5.0])),
    "constant on a line": Dataset(np.outer(np.arange(9.0), [1, 1]), np.ones(9)),
    "coplanar": Dataset(np.c_[RNG.random((40, 2)), np.zeros(40)], RNG.random(40)),
}
DISPLAYS = [
    {"slices": "all", "shells": 2},
    *({"view": "error", "error_map": kind} for kind in ("true", "residuals", "power")),
    {"view": "structure"},
    {"view": "structure", "clip": 0.5, "by_residual": True, "sub_grid": 0},
    {"view": "structure", "box": 0},
    {"view": "compare"},
    {"view": "compare", "difference": True},
]


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, m) for name in DATA for m in method_choices()[1:] if not refusal_of(m, DATA[name])],
)
def test_every_view_of_every_method_can_be_drawn(name, method):
    data = DATA[name]
    fit = fit_dataset(data, method, {"level": 2} if method == "sparse-grid" else {})
    for changes in DISPLAYS:
        subject = Subject(data, fit, Display.suited_to(data).changed(changes), fine=False)
        drawing = draw(subject, subject)
        if isinstance(drawing, Chart):
            assert np.isfinite(drawing.series[0].y).any()
            continue
        for picture in drawing:
            assert any(layer.mesh.n_points for layer in picture.layers) or picture.caption
            assert all(np.isfinite(layer.mesh.points).all() for layer in picture.layers)
            assert picture.scale is None or picture.scale.low < picture.scale.high


def test_a_surface_is_blanked_at_the_hull_and_keeps_map_coordinates():
    corners = np.array([[0, 0], [100, 0], [0, 100.0], [20, 20]]) + np.array([3e5, 5846925.125])
    data = Dataset(corners, corners[:, 0] - 3e5)
    (picture,) = draw(Subject(data, fit_dataset(data, "dense", {}), Display()))
    x, y, value = (picture.axes.locate(picture.layers[0].mesh.points) - [*corners[0], 0]).T
    assert (x + y).max() == pytest.approx(100, abs=1e-4)
    np.testing.assert_allclose(value, x, atol=1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_hull_agrees_with_a_triangulation(dim):
    points, x = RNG.normal(size=(50, dim)), RNG.normal(size=(500, dim))
    np.testing.assert_array_equal(
        Hull.of(points).excess(x) <= 0, Delaunay(points).find_simplex(x) >= 0
    )
    assert Hull.of(points).excess(points).max() <= 0


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_solid_cells_fill_the_root_exactly(depth):
    boxes = Boxes.of(build_tree(RNG.random((500, 3)) ** 4 * [1, 1, 0.3], 5))
    cells = solid_cells(boxes, depth)
    assert cells.half.prod(axis=1).sum() == pytest.approx(boxes.half[0].prod())
