"""What a method is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.limits import MAX_DIMENSIONS
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import Progress
from rbfgui.methods.base.subdivision import Structure
from rbfgui.numerics.barriers.lines import Lines


class Expansion(ABC):
    """A fitted function of working coordinates (see `Coordinates`). Threads may share it."""

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of coordinates."""

    @abstractmethod
    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        """The values (M,) at finite, C-ordered points (M, d), M ≥ 1.

        They are finite, but for NaN in a block that barriers close off from every site.
        """

    @abstractmethod
    def gradient(self, x: Floats, progress: Progress) -> Floats:
        """The gradients (M, d)."""

    def std(self, x: Floats, progress: Progress) -> Floats:
        """The standard error (M,) of a new measurement, for a method that `states_std`."""
        raise NotImplementedError

    @abstractmethod
    def state(self) -> State:
        """All that `Method.restore` needs. Its keys are part of the file format."""

    def structure(self) -> Structure | None:
        """The patches, boxes or grids that it is built from."""
        return None


@dataclass(frozen=True, eq=False)
class Problem:
    """Finite values (N,) at distinct working points (N, d), N ≥ 1, and every parameter's value."""

    points: Floats
    values: Floats
    settings: Settings
    errors: Floats | None = None
    """Each value's stated standard error (N,). RBF methods put smoothing × errors² on the diagonal
    in place of the smoothing alone."""
    barriers: Lines = ()
    """Lines in working coordinates, across which nothing is interpolated. Only on maps."""

    def subset(self, which: Flags | Ints) -> Problem:
        errors = None if self.errors is None else self.errors[which]
        return replace(self, points=self.points[which], values=self.values[which], errors=errors)


class LeftOut(NamedTuple):
    """Each value minus its prediction from the other sites, (N,); NaN where there is none."""

    residuals: Floats
    variances: Floats | None = None
    """Each residual's variance: for an RBF method 1 / (A⁻¹)ᵢᵢ, in the kernel's own units."""


@dataclass(frozen=True)
class History:
    """How the error fell during a solve, for the convergence plot."""

    x_label: str
    y_label: str
    x: list[float]
    y: list[float]
    by_level: bool = False
    """Whether the steps are a few levels (x grows geometrically) rather than many iterations."""


@dataclass(frozen=True)
class Solution:
    """The result of a solve. Partial results, handed to `Progress.offer`, are these too."""

    expansion: Expansion
    chosen: dict[str, Any] = field(default_factory=dict)
    """The values taken for the parameters that were left to the data. If `scale` is among them,
    the expansion is of working coordinates scaled by it."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Plain numbers for the report: iterations, residual, converged, boxes, nodes, condition, …"""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Reasons not to trust it, each with a remedy."""
    history: History | None = None

    @property
    def report(self) -> dict[str, Any]:
        return {**self.facts, "notes": list(self.notes), "warnings": list(self.warnings)}

    def annotated(self, notes: list[str], **facts: Any) -> Solution:
        """With these notes before its own, and with more facts."""
        return replace(self, notes=notes + self.notes, facts=self.facts | facts)


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    """One sentence on what it is good for."""
    parameters: tuple[Parameter, ...]
    solve: Callable[[Problem, Progress], Solution]
    restore: Callable[[State], Expansion]
    """The inverse of `Expansion.state`. It raises ValueError if the arrays do not fit together."""
    dims: range = range(1, MAX_DIMENSIONS + 1)
    objection: Callable[[int, int], str | None] = lambda count, dim: None
    """Why it cannot take this many sites in this many dimensions, with a remedy."""
    solve_function: (
        Callable[[Callable[[Floats], Floats], int, Settings, Progress], Solution] | None
    ) = None
    """For a method that chooses its own sites in the unit cube: (f, dim, settings, progress)."""
    leave_one_out: Callable[[Problem, Progress], LeftOut] | None = None
    """Where a formula gives it without refitting."""
    states_std: bool = False
    """Whether its expansion has a `std` of its own."""
    power_function: Callable[[Problem, Floats, Progress], Floats] | None = None
    """The power function at working points (M, d); shape (M,)."""
    basis_vector: Callable[[Problem, int, Progress], Floats] | None = None
    """One basis vector (N,) that belongs to the given box of the structure."""
    takes_barriers: bool = False
    """Whether all of the above honour `Problem.barriers`."""

    def refusal(self, count: int, dim: int) -> str | None:
        """Why this method does not apply to such data, or None if it does."""
        if dim not in self.dims:
            return (
                f"{self.name} works in {self.dims[0]} to {self.dims[-1]} dimensions, and these "
                f"data have {dim}. Use the partition method, or choose other coordinates."
            )
        return self.objection(count, dim)

    def barrier_refusal(self, dim: int) -> str | None:
        """Why this method cannot take barriers in so many flat coordinates, or None if it can."""
        if dim != 2:
            return (
                f"Barriers are lines on a map, and these data are fitted in {dim}-D. "
                "Choose two coordinates, or leave out the barriers."
            )
        if not self.takes_barriers:
            return (
                f"{self.name} cannot keep to one side of a barrier. "
                "Use auto, kriging or partition, or leave out the barriers."
            )
        return None
