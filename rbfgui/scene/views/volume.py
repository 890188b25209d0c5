"""The parts of a picture of three or more dimensions: isosurfaces and planes."""

from dataclasses import dataclass

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached, cached_if_ready
from rbfgui.measuring.solids import solids
from rbfgui.sampling.fields import iso_seeds
from rbfgui.sampling.grid import Field, Grid
from rbfgui.sampling.isosurface import isosurfaces
from rbfgui.scene.picture import Layer, clipped, sheet
from rbfgui.scene.section import Section
from rbfgui.scene.subject import Subject

_PLANE_NODES = (40, 130)
"""Along each side of a rough and of a fine plane."""
_CAP_GAP = 1e-3
"""A solid is drawn this far behind the caps of those that it holds, which would else flicker."""


@dataclass(frozen=True, eq=False)
class Shells:
    """The fit's isosurfaces, placed and blanked."""

    key: tuple[object, ...]
    meshes: list[pv.PolyData]
    summaries: list[str]
    """The volume and area of each, if they are closed and fine."""


@dataclass(frozen=True, eq=False)
class Planes:
    layers: list[Layer]
    shades: Floats
    """All that is drawn on them."""
    caption: str
    section: Section | None


def shell_layers(subject: Subject, most_opacity: float = 1.0, neutral: bool = False) -> list[Layer]:
    plain = "neutral" if neutral or len(subject.isovalues) == 1 else "scale"
    return [
        Layer(mesh, "surface", (not neutral and colour) or plain, min(opacity, most_opacity))
        for mesh, (_, colour, opacity) in zip(
            shells_of(subject).meshes, subject.isovalues, strict=True
        )
    ]


def shells_of(subject: Subject) -> Shells:
    """Fine ones that are known already serve a rough picture too, as when a slice is dragged."""
    display = subject.display
    side = display.side if display.closed and not subject.kind.is_cyclic else ""
    key = (*subject.levels, *subject.fixed.values(), side, display.up, subject.blanking.rules)
    known = cached_if_ready(subject.fit, "shells True")
    if known and known.key == key:
        return known

    def make() -> Shells:
        return Shells(key, *(_closed(subject) if side else (_open(subject), [])))

    return cached(subject.fit, f"shells {subject.fine}", make, key, progress=subject.progress)


def shell_points(subject: Subject) -> Floats:
    """The positions (M, 3) of the vertices of all isosurfaces."""
    places = [np.asarray(mesh.points) for mesh in shells_of(subject).meshes]
    return subject.axes.locate(np.concatenate([np.empty((0, 3)), *places]))


def _resolution(subject: Subject) -> int:
    if subject.data.on_surface:
        return 160 if subject.fine else 40
    several = len(subject.levels) > 1 and not subject.display.closed  # volumes must not waver
    return (72 if several else 96) if subject.fine else 24


def _open(subject: Subject) -> list[pv.PolyData]:
    assert subject.fit is not None
    data, levels, grid = subject.data, subject.levels, subject.grid
    field, resolution = subject.shown(subject.fit.evaluate), _resolution(subject)

    def trace() -> list[pv.PolyData]:
        if not (subject.fine or data.on_surface or subject.kind.is_cyclic):
            meshes = [_grid_isosurface(grid, subject.values(), level) for level in levels]
        else:
            seeds, progress = iso_seeds(data, levels), subject.progress
            meshes = isosurfaces(
                field, grid.bounds, levels, resolution, progress, seeds, subject.kind
            )
        return [_placed(subject, *pair) for pair in zip(meshes, levels, strict=True)]

    key = (*levels, *subject.fixed.values(), subject.display.up)
    shells = cached(
        subject.fit, f"unblanked shells {subject.fine}", trace, key, progress=subject.progress
    )
    return [_blanked(subject, shell) for shell in shells]


def _closed(subject: Subject) -> tuple[list[pv.PolyData], list[str]]:
    data, fit, blanking = subject.data, subject.fit, subject.blanking
    assert fit is not None
    found = solids(
        subject.shown(fit.evaluate),
        subject.grid.bounds,
        subject.levels,
        _resolution(subject),
        subject.progress,
        iso_seeds(data, subject.levels),
        subject.display.side,
        subject.shown(blanking.excess) if blanking else None,
        fit.coordinates,
    )
    meshes = []
    for solid in found:
        held = sum(other.volume < solid.volume for other in found)
        mesh = _shrunk(solid.mesh, held * _CAP_GAP, subject.grid.bounds) if held else solid.mesh
        meshes.append(_placed(subject, mesh, solid.level, creased=True))
    where = f", {blanking.description}." if blanking else "."
    return meshes, [each.summary + where for each in found if subject.fine and each.mesh.n_cells]


def _shrunk(solid: pv.PolyData, share: float, bounds: Floats) -> pv.PolyData:
    """A solid with its surface moved inward by this share of the box."""
    sides = bounds[1] - bounds[0]
    shares = (np.asarray(solid.points) - bounds[0]) / sides
    outward = pv.PolyData.from_regular_faces(shares, solid.regular_faces).compute_normals(
        cell_normals=False, consistent_normals=False
    )["Normals"]
    points = bounds[0] + (shares - share * outward) * sides
    return pv.PolyData.from_regular_faces(points, solid.regular_faces)


def _grid_isosurface(grid: Grid, values: Floats, level: float) -> pv.PolyData:
    image = pv.ImageData(dimensions=grid.shape)  # in steps of the grid, which float32 can hold
    mesh = image.contour([level], scalars=values, method="flying_edges")
    if mesh.n_points:
        mesh.points = grid.bounds[0] + mesh.points.astype(np.float64) * grid.spacing
    return mesh


def _placed(
    subject: Subject, mesh: pv.PolyData, shade: float, creased: bool = False
) -> pv.PolyData:
    if not mesh.n_cells:
        return pv.PolyData()
    places = subject.axes.place(np.asarray(mesh.points))
    shell = pv.PolyData.from_regular_faces(places, mesh.regular_faces).compute_normals(
        cell_normals=False, consistent_normals=False, split_vertices=creased, feature_angle=50
    )
    shell.point_data["shade"] = np.full(shell.n_points, shade)
    return shell


def _blanked(subject: Subject, mesh: pv.PolyData) -> pv.PolyData:
    """A placed mesh without what is blanked."""
    blanking = subject.blanking
    if not (blanking and mesh.n_points):
        return mesh
    points = subject.axes.locate(np.asarray(mesh.points))
    excess = subject.shown(blanking.excess)(points, subject.progress.quiet())
    return clipped(mesh, excess)


def _known_part(plane: pv.PolyData) -> pv.PolyData:
    """Without the cells that touch a NaN, which a fit has where a covariate is missing."""
    if not plane.n_points or not (gaps := np.isnan(plane["shade"])).any():
        return plane
    return plane.remove_points(gaps)[0] if not gaps.all() else pv.PolyData()


def planes_of(subject: Subject, topic: str | None, field: Field, required: bool = False) -> Planes:
    """The chosen slices and section, shaded by `field`."""
    display, axes, side = subject.display, subject.axes, _PLANE_NODES[subject.fine]
    meshes, cuts, section = [], [], None
    for axis in subject.slice_axes(required):
        bounds = subject.grid.bounds.copy()
        bounds[:, axis] = position = subject.slice_position(axis)
        grid = Grid(bounds, tuple(1 if k == axis else side for k in range(3)))
        shade = subject.sampled(topic and f"{topic} {axis}", field, grid)
        meshes.append(_known_part(sheet(axes.place(grid.nodes()), (side, side), shade)))
        cuts.append(f"{subject.data.axis_names[axis]} = {subject.coordinate_text(axis, position)}")
    words = [f"Cut at {', '.join(cuts)}."] if cuts else []
    if display.section:
        section = Section(axes, display.section_dip, display.section_direction, display.section_at)
        places = section.nodes(side)
        shade = subject.shown(field)(axes.locate(np.clip(places, 0, axes.size)), subject.progress)
        outside = np.maximum(-places, places - axes.size).max(axis=1) - 1e-9
        meshes.append(_known_part(clipped(sheet(places, (side, side), shade), outside)))
        words.append(f"The section dips {section.dip:.0f}° towards {section.direction:03.0f}°.")
    meshes = [mesh for whole in meshes if (mesh := _blanked(subject, whole)).n_points]
    shades = np.concatenate([np.empty(0), *(mesh["shade"] for mesh in meshes)])
    if words and not meshes:
        words.append(f"Nothing there is {subject.blanking.description}.")
    return Planes([Layer(mesh, "flat") for mesh in meshes], shades, " ".join(words), section)
