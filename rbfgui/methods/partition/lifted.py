"""The blend of RBF patches among barriers (see `barriers`)."""

from __future__ import annotations

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.methods.base.subdivision import Patches
from rbfgui.methods.partition.barriers.ground import Ground
from rbfgui.methods.partition.barriers.weights import LiftedBlend, LiftedShares, LiftedWeights
from rbfgui.methods.partition.blend import Blend
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import evaluate_patches
from rbfgui.methods.partition.power import local_powers
from rbfgui.methods.partition.system import Form


def _limits(weights: LiftedWeights, cover: Cover) -> tuple[Floats, Floats]:
    """The box (P, 3) twice, outside which each local fit is level.

    It is no higher than the patch's sites, since a polynomial would run away above them.
    """
    highest = np.maximum.reduceat(cover.points[cover.sites, 2], cover.offsets[:-1])
    lower, upper = (np.tile(corner, (len(highest), 1)) for corner in weights.balls.bounds)
    return np.column_stack([lower, 0 * highest]), np.column_stack([upper, highest])


class LiftedSplines(LiftedBlend):
    """`fits` holds the local fits in 3-D. Its own weights are not used."""

    def __init__(self, weights: LiftedWeights, fits: Blend) -> None:
        super().__init__(weights)
        self._fits, self._form = fits, Form.of(fits.rbf, 3)
        self._most = int(np.diff(fits.cover.offsets).max())
        self._lower, self._upper = _limits(weights, fits.cover)

    def local(self, shares: LiftedShares, gradient: bool) -> tuple[Floats, Floats | None]:
        at = np.clip(shares.at, self._lower[shares.patch], self._upper[shares.patch])
        values, slopes = evaluate_patches(
            self._form, self._fits.cover, self._fits.fits, self._most, shares.patch, at, gradient
        )
        return values, None if slopes is None else slopes * (at == shares.at)

    def structure(self) -> Patches:
        balls = self.weights.balls
        return Patches(balls.center, balls.radius, np.diff(self._fits.cover.offsets))

    def state(self) -> State:
        return {"balls": self.weights.balls._asdict(), "fits": self._fits.state()}

    @classmethod
    def restore(cls, state: State, ground: Ground) -> LiftedSplines:
        fits = Blend.restore(state["fits"])
        if fits.dim != 3:
            raise ValueError("the patches among its barriers are not in 3-D")
        return cls(LiftedWeights.restore(state["balls"], ground, len(fits.cover.center)), fits)


def lifted_power_function(
    form: Form, cover: Cover, weights: LiftedWeights, x: Floats, progress: Progress
) -> Floats:
    highest = _limits(weights, cover)[1][:, 2]

    def blend(shares: LiftedShares) -> Floats:
        at = np.column_stack([shares.at[:, :2], np.minimum(shares.at[:, 2], highest[shares.patch])])
        return shares.blended(local_powers(form, cover, shares.patch, at, len(x), progress.quiet()))

    return weights.run(blend, x, progress)
