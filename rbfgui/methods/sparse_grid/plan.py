"""The parameters of a sparse grid, and what they imply before anything is computed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from rbfgui.core.limits import MAX_SPARSE_LEVEL, require_at_most, require_memory
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.methods.sparse_grid.gaussian import REACH
from rbfgui.methods.sparse_grid.nodes import Levels, node_count, shape_of, sub_grids
from rbfgui.numerics.kernels import GAUSSIAN, KERNELS, Kernel

MAX_NODES = 20_000_000
MAX_DENSE_NODES = 20_000
"""In one sub-grid, for the kernels that need its whole matrix."""

_FLATNESS = {"gaussian": 3.0, "wendland_c4": 10.0, "inverse_multiquadric": 3.0}
_DEFAULT_NODES = 15_000
_DEFAULT_DENSE_NODES = 1000

PARAMETERS = (
    Parameter(
        "level",
        "int",
        None,
        "The finest sub-grids have 2^level steps along an axis. Each level doubles the nodes.",
        low=1,
        high=MAX_SPARSE_LEVEL,
    ),
    Parameter(
        "multilevel",
        "bool",
        True,
        "Each level fits what the coarser ones left over, which converges much faster.",
    ),
    Parameter("full_grid", "bool", False, "Uses the whole regular grid instead, for comparison."),
    Parameter(
        "kernel",
        "choice",
        "gaussian",
        "The radial function. The Gaussian is far the fastest, and alone meets every node.",
        choices=tuple(_FLATNESS),
    ),
    Parameter(
        "flatness",
        "float",
        None,
        "The kernel's width, in units of about 0.6 grid steps: "
        "wider is more accurate, until round-off rules.",
        low=0.1,
        high=100.0,
        slider=(0.5, 30.0),
        applies=lambda settings, dim: settings.get("epsilon") is None,
    ),
    Parameter(
        "epsilon",
        "float",
        None,
        "One shape parameter for all levels, per grid step, in place of the flatness.",
        low=0.01,
        high=100.0,
        label="Shape ε",
        slider=(0.05, 5.0),
        advanced=True,
    ),
    *ANISOTROPY,
)


@dataclass(frozen=True)
class Plan:
    dim: int
    level: int
    multilevel: bool
    full_grid: bool
    kernel: Kernel
    flatness: float
    epsilon: float | None

    @classmethod
    def of(cls, dim: int, settings: Settings) -> Plan:
        """The plan for these settings, or an `InputError` if it is too large."""
        plan = cls(
            dim,
            settings["level"] or 1,
            settings["multilevel"],
            settings["full_grid"],
            KERNELS[settings["kernel"]],
            settings["flatness"] or _FLATNESS[settings["kernel"]],
            settings["epsilon"],
        )
        while settings["level"] is None and (finer := replace(plan, level=plan.level + 1))._quick:
            plan = finer
        plan._require_room()
        return plan

    @property
    def tensor(self) -> bool:
        return self.kernel.code == GAUSSIAN

    @property
    def chosen(self) -> dict[str, Any]:
        return {"level": self.level} | ({} if self.epsilon else {"flatness": self.flatness})

    def nodes(self, level: int) -> int:
        return node_count(self.dim, level, self.full_grid)

    def sub_grids(self, level: int) -> dict[Levels, int]:
        return sub_grids(self.dim, level, self.full_grid)

    def shape_parameter(self, level: int) -> float:
        """The paper's c = 2^r / K, with the r that its printed condition numbers imply."""
        exponent = 0.7070 if level == 1 else 0.8514 if level % 2 else 0.5872
        return self.epsilon or 2**exponent / self.flatness

    def _sizes(self, level: int) -> list[int]:
        return [math.prod(shape_of(levels)) for levels in self.sub_grids(level)]

    @property
    def _quick(self) -> bool:
        small = self.tensor or max(self._sizes(self.level)) <= _DEFAULT_DENSE_NODES
        return small and self.nodes(self.level) <= _DEFAULT_NODES

    def _require_room(self) -> None:
        remedy, nodes = "Lower the level.", self.nodes(self.level)
        require_at_most(nodes, MAX_NODES, f"nodes at level {self.level}", remedy)
        sizes = self._sizes(self.level)
        if self.tensor:
            matrix = 4 * 2**self.level * REACH / self.shape_parameter(2)
        else:
            remedy = "Lower the level, or use the gaussian kernel."
            require_at_most(max(sizes), MAX_DENSE_NODES, "nodes in one sub-grid", remedy)
            matrix = max(sizes) ** 2
        numbers = matrix + 6 * sum(sizes) + (4 * self.dim + 4) * nodes
        require_memory(8 * numbers, f"Level {self.level} in {self.dim} dimensions", remedy)
