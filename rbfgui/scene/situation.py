"""What is on the screen, as the display settings ask about it to say whether they apply."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches, Structure
from rbfgui.scene.cuts import Cut
from rbfgui.scene.display import IN_VALUES_UNIT, Display
from rbfgui.scene.map.quantities import threshold_of
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.subject import Subject


@dataclass(frozen=True, eq=False)
class Situation:
    subject: Subject
    has_rival: bool = False
    structure: Structure | None = None
    """The fit's, while the Structure view shows it."""
    scale: ColourScale | None = None
    from_top: bool = False

    @property
    def data(self) -> Dataset:
        return self.subject.data

    @property
    def fit(self) -> Fit | None:
        return self.subject.fit

    @property
    def display(self) -> Display:
        return self.subject.display

    @property
    def dim(self) -> int:
        return self.data.dim

    @property
    def has_sites(self) -> bool:
        return len(self.data.values) > 0

    @property
    def has_std(self) -> bool:
        return self.fit is not None and self.fit.has_std

    @property
    def has_heights(self) -> bool:
        """Whether the values can be drawn and measured as heights, which directions cannot."""
        return not self.subject.kind.is_cyclic

    @property
    def comparing(self) -> bool:
        return self.display.view == "compare" and self.has_rival

    @property
    def subtracting(self) -> bool:
        return self.comparing and self.display.difference

    @property
    def error_map(self) -> str:
        """The error map that is shown, or ""."""
        if self.fit is None or self.display.view != "error":
            return ""
        return self.display.error_map_for(self.data, self.fit)

    @property
    def shows_values(self) -> bool:
        """Whether the picture is of the values themselves."""
        return self.display.view != "structure" and not (self.error_map or self.subtracting)

    @property
    def has_value_scale(self) -> bool:
        return self.dim > 1 and self.shows_values

    @property
    def is_cyclic(self) -> bool:
        return self.scale is not None and self.scale.kind == "cyclic"

    @property
    def can_blank(self) -> bool:
        return self.fit is not None and self.dim > 1 and self.display.view != "structure"

    @property
    def is_map(self) -> bool:
        return self.dim == 2 and self.can_blank

    @property
    def is_section(self) -> bool:
        return self.subject.plane is not None

    @property
    def has_contours(self) -> bool:
        return (self.is_map or self.is_section) and self.display.contours

    @property
    def colours_values(self) -> bool:
        """Whether the colour bar is in the unit of the values."""
        is_other = self.dim == 2 and self.display.quantity not in IN_VALUES_UNIT
        return self.has_value_scale and not (self.is_cyclic or is_other)

    @property
    def threshold(self) -> float:
        return threshold_of(self.data, self.fit, self.display)

    @property
    def only_planes(self) -> bool:
        """Whether a volume is shown by slices alone."""
        return self.subtracting or self.error_map not in ("", "residuals")

    @property
    def has_shells(self) -> bool:
        return self.fit is not None and self.dim > 2 and not self.only_planes

    @property
    def has_solids(self) -> bool:
        """Whether the isosurfaces are those of the Surface view, which can be closed."""
        return self.has_shells and self.shows_values and not self.is_section

    @property
    def has_planes(self) -> bool:
        return self.fit is not None and self.dim > 2 and (self.shows_values or self.only_planes)

    @property
    def has_section(self) -> bool:
        if self.is_section:
            return self.display.section_view == "oblique"
        return self.has_planes and self.display.section

    @property
    def has_patches(self) -> bool:
        return isinstance(self.structure, Patches)

    @property
    def has_cells(self) -> bool:
        """Whether boxes or patches are drawn in a volume."""
        shows_basis = self.fit and self.fit.method.basis_vector and self.display.box >= 0
        return self.dim > 2 and isinstance(self.structure, Boxes | Patches) and not shows_basis

    @property
    def cells_shown(self) -> str:
        """Which of them are drawn, as the setting `boxes` names it; or ""."""
        if self.has_patches and self.has_cells:
            return "isosurface" if self.display.boxes == "isosurface" else "plane"
        return self.display.boxes_in_effect if self.has_cells else ""

    @cached_property
    def cut(self) -> Cut:
        assert self.fit is not None and isinstance(self.structure, Boxes | Patches)
        return Cut.chosen(self.fit, self.subject.bounds, self.structure, self.display)

    @property
    def cut_text(self) -> str:
        axis, (low, high) = self.cut.axis, self.subject.bounds[:, self.cut.axis]
        coordinate = self.subject.coordinate_text(axis, low + self.cut.share * (high - low))
        return f"{self.data.axis_names[axis]} = {coordinate}"

    @property
    def boxes(self) -> Boxes | None:
        return self.structure if isinstance(self.structure, Boxes) else None

    @property
    def grids(self) -> Grids | None:
        return self.structure if isinstance(self.structure, Grids) else None
