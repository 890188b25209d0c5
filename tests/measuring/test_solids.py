import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rbfgui.data.coordinates import Coordinates
from rbfgui.data.values import Cyclic
from rbfgui.measuring.solids import solids
from rbfgui.sampling.isosurface import isosurfaces

BOX = np.array([[-1.2, -1.2, 0.0], [1.2, 1.2, 1.2]])


def radius(x, progress):
    return np.linalg.norm(x, axis=1)


def assert_closed(mesh):
    """Each edge is run once in each direction, also after merging points by position."""
    _, merged = np.unique(mesh.points, axis=0, return_inverse=True)
    faces = merged.ravel()[mesh.regular_faces]
    edges = np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])
    assert len(np.unique(edges, axis=0)) == len(edges)
    np.testing.assert_array_equal(np.unique(edges, axis=0), np.unique(edges[:, ::-1], axis=0))


@pytest.mark.parametrize(("sign", "side"), [(1, "below"), (-1, "above")])
def test_a_half_ball_is_closed_and_has_its_volume_and_area(sign, side):
    (ball,) = solids(lambda x, p: sign * radius(x, p), BOX, [sign * 1.0], 40)
    assert_closed(ball.mesh)
    assert ball.side == side and ball.mesh.n_open_edges == 0 and ball.mesh.points[:, 2].min() == 0
    assert ball.volume == pytest.approx(2 * np.pi / 3, rel=0.005)
    assert ball.area == pytest.approx(3 * np.pi, rel=0.005)


def test_the_two_sides_fill_the_box_even_at_map_coordinates():
    origin = np.array([512000.25, 5846925.125, 100])
    parts = [
        solids(lambda x, p: radius(x - origin, p), BOX + origin, [1.3], 16, side=side)[0]
        for side in ("below", "above")
    ]
    assert parts[0].volume + parts[1].volume == pytest.approx(2.4 * 2.4 * 1.2, rel=1e-3)


def test_a_level_that_is_never_met_gives_the_box_or_nothing():
    whole, none = (solids(radius, BOX, [9], 8, side=side)[0] for side in ("below", "above"))
    assert (whole.volume, whole.area) == pytest.approx((6.912, 23.04))
    assert none.volume == none.mesh.n_cells == 0


def test_it_closes_at_the_blanking_too():
    (part,) = solids(radius, BOX, [1.0], 40, excess=lambda x, _: 50 * (0.013 - x[:, 0]))
    assert_closed(part.mesh)
    height = 1 - 0.013
    assert part.volume == pytest.approx(np.pi * height**2 * (3 - height) / 6, rel=0.01)


def test_degrees_are_measured_in_metres():
    box = np.array([[10, 59.99, 0], [10.02, 60.01, 100]])
    own = Coordinates.of_file(["lon", "lat", "z"], box, (0, 1))
    (slab,) = solids(lambda x, _: x[:, 2], box, [33.0], 8, side="below", coordinates=own)
    assert slab.volume == pytest.approx(0.02 * 55_800 * 0.02 * 111_412 * 33, rel=1e-3)
    assert "m³" in slab.summary


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_any_field_gives_closed_solids(seed):
    waves = np.random.default_rng(seed).normal(size=(3, 6)) * 5
    (part,) = solids(lambda x, _: np.sin(x @ waves + 1).sum(axis=1), BOX, [0.0], 9)
    assert_closed(part.mesh)
    assert 0 < part.volume < 6.912


def test_directions_have_no_isosurface_along_north():
    (sheet,) = isosurfaces(lambda x, _: 100 * x[:, 0] % 360, BOX, [50], 12, kind=Cyclic(period=360))
    np.testing.assert_allclose(sheet.points[:, 0], 0.5)


def test_a_solid_at_map_coordinates_can_stay_closed_in_32_bits():
    origin = np.array([329_000.0, 7_744_000.0, 0.0])
    (part,) = solids(
        lambda x, _: np.sin((x - origin) / 9).sum(axis=1),
        40 * BOX + origin,
        [0.3],
        20,
        for_32_bits=True,
    )
    part.mesh.points = part.mesh.points.astype(np.float32)
    assert_closed(part.mesh)
