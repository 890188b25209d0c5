"""A scanned torus from its file to a mesh, beside pymeshlab's screened Poisson at depth 8."""

import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Row, isolated

import rbfgui
from rbfgui.core.progress import Progress
from rbfgui.fitting import fit_dataset
from rbfgui.numerics.pool import thread_count
from rbfgui.sampling.fields import iso_seeds, view_bounds
from rbfgui.sampling.isosurface import isosurfaces

TUBE = 0.35
RESOLUTION, COARSE_RESOLUTION = 160, 40
"""The cells along the longest side of an exported mesh, and of the window's first look."""


def _write_torus(path, count, noise=0.0):
    random = np.random.default_rng(0)
    around, across = 2 * np.pi * random.random((2, count))
    ring = np.column_stack([np.cos(around), np.sin(around), np.zeros(count)])
    normals = ring * np.cos(across)[:, None] + np.outer(np.sin(across), [0, 0, 1])
    points = ring + TUBE * normals + noise * random.standard_normal((count, 3))
    fields = "".join(f"property float {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz"))
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{fields}end_header\n"
    path.write_bytes(header.encode() + np.hstack([points, normals]).astype("<f4").tobytes())
    return path


def _error(vertices):
    """The RMS distance of the vertices from the true surface."""
    x, y, z = np.asarray(vertices).T
    return float(np.sqrt(np.mean((np.hypot(np.hypot(x, y) - 1, z) - TUBE) ** 2)))


def _mesh(fit, data, resolution):
    bounds, seeds = view_bounds(fit, data), iso_seeds(data, [0.0])
    return isosurfaces(fit.evaluate, bounds, [0.0], resolution, seeds=seeds)[0]


def _ours(path):
    """The seconds of reading, of fitting and meshing, and from reading's end to a coarse mesh."""
    began, coarse = time.perf_counter(), []
    data = rbfgui.read(path)
    read = time.perf_counter()

    def look(make):
        if not coarse:
            _mesh(make(), data, COARSE_RESOLUTION)
            coarse.append(time.perf_counter() - read)

    mesh = _mesh(fit_dataset(data, "auto", {}, Progress(on_partial=look)), data, RESOLUTION)
    return read - began, time.perf_counter() - read, coarse[0], _error(mesh.points)


def _warm(path):
    _ours(_write_torus(path.with_name("small.ply"), 30_000))
    return _ours(path)


def _poisson(path):
    import pymeshlab

    began, meshes = time.perf_counter(), pymeshlab.MeshSet()
    meshes.load_new_mesh(str(path))
    meshes.generate_surface_reconstruction_screened_poisson(depth=8, threads=thread_count())
    return time.perf_counter() - began, _error(meshes.current_mesh().vertex_matrix())


def _beside_poisson(count, noise):
    with tempfile.TemporaryDirectory() as folder:
        path = _write_torus(Path(folder) / "torus.ply", count, noise)
        (reading, rest, _, error), memory = isolated(_warm, path)
        (their_seconds, their_error), their_memory = isolated(_poisson, path)
    name = f"{count:,} points, noise {noise:g}"
    yield Row(f"{name}: file to mesh", reading + rest, "s")
    yield Row(
        f"{name}: Poisson's time over ours", their_seconds / (reading + rest), "x", at_least=1
    )
    yield Row(f"{name}: RMS error", error)
    yield Row(f"{name}: error over Poisson's", error / their_error, at_most=None if noise else 1)
    yield Row(f"{name}: memory over Poisson's", memory / their_memory)


def bench_torus(count=200_000):
    yield from _beside_poisson(count, 0.0)


def bench_noisy_torus(count=200_000):
    yield from _beside_poisson(count, 1e-3)


def bench_million(count=1_000_000):
    with tempfile.TemporaryDirectory() as folder:
        path = _write_torus(Path(folder) / "torus.ply", count)
        (reading, rest, coarse, error), memory = isolated(_warm, path)
    name = f"{count:,} points"
    yield Row(f"{name}: reading, with the sites off the surface", reading, "s")
    yield Row(f"{name}: fit and mesh", rest, "s")
    yield Row(f"{name}: share of that until a coarse mesh", coarse / rest, at_most=0.1)
    yield Row(f"{name}: RMS error", error)
    yield Row(f"{name}: peak memory", memory, "MB", at_most=4000)
