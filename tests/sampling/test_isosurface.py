import numpy as np
import pytest
import pyvista
from hypothesis import given
from hypothesis import strategies as st

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Progress
from rbfgui.sampling.isosurface import isosurfaces

BOX = np.array([[-1.0] * 3, [1.0] * 3])


def sphere(x, progress):
    return np.linalg.norm(x, axis=1)


def euler_characteristic(mesh):
    """Asserts that the mesh is closed and oriented: each edge is run once in each direction."""
    faces = mesh.regular_faces
    edges = [(a, b) for i in range(3) for a, b in faces[:, [i, (i + 1) % 3]].tolist()]
    assert len(set(edges)) == len(edges)
    assert set(edges) == {(b, a) for a, b in edges}
    return mesh.n_points - len(edges) // 2 + len(faces)


def test_spheres_are_closed_face_outwards_and_carry_their_level():
    small, large, absent = isosurfaces(sphere, BOX, [0.3, 0.8, 5.0], 70)
    for mesh, radius in ((small, 0.3), (large, 0.8)):
        assert euler_characteristic(mesh) == 2
        volume = np.linalg.det(mesh.points[mesh.regular_faces]).sum() / 6
        assert volume == pytest.approx(4 / 3 * np.pi * radius**3, rel=0.01)
        assert (mesh["value"] == radius).all()
    assert absent.n_points == absent.n_cells == 0


def test_a_torus_has_genus_one_and_costs_few_samples_in_few_batches():
    batches = []

    def torus(x, progress):
        batches.append(len(x))
        return np.hypot(np.hypot(x[:, 0], x[:, 1]) - 0.6, x[:, 2])

    (mesh,) = isosurfaces(torus, BOX, [0.2], 128)
    assert euler_characteristic(mesh) == 0
    assert sum(batches) < 0.06 * 129**3
    assert len(batches) <= 8


def test_has_the_vertices_of_vtk_on_the_full_grid():
    def gyroid(x, progress):
        return (np.sin(5 * x + 0.1) * np.cos(5 * np.roll(x, 1, axis=1))).sum(axis=1)

    image = pyvista.ImageData(dimensions=(76,) * 3, spacing=(2 / 75,) * 3, origin=BOX[0])
    expected = image.contour([0.4], scalars=gyroid(np.asarray(image.points), None))
    (mesh,) = isosurfaces(gyroid, BOX, [0.4], 75)
    assert mesh.n_points == expected.n_points
    assert mesh.area == pytest.approx(expected.area, rel=1e-3)


@given(st.integers(0, 2**32 - 1))
def test_any_pattern_of_signs_gives_a_closed_surface(seed):
    signs = np.pad(np.random.default_rng(seed).integers(-1, 1, (9, 9, 9)), 1).astype(float)

    def lookup(x, progress):
        return signs[tuple(np.rint(5 * (x + 1)).astype(int).T)]

    (mesh,) = isosurfaces(lookup, BOX, [0.0], 10)
    assert euler_characteristic(mesh) % 2 == 0
    assert len(np.unique(mesh.points, axis=0)) == mesh.n_points


def test_a_thin_leg_is_followed_and_a_speck_is_found_from_a_seed():
    speck = np.array([-0.69, -0.69, -0.69])

    def ant(x, progress):
        body = sphere(x, progress) < 0.3
        leg = (np.hypot(x[:, 1] - 0.047, x[:, 2] - 0.047) < 0.012) & (np.abs(x[:, 0]) < 0.9)
        return np.where(body | leg | (sphere(x - speck, progress) < 0.02), -1.0, 1.0)

    (plain,) = isosurfaces(ant, BOX, [0.0], 128)
    assert plain.bounds[1] > 0.88
    assert euler_characteristic(plain) == 2
    (seeded,) = isosurfaces(ant, BOX, [0.0], 128, seeds=speck[None] + [0.018, 0, 0])
    assert euler_characteristic(seeded) == 4


def test_map_coordinates_keep_their_precision():
    northing = 7_740_000.123
    bounds = BOX + np.array([5e5, northing, 0])
    (mesh,) = isosurfaces(lambda x, progress: x[:, 1], bounds, [northing + 0.01], 20)
    assert mesh.points.dtype == np.float64
    np.testing.assert_allclose(mesh.points[:, 1], northing + 0.01, rtol=0, atol=1e-8)


def test_blanked_parts_are_left_out():
    def half(x, progress):
        return np.where(x[:, 0] < 0, np.nan, sphere(x, progress))

    (mesh,) = isosurfaces(half, BOX, [0.7], 64)
    assert mesh.area == pytest.approx(2 * np.pi * 0.7**2, rel=0.01)


def test_refuses_a_huge_grid_and_can_be_cancelled():
    with pytest.raises(InputError, match="coarser"):
        isosurfaces(sphere, BOX, [0.5], 5000)
    progress = Progress()
    progress.cancel()
    with pytest.raises(Cancelled):
        isosurfaces(sphere, BOX, [0.5], 32, progress)


def test_the_first_level_of_skewed_values_encloses_a_good_share_of_the_sites():
    from rbfgui.data.dataset import Dataset
    from rbfgui.sampling.fields import natural_level, span_of

    random = np.random.default_rng(0)
    data = Dataset(random.random((500, 3)), random.lognormal(0, 2, 500))
    assert 0.2 < np.mean(data.values > natural_level(data, span_of(data.values))) < 0.3
