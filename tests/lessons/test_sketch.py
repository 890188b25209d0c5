from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from rbfgui import InputError
from rbfgui.lessons.sketch import Sketch, dissect
from rbfgui.numerics.kernels import KERNELS


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("kernel", ["gaussian", "thin_plate_spline", "multiquadric"])
def test_the_parts_add_up_to_scipys_fit(dim, kernel):
    sketch = replace(Sketch.starter(dim), given={"kernel": kernel})
    shape, bumps, cardinal = dissect(sketch).charts
    *parts, chosen, total = bumps.series
    line = np.column_stack([total.x, np.full(len(total.x), sketch.points[sketch.chosen, -1])])

    def scipys(values):
        settings = {name: sketch.settings[name] for name in ("kernel", "epsilon", "degree")}
        return RBFInterpolator(sketch.points, values, **settings)(line[:, :dim])

    assert sum(part.y for part in parts) == pytest.approx(scipys(sketch.values), abs=1e-9)
    assert total.y == pytest.approx(scipys(sketch.values), abs=1e-9)
    assert (chosen.y == parts[sketch.chosen].y).all()
    unit = np.eye(len(sketch.values))[sketch.chosen]
    assert cardinal.series[0].y == pytest.approx(scipys(unit), abs=1e-9)
    assert KERNELS[kernel].formula in shape.title


@pytest.mark.parametrize("kernel", KERNELS)
def test_one_site_is_enough_for_any_kernel(kernel):
    sketch = Sketch(np.zeros((1, 2)), np.array([0.5]), {"kernel": kernel}, chosen=0)
    assert dissect(sketch).fitted[0, 0] == pytest.approx(0.5)


def test_sites_stay_in_bounds_apart_and_few():
    sketch = Sketch.starter(1)
    assert sketch.with_site(sketch.points[0], 0.0, 1) is sketch
    moved = sketch.with_site(np.array([7.0]), -9.0, 1)
    assert (moved.points[1, 0], moved.values[1]) == (1, -1)
    full = Sketch(np.linspace(0, 1, 60)[:, None], np.zeros(60))
    with pytest.raises(InputError, match="room for 60"):
        full.with_site(np.array([0.01]), 0.0)
