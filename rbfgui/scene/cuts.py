"""Where a plane cuts a fit's boxes or patches. All of it is in the fit's working coordinates."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Boxes, Patches
from rbfgui.scene.display import Display

_CANDIDATES = (np.arange(32) + 0.5) / 32
"""The places that are tried for the plane, as shares of the data's box."""
_NEARLY_AS_MANY = 0.7
"""The plane stays as near the middle as it can while it cuts this share of the small cells that the
best plane cuts. It then hardly moves while a tree grows."""
_ALL_SMALL = 0.01
"""What a plane of small boxes alone is worth. It is the large ones beside them that show where a
tree has adapted, and in a nearly full tree, as of Franke's function, few planes have any."""
_INSIDE = 1e-6
"""A plane is moved by this share of the box, so that it never lies in a face between two boxes."""


@dataclass(frozen=True, eq=False)
class Cut:
    """A plane across one working axis."""

    axis: int
    share: float
    """How far it lies through the data's box."""
    point: Floats
    """The working coordinates (d,) of the plane's middle."""

    @classmethod
    def at(cls, fit: Fit, bounds: Floats, axis: int, share: float) -> "Cut":
        shares = np.full(fit.dim, 0.5)
        shares[axis] = min(share + _INSIDE, 1 - _INSIDE)
        position = bounds[0] + shares * (bounds[1] - bounds[0])
        return cls(axis, share, fit.coordinates.inward(position[None])[0])

    @classmethod
    def chosen(cls, fit: Fit, bounds: Floats, cells: Boxes | Patches, display: Display) -> "Cut":
        """The plane that the display asks for, or else one with many small cells among large."""
        axis = "xyz".index(display.cut_across)
        if display.cut_at is not None:
            return cls.at(fit, bounds, axis, display.cut_at)
        if isinstance(cells, Patches) and display.slice_at != Display.slice_at:
            return cls.at(fit, bounds, axis, display.slice_at)
        shares = sorted(_CANDIDATES.tolist(), key=lambda share: abs(share - 0.5 - _INSIDE))
        cuts = [cls.at(fit, bounds, axis, share) for share in shares]
        sizes = cells.radius if isinstance(cells, Patches) else cells.half.max(axis=1)
        weights = (sizes.min() / sizes) ** 3 if sizes.min() > 0 else np.ones(len(sizes))
        counts = np.array([weights[cut.meets(cells)].sum() for cut in cuts])
        if isinstance(cells, Boxes):
            counts *= [cut.coarse_share(cells) + _ALL_SMALL for cut in cuts]
        return cuts[int(np.argmax(counts >= _NEARLY_AS_MANY * counts.max()))]

    @property
    def across(self) -> list[int]:
        """The two axes that lie in the plane."""
        return [axis for axis in range(3) if axis != self.axis]

    def meets(self, cells: Boxes | Patches) -> Flags:
        offset = self.point[self.axis] - cells.center[:, self.axis]
        if isinstance(cells, Patches):
            return np.abs(offset) < cells.radius
        half = cells.half[:, self.axis]
        return (np.abs(offset) <= half) | (half == 0)

    def coarse_share(self, boxes: Boxes) -> float:
        """How much of the plane is not covered by boxes of the deepest level."""
        flat = self.rectangles(boxes)
        areas = np.where(flat.half > 0, flat.half, 1.0).prod(axis=1)
        deepest = areas[flat.depth == boxes.depth.max()].sum()
        return max(1 - float(deepest / areas.max()), 0.0) if len(areas) else 0.0

    def rectangles(self, boxes: Boxes) -> Boxes:
        """The boxes that the plane meets, as a tree of two dimensions."""
        met = self.meets(boxes)
        residual = None if boxes.residual is None else boxes.residual[met]
        center, half = (each[met][:, self.across] for each in (boxes.center, boxes.half))
        return Boxes(center, half, boxes.depth[met], residual)

    def lifted(self, flat: Floats) -> Floats:
        """The working coordinates (..., d) of points (..., 2) of the plane."""
        points = np.tile(self.point, (*flat.shape[:-1], 1))
        points[..., self.across] = flat
        return points
