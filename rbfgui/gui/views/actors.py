"""A picture's layers as VTK actors, which are kept from one picture to the next."""

from dataclasses import dataclass

import numpy as np
import pyvista as pv
from PySide6.QtGui import QColor
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkLookupTable
from vtkmodules.vtkRenderingCore import vtkActor, vtkPolyDataMapper, vtkRenderer

from rbfgui.gui.theme import MAP_INK, Theme
from rbfgui.scene.palettes import ColourScale, Pixels
from rbfgui.scene.picture import Layer

_ON_SURFACE, _ON_TOP, _BEHIND = 0.0015, 1.0, -0.18
"""How far a line or a dot is moved towards the viewer, as a share of the range of depths."""
_SMALLEST_DISC, _SMALLEST_RIM = 2.5, 4.0
_DEPTH = "gl_FragDepth = clamp(gl_FragCoord.z - nearer, 0.0, 1.0);"
_DISC = """//VTK::Light::Impl
    float inside = radius * (1.0 - length(2.0 * gl_PointCoord - 1.0));
    if (radius > 0.0) {
        if (inside < -0.3) discard;
        float edge = rimColour.a * (1.0 - smoothstep(rim - 0.5, rim + 0.5, inside));
        gl_FragData[0].rgb = mix(gl_FragData[0].rgb, rimColour.rgb, edge);
        gl_FragData[0].a *= smoothstep(-0.3, 0.7, inside);
    }
"""
_KINDS = {"surface": "faces", "flat": "faces", "lines": "lines", "points": "points"}


@dataclass(frozen=True)
class Appearance:
    """All that a layer's look depends on, besides the layer."""

    theme: Theme
    scale: ColourScale | None
    stretch: tuple[float, float, float]
    as_map: bool
    """A height field from above is unlit, so that its colours are the bar's, and hides no line."""
    size: float
    """The factor on the widths of dots and lines."""
    pixel_ratio: float


class Actors:
    def __init__(self, renderer: vtkRenderer) -> None:
        self._renderer = renderer
        self._pools: dict[str, list[vtkActor]] = {"faces": [], "lines": [], "points": []}
        self._table = vtkLookupTable()
        self._scale: ColourScale | None = None

    def show(self, layers: list[Layer], frame: Layer, appearance: Appearance) -> None:
        """`frame` is the ruled floor, which stays behind everything."""
        self._renderer.SetBackground(*rgb(appearance.theme.canvas))
        if appearance.scale is not None and appearance.scale != self._scale:
            self._table.SetTable(numpy_to_vtk(appearance.scale.table(), True))
            self._table.SetScaleToLinear()  # a logarithmic one refuses a range that holds 0
            self._table.SetRange(appearance.scale.low, appearance.scale.high)
            if appearance.scale.geometric:
                self._table.SetScaleToLog10()
            self._scale = appearance.scale
        drawn = [layer for layer in (frame, *layers) if layer.mesh.n_points]
        order = self._renderer.GetViewProps()
        order.RemoveAllItems()  # unlike the renderer's own method, this keeps their shaders
        for kind, pool in self._pools.items():
            own = [layer for layer in drawn if _KINDS[layer.style] == kind]
            pool += [self._new_actor(kind) for _ in own[len(pool) :]]
            for actor, layer in zip(pool, own, strict=False):
                _style_actor(actor, layer, appearance, layer is frame)
            for actor in pool[len(own) :]:
                actor.VisibilityOff()
                actor.GetMapper().SetInputData(None)
            for actor in pool:
                order.AddItem(actor)

    def _new_actor(self, kind: str) -> vtkActor:
        actor, mapper = vtkActor(), vtkPolyDataMapper()
        mapper.SetLookupTable(self._table)
        mapper.UseLookupTableScalarRangeOn()
        mapper.InterpolateScalarsBeforeMappingOn()
        actor.SetMapper(mapper)
        actor.SetPickable(kind == "faces")
        look, shader = actor.GetProperty(), actor.GetShaderProperty()
        look.SetRepresentation({"points": 0, "lines": 1, "faces": 2}[kind])
        look.SetSpecularPower(30)
        if kind != "faces":
            # Blending them in turn over the surfaces saves the costly pass for translucency.
            actor.ForceOpaqueOn()
            shader.AddFragmentShaderReplacement("//VTK::Depth::Impl", True, _DEPTH, False)
        if kind == "points":
            shader.AddFragmentShaderReplacement("//VTK::Light::Impl", True, _DISC, False)
        return actor


def _style_actor(actor: vtkActor, layer: Layer, appearance: Appearance, is_frame: bool) -> None:
    theme, look = appearance.theme, actor.GetProperty()
    roles = {
        "site": theme.ink,
        "dark": MAP_INK,
        "ink": theme.muted,
        "accent": theme.accent,
        "neutral": theme.neutral,
        "scale": "#ffffff",
    }
    textured = layer.texture is not None
    _set_mesh(actor.GetMapper(), layer, None if textured else appearance.scale)
    actor.SetTexture(None if layer.texture is None else _texture(layer.texture))
    look.SetColor(*rgb("#ffffff" if textured else roles.get(layer.colour, layer.colour)))
    look.SetOpacity(layer.opacity)
    lit = layer.style == "surface" and not appearance.as_map
    look.SetLighting(lit)
    look.SetAmbient(0.22 if lit else 0.0)
    look.SetDiffuse(0.85 if lit else 1.0)
    look.SetSpecular(0.08 if lit else 0.0)
    width = layer.width * appearance.size
    look.SetPointSize(width * appearance.pixel_ratio)
    look.SetLineWidth(width * appearance.pixel_ratio)
    actor.SetScale(*appearance.stretch)
    actor.VisibilityOn()
    if _KINDS[layer.style] == "faces":
        return
    uniforms = actor.GetShaderProperty().GetFragmentCustomUniforms()
    on_top = layer.on_top or appearance.as_map
    clear = _ON_SURFACE * max(width / 2, 1)  # or a slope would bury half of a wide dot
    if layer.style == "lines" and layer.width >= 2:  # in front of its own, wider, pale edge
        clear = (1 + 3 / layer.width) * _ON_SURFACE * appearance.size
    uniforms.SetUniformf("nearer", _BEHIND if is_frame else _ON_TOP if on_top else clear)
    if layer.style == "points":
        radius = width * appearance.pixel_ratio / 2
        rim = (*rgb(theme.canvas), 0.9) if layer.colour == "site" else (0.06, 0.07, 0.1, 0.6)
        uniforms.SetUniformf("radius", radius if 2 * radius >= _SMALLEST_DISC else 0.0)
        uniforms.SetUniformf("rim", appearance.pixel_ratio if width >= _SMALLEST_RIM else -1.0)
        uniforms.SetUniform4f("rimColour", rim)


def _set_mesh(mapper: vtkPolyDataMapper, layer: Layer, scale: ColourScale | None) -> None:
    mesh, array = layer.mesh, "shade"
    shaded = layer.colour == "scale" and scale is not None
    if shaded and scale and scale.kind == "cyclic":  # blend the colours, and not 359° with 1°
        mesh, array = mesh.copy(deep=False), "colours"
        mesh.point_data[array] = scale.colours(mesh["shade"])[:, :3]
    mapper.SetInputData(mesh)
    mapper.SetScalarVisibility(shaded)
    mapper.SelectColorArray(array)
    if array in mesh.cell_data:
        mapper.SetScalarModeToUseCellFieldData()
    else:
        mapper.SetScalarModeToUsePointFieldData()


def _texture(pixels: Pixels) -> pv.Texture:
    """`pixels` have the southern row first, and an image the northern."""
    texture = pv.Texture(np.flipud(pixels))
    texture.InterpolateOn()
    texture.RepeatOff()
    texture.EdgeClampOn()
    return texture


def rgb(colour: str) -> tuple[float, float, float]:
    parsed = QColor(colour)
    return parsed.redF(), parsed.greenF(), parsed.blueF()
