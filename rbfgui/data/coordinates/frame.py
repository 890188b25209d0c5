"""The last step to the working coordinates that methods see: a local origin, and anisotropy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings

ANISOTROPY = (
    Parameter(
        "scale",
        "floats",
        None,
        "A length for each axis, by which distances along it are divided: "
        "3, 1 makes features three times longer along the first.",
        low=1e-30,
        high=1e30,
        advanced=True,
        applies=lambda settings, dim: dim > 1,
    ),
    Parameter(
        "rotation",
        "floats",
        None,
        "Turns the axes of scale anticlockwise, in degrees: "
        "one angle in 2-D; in 3-D up to three, about z, the new y and the new x.",
        advanced=True,
        applies=lambda settings, dim: dim in (2, 3),
    ),
)


@dataclass(frozen=True)
class Frame:
    """working = (x − origin) @ matrix. The local origin keeps map coordinates precise."""

    origin: Floats
    matrix: Floats

    @classmethod
    def about(cls, origin: Floats, settings: Settings) -> Frame:
        dim = len(origin)
        scale = settings.get("scale") or [1.0] * dim
        angles = settings.get("rotation") or []
        if len(scale) != dim:
            raise InputError(f"scale needs {dim} numbers, one for each axis, not {len(scale)}.")
        planes = {2: [(0, 1)], 3: [(0, 1), (2, 0), (1, 2)]}.get(dim, [])
        if len(angles) > len(planes):
            raise InputError(
                f"rotation takes one angle in 2-D and up to three in 3-D, not {len(angles)} in "
                f"{dim}-D. Give fewer, or leave it out."
            )
        matrix = np.eye(dim)
        for angle, plane in zip(np.radians(angles), planes, strict=False):
            turn = np.eye(dim)
            cos, sin = np.cos(angle), np.sin(angle)
            turn[np.ix_(plane, plane)] = [[cos, -sin], [sin, cos]]
            matrix = matrix @ turn
        return cls(origin, matrix / np.array(scale))

    def inward(self, x: Floats) -> Floats:
        moved = np.empty(np.shape(x))
        for axis, origin in enumerate(self.origin):  # broadcasting so short a row is slower
            np.subtract(x[..., axis], origin, out=moved[..., axis])
        return (
            moved if np.array_equal(self.matrix, np.eye(len(self.origin))) else moved @ self.matrix
        )

    def outward(self, working: Floats) -> Floats:
        return working @ np.linalg.inv(self.matrix) + self.origin
