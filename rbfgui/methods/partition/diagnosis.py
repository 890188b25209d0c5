"""Whether a blend can be trusted: the condition of its systems, and how far it overshoots."""

from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.blend import Blend
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import Checks
from rbfgui.methods.partition.system import Form
from rbfgui.numerics.lapack import eigenvalues
from rbfgui.numerics.polynomials import Basis

_PROBES = 1000
_TRUSTED_OVERSHOOT = 3.0
"""Over the range of the values: what passes without a warning."""


def diagnose(
    blend: Blend,
    surface: Expansion,
    form: Form,
    values: Floats,
    checks: Checks,
    solver: str,
    progress: Progress,
) -> tuple[dict[str, Any], list[str], list[str]]:
    """The facts, notes and warnings for the report, on the `surface` made of `blend`'s patches."""
    rbf, counts = blend.rbf, np.diff(blend.cover.offsets)
    low, high = float(values.min()), float(values.max())
    largest, misfit = max(-low, high), float(checks.misfit.max())
    condition = _condition(rbf, form.smoothing, blend.cover, progress)
    facts = {
        "patches": len(counts),
        "patch_min": int(counts.min()),
        "patch_median": int(np.median(counts)),
        "patch_max": int(counts.max()),
        "residual": misfit / (largest or 1.0),
        "condition": condition,
    }
    notes, warnings = rbf.misfit_remarks(misfit, values, stable=solver != "lu")
    center = blend.cover.center[:, : surface.dim]
    excess = 0.0 if warnings else _overshoot(surface, center, low, high, progress)
    if excess > _TRUSTED_OVERSHOOT:
        warnings.append(
            f"Away from the sites the surface overshoots by {float(f'{excess:.3g}'):,g} times the "
            "range of the values. Add smoothing, or use a rougher kernel such as linear."
        )
    return facts, notes, rbf.degree_warnings() + warnings


def _condition(rbf: Rbf, smoothing: Floats, cover: Cover, progress: Progress) -> float:
    """The worst 2-norm condition number in a sample of the patches, up to 1e18.

    It is the norm of K + Λ over its least eigenvalue on the weights that the polynomial allows.
    """
    counts = np.diff(cover.offsets)
    sampled = np.linspace(0, len(counts) - 1, 3 if counts.mean() < 120 else 2).astype(int)
    worst = 1.0
    for patch in np.unique(np.argsort(counts, kind="stable")[sampled]):
        progress.check()
        sites = cover.sites[cover.offsets[patch] : cover.offsets[patch + 1]]
        points = cover.points[sites]
        matrix = rbf.kernel(rbf.epsilon * np.linalg.norm(points[:, None] - points, axis=2))
        matrix += np.diag(np.broadcast_to(smoothing, len(cover.points))[sites])
        norm = np.abs(eigenvalues(matrix)).max()
        polynomials = Basis.around(points, rbf.degree).orthonormal(points)[0]
        allowed = np.linalg.qr(polynomials, "complete")[0][:, polynomials.shape[1] :]
        if allowed.size and norm:
            least = np.abs(eigenvalues(allowed.T @ (matrix / norm) @ allowed)).min()
            worst = max(worst, 1 / max(least, 1e-18))
    return float(worst)


def _overshoot(
    surface: Expansion, center: Floats, low: float, high: float, progress: Progress
) -> float:
    """How far it leaves the range of the values at the patches' centres, over that range."""
    probed = surface.evaluate(center[:: -(-len(center) // _PROBES)].copy(), progress.quiet())
    excess = max(probed.max() - high, low - probed.min(), 0.0)
    return float(excess / (high - low)) if high - low > 1e-12 * abs(high) else 0.0
