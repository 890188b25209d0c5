import re

import numpy as np
import pytest
import pyvista as pv

import rbfgui
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.functions import halton
from rbfgui.data.scans import signed_distances
from rbfgui.fitting import fit_dataset, scans
from rbfgui.sampling.fields import iso_seeds, view_bounds
from rbfgui.sampling.isosurface import isosurfaces


def torus(count):
    around, across = 2 * np.pi * np.random.default_rng(0).random((2, count))
    radius = 1 + 0.4 * np.cos(across)
    return np.column_stack([radius * np.cos(around), radius * np.sin(around), 0.4 * np.sin(across)])


def torus_distance(points):
    return np.hypot(np.hypot(points[:, 0], points[:, 1]) - 1, points[:, 2]) - 0.4


def sphere(count):
    u, v = halton(count, 2).T
    radius = np.sqrt(1 - (2 * u - 1) ** 2)
    return np.column_stack(
        [radius * np.cos(2 * np.pi * v), radius * np.sin(2 * np.pi * v), 2 * u - 1]
    )


def zero_surface(data, resolution):
    fit = fit_dataset(data, "auto", {})
    seeds = iso_seeds(data, [0.0])
    return isosurfaces(fit.evaluate, view_bounds(fit, data), [0.0], resolution, seeds=seeds)[0]


def test_a_torus_without_normals_is_watertight_with_genus_one(tmp_path):
    np.savetxt(tmp_path / "torus.xyz", torus(2000))
    data = rbfgui.read(tmp_path / "torus.xyz")
    assert data.on_surface == 2000 and not data.values[:2000].any()
    mesh = zero_surface(data, 48)
    assert mesh.is_manifold and mesh.connectivity()["RegionId"].max() == 0
    assert mesh.n_points - mesh.extract_all_edges().n_cells + mesh.n_cells == 0
    assert np.abs(torus_distance(mesh.points)).max() < 0.03


@pytest.mark.parametrize("noise", [0, 0.008])
def test_estimated_normals_point_out(noise):
    scan = signed_distances(torus(8000) + np.random.default_rng(1).normal(0, noise, (8000, 3)))
    steps = torus_distance(scan.points) - torus_distance(scan.points[scan.origin])
    assert (np.sign(steps) == np.sign(scan.values)).mean() > 0.999


def test_separate_pieces_each_point_out():
    centers = np.array([[0, 0, 0], [3, 0, 0], [0, 9, 0]])
    scan = signed_distances(np.vstack([sphere(500) + center for center in centers]))
    distances = np.linalg.norm(scan.points[:, None] - centers, axis=2).min(axis=1) - 1
    np.testing.assert_allclose(distances, scan.values, rtol=0.16, atol=1e-12)


def test_offsets_do_not_cross_a_thin_plate():
    side = np.column_stack([halton(400, 2), np.full(400, 0.005)])
    normals = np.repeat([[0, 0, 1.0], [0, 0, -1.0]], 400, axis=0)
    scan = signed_distances(np.vstack([side, side * [1, 1, -1]]), normals)
    assert (scan.values < 0).sum() > 100
    np.testing.assert_allclose(np.abs(scan.points[:, 2]) - 0.005, scan.values, atol=1e-3)


@pytest.mark.parametrize("header", ["", "x y z nx ny nz"])
def test_normals_in_the_file_are_followed(tmp_path, header):
    np.savetxt(tmp_path / "a.txt", np.hstack([sphere(100), -sphere(100)]), header=header)
    data = rbfgui.read(tmp_path / "a.txt")
    np.testing.assert_allclose(data.values, 1 - np.linalg.norm(data.points, axis=1), atol=1e-12)


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".vtp"])
def test_a_coarse_mesh_is_sampled_on_its_exposed_faces(tmp_path, suffix):
    first, second = (
        pv.Cube(center=(x, 0, 0), y_length=y, z_length=y) for x, y in ((0, 1), (0.5, 0.5))
    )
    first.append_polydata(second).extract_surface(algorithm=None).save(tmp_path / f"a{suffix}")
    data = rbfgui.read(tmp_path / f"a{suffix}")
    outside = np.minimum(
        (np.abs(data.points) - 0.5).max(axis=1),
        (np.abs(data.points - [0.5, 0, 0]) - [0.5, 0.25, 0.25]).max(axis=1),
    )
    assert data.on_surface > 5000
    np.testing.assert_array_equal(np.sign(outside.round(6)), np.sign(data.values))


def test_heights_are_not_taken_for_a_scan_unless_asked(tmp_path):
    franke = rbfgui.sample("franke2d", n=600, noise=0.01)
    np.savetxt(tmp_path / "a.xyz", np.column_stack([franke.points, franke.values]))
    assert rbfgui.read(tmp_path / "a.xyz").dim == 2
    assert rbfgui.read(tmp_path / "a.xyz", scan=True).on_surface == 600


def test_too_few_points():
    with pytest.raises(rbfgui.InputError, match="at least 13"):
        signed_distances(sphere(5))


def test_the_owl_has_the_same_normals_with_or_without_its_faces(real_file):
    owl = rbfgui.read(real_file("owl_decimated.vtp"))
    assert owl.on_surface == 12_442
    bare = signed_distances(owl.points[: owl.on_surface])
    mesh = pv.read(real_file("owl_decimated.vtp"))
    normals = mesh.compute_normals(auto_orient_normals=True).point_data["Normals"]
    for points, values, origin in (bare[:3], (owl.points, owl.values, owl.rows - 1)):
        heights = np.einsum("ij,ij->i", points - mesh.points[origin], normals[origin])
        assert (np.sign(heights) == np.sign(values)).mean() > 0.999


def scan_of(points, normals):
    scan = signed_distances(points, normals)
    return Dataset(scan.points, scan.values, on_surface=scan.on_surface)


def noted(fit, pattern):
    return float(re.search(pattern, fit.solution.notes[0])[1])


@pytest.fixture
def thinning(monkeypatch):
    """Treats a scan that is small enough to test as a large one."""
    for name, value in {"_MOST_WHOLE": 0, "_FIRST_CELLS": 200, "TOLERANCE": 2e-4}.items():
        monkeypatch.setattr(scans, name, value)


def test_a_large_scan_takes_few_centres_but_keeps_a_small_feature(thinning):
    normals = sphere(12_000)
    heights = 0.02 * np.exp(-np.square(normals - [1, 0, 0]).sum(axis=1) / 0.05**2)
    data, shapes = scan_of(normals * (1 + heights[:, None]), normals), []
    progress = Progress(on_partial=lambda make: shapes.append(make()))
    fit = scans.fit_scan(data, {"kernel": "linear"}, progress)
    misses = np.abs(fit.evaluate(data.points[:12_000]))
    assert len(fit.solution.expansion.centers) < len(data.values) / 5
    assert np.quantile(misses, 0.98) < 7e-4 and misses[heights > 0.001].max() < 0.005
    assert noted(fit, r"(\S+) at most") == pytest.approx(misses.max(), rel=0.1)
    assert fit.report["sites"] == len(data.values)
    assert np.abs(shapes[0].evaluate(normals)).max() < 0.03 and shapes[0].report["sites"] < 1500


def test_the_noise_of_a_large_scan_is_averaged_out(thinning):
    normals = sphere(12_000)
    data = scan_of(normals + np.random.default_rng(0).normal(0, 0.003, (12_000, 3)), normals)
    fit = scans.fit_scan(data, {"kernel": "linear"}, SILENT)
    assert fit.evaluate(normals).std() < 0.001
    assert noted(fit, r"Noise of about (\S+)") == pytest.approx(0.003, rel=0.2)


def test_a_scan_that_needs_most_of_its_sites_gets_them_all(thinning, monkeypatch):
    monkeypatch.setattr(scans, "_MOST_SHARE", 0.01)
    data = scan_of(sphere(2500), sphere(2500))
    fit = scans.fit_scan(data, {"kernel": "linear"}, SILENT)
    np.testing.assert_allclose(fit.evaluate(data.points), data.values, atol=1e-6)


def test_a_shape_with_measured_faces_is_still_a_scan_on_request(tmp_path):
    pv.Sphere().compute_cell_sizes().save(tmp_path / "a.vtp")
    assert not rbfgui.read(tmp_path / "a.vtp", value="Area").on_surface
    data = rbfgui.read(tmp_path / "a.vtp", scan=True)
    assert data.on_surface > 5000
    radii = np.linalg.norm(data.points, axis=1)
    np.testing.assert_allclose(data.values, radii - 0.5, atol=0.01)
