"""The steps around a method, the outermost first. See docs/architecture.md for how to add one."""

from rbfgui.fitting.step import Step
from rbfgui.fitting.steps import limits, overshoot, period, suspects, transform

STEPS: tuple[Step, ...] = (
    period.STEP,
    transform.CHOOSING,
    suspects.FINDING,  # before the limits, which would hide how far off a value is
    limits.STEP,
    transform.APPLYING,  # after the limits, which are in the values' own unit
    suspects.ISOLATING,
    overshoot.STEP,
)
