"""The steps around a method, the outermost first. See docs/architecture.md for how to add one."""

from rbfgui.fitting.step import Step
from rbfgui.fitting.steps import limits, overshoot, period, suspects

STEPS: tuple[Step, ...] = (
    period.STEP,
    suspects.FINDING,  # before the limits, which would hide how far off a value is
    limits.STEP,
    suspects.ISOLATING,
    overshoot.STEP,
)
