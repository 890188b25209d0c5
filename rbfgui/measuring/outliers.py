"""What isolating suspected outliers does to a measured figure."""

from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.fitting import Fit

ISOLATED = "isolated suspects"
"""The kind of the remark."""

_KEEP = {"isolate_suspects": False}
_MOST_REFITTED = 20_000
"""With more sites than this, a second fit for one sentence would keep the user waiting."""


def with_suspects_kept(fit: Fit, progress: Progress) -> Fit | None:
    """The same fit with nothing isolated, or None if that would take long."""
    if len(fit.data.values) > _MOST_REFITTED:
        return None

    def refit() -> Fit:
        return fit.repeated_on(fit.data, _KEEP, progress.quiet())

    return cached(fit, "suspects kept", refit, progress=progress)


def isolation_remark(fit: Fit, figures: str = "") -> Remark:
    """`figures` says what would be measured with the suspects kept, if that is known."""
    count = len(fit.isolated)
    them = "it" if count == 1 else "them"
    subject = "1 suspected outlier shapes" if count == 1 else f"{count:,} suspected outliers shape"
    effect = f"With {them} kept, {figures}." if figures else "That may change these figures."
    return Remark(
        ISOLATED,
        f"{subject} the surface only up to the next sites. {effect}",
        Remedy(_KEEP, f"keeps {them}", f"Keep {them}", for_fit=True),
    )
