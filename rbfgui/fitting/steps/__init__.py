"""The steps around a method, the outermost first. See docs/architecture.md for how to add one."""

from rbfgui.fitting.step import Step
from rbfgui.fitting.steps import (
    barriers,
    breaklines,
    covariates,
    drift,
    limits,
    overshoot,
    period,
    sections,
    suspects,
    transform,
)

STEPS: tuple[Step, ...] = (
    barriers.STEP,  # first, since every step that compares neighbours must know them
    period.STEP,
    transform.CHOOSING,
    breaklines.STEP,  # before the covariates and the suspects, which must know the sites it adds
    covariates.STEP,  # before the suspects, since a mountain station only looks like one
    suspects.FINDING,  # before the limits, which would hide how far off a value is
    limits.STEP,
    transform.APPLYING,  # after the limits, which are in the values' own unit
    suspects.ISOLATING,
    overshoot.STEP,
    sections.STEP,
    drift.STEP,  # after the transform and without the suspects
)
