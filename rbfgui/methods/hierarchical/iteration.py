"""Restarted GMRES on the transformed system, with the residual summed afresh at each restart."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import History, Solution
from rbfgui.methods.hierarchical.gmres import gmres
from rbfgui.methods.hierarchical.system import RESTART, System

MAX_ITERATIONS = 5000

_LONGEST_CYCLE = 800
_CYCLE_BYTES = 800e6
_SLOW = 0.1
"""A cycle that leaves more than this share of its residual makes the next one twice as long."""
_STALLED = 0.8
"""One that leaves more than this, and cannot be made longer, ends the solve."""
_PRODUCT_SHARE, _SMOOTH_PRODUCT_SHARE = 0.015, 0.003
"""The share of the goal that each product's error may add to the residual, at first.

Both were found by trial. With the higher polyharmonic kernels the steps cancel more.
"""
_LEAST_SHARE = 1e-6
_MISFIT_SHARE = 0.05
"""The share of the tolerance by which the residual that is summed afresh may be wrong."""


class _Iterate(NamedTuple):
    coefficients: Floats
    misfit: Floats
    """What the kernels leave of the values."""
    residual: float
    """The relative 2-norm of what the polynomial leaves of that."""


class Iteration:
    def __init__(self, system: System, tol: float) -> None:
        self._system, self._tol = system, tol
        start = self._norm(system.values)
        # Values that the polynomial fits alone leave only round-off, which is not worth solving.
        self._scale = start if start > system.round_off else math.inf
        self._best = _Iterate(np.zeros(len(system.values)), system.values, start / self._scale)
        self._residuals = [self._best.residual]
        is_smooth = system.hierarchy.rbf.kernel.min_degree > 0
        self._product_share = _SMOOTH_PRODUCT_SHARE if is_smooth else _PRODUCT_SHARE

    def run(self, progress: Progress) -> Solution:
        length = RESTART
        longest = min(_LONGEST_CYCLE, _CYCLE_BYTES / (2 * self._system.values.nbytes))
        while self._best.residual > self._tol and len(self._residuals) <= MAX_ITERATIONS:
            before, steps = self._best.residual, len(self._residuals)
            drifted = self._cycle(length, progress)
            left, ran_out = self._best.residual / before, len(self._residuals) == steps + length
            if drifted and self._product_share > _LEAST_SHARE:
                self._product_share /= 30
            elif _SLOW < left < 1 and ran_out and 2 * length <= longest:
                length *= 2
            elif left > _STALLED:
                break
        return replace(self._solution(self._best), warnings=self._warnings())

    def _cycle(self, length: int, progress: Progress) -> bool:
        """Improve the best iterate. Says whether the products were too loose for the cycle."""
        system, right_side = self._system, self._system.basis.analyse(self._best.misfit)
        goal, make = 0.9 * min(self._tol, _STALLED * self._best.residual), None

        def product(coefficients: Floats) -> Floats:
            # A step weighs as much as the residual before it, so later products may be looser
            # (Simoncini and Szyld 2003).
            return system.product(coefficients, self._product_share * goal / self._residuals[-1])

        for norm, make in gmres(
            product, right_side, length, lambda residual: system.precondition(residual, product)
        ):
            self._residuals.append(norm / self._scale)
            done = math.log(max(self._residuals[-1], goal)) / math.log(goal)
            progress.update(done, f"Iteration {len(self._residuals) - 1}")
            progress.offer(partial(self._preview, make))
            if self._residuals[-1] <= goal:
                break
        if make is None:
            return False
        expected, found = self._residuals[-1], self._advanced(make)
        self._best = min(self._best, found, key=lambda each: each.residual)
        self._residuals[-1] = self._best.residual
        return found.residual > 1.5 * expected

    def _norm(self, misfit: Floats) -> float:
        q = self._system.hierarchy.q
        return float(np.linalg.norm(misfit - q @ (misfit @ q)))

    def _advanced(self, make: Callable[[], Floats]) -> _Iterate:
        coefficients = self._best.coefficients + make()
        misfit = self._system.misfit(coefficients, _MISFIT_SHARE * self._tol * self._scale)
        return _Iterate(coefficients, misfit, self._norm(misfit) / self._scale)

    def _preview(self, make: Callable[[], Floats]) -> Solution:
        return self._solution(self._advanced(make))

    def _solution(self, iterate: _Iterate) -> Solution:
        hierarchy, count = self._system.hierarchy, len(self._residuals)
        return Solution(
            self._system.spline(iterate.coefficients, iterate.misfit),
            chosen=hierarchy.rbf.chosen | {"moments": hierarchy.moments},
            facts={
                "iterations": count - 1,
                "residual": iterate.residual,
                "converged": iterate.residual <= self._tol,
                "boxes": len(hierarchy.tree.start),
            },
            history=History("iteration", "residual", list(range(count)), list(self._residuals)),
        )

    def _warnings(self) -> list[str]:
        rbf = self._system.hierarchy.rbf
        if self._best.residual <= self._tol:
            return rbf.degree_warnings()
        easier = "raise ε" if rbf.kernel.has_shape else "choose a rougher kernel"
        return [
            *rbf.degree_warnings(),
            f"The solve stalled after {len(self._residuals) - 1} iterations at a residual of "
            f"{self._best.residual:.2g}, short of {self._tol:g}; this is its best iterate. "
            f"Raise the tolerance, add smoothing, {easier}, or use krylov.",
        ]
