"""Whether a blend can be trusted: the condition of its systems, and how far it overshoots."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.blend import Blend
from rbfgui.methods.partition.cover import Cover
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.polynomials import Basis

_PROBES = 1000


def condition(rbf: Rbf, cover: Cover, progress: Progress) -> float:
    """The worst 2-norm condition number in a sample of the patches, up to 1e18.

    It is the norm of K + λI over its least eigenvalue on the weights that the polynomial allows.
    """
    counts = np.diff(cover.offsets)
    sampled = np.linspace(0, len(counts) - 1, 5 if counts.mean() < 120 else 2).astype(int)
    worst = 1.0
    for patch in np.unique(np.argsort(counts, kind="stable")[sampled]):
        progress.check()
        points = cover.points[cover.sites[cover.offsets[patch] : cover.offsets[patch + 1]]]
        matrix = kernel_matrix(rbf.kernel, rbf.epsilon, points, points)
        matrix += rbf.smoothing * np.eye(len(points))
        norm = np.linalg.norm(matrix)
        polynomials = Basis.around(points, rbf.degree).orthonormal(points)[0]
        allowed = np.linalg.qr(polynomials, "complete")[0][:, polynomials.shape[1] :]
        if allowed.size and norm:
            least = np.abs(np.linalg.eigvalsh(allowed.T @ (matrix / norm) @ allowed)).min()
            worst = max(worst, 1 / max(least, 1e-18))
    return float(worst)


def overshoot(blend: Blend, values: Floats, progress: Progress) -> float:
    """How far it leaves the range of the values at the patches' centres, over that range."""
    center = blend.cover.center
    probed = blend.evaluate(center[:: -(-len(center) // _PROBES)].copy(), progress.quiet())
    low, high = values.min(), values.max()
    excess = max(probed.max() - high, low - probed.min(), 0.0)
    return float(excess / (high - low)) if high > low else 0.0
