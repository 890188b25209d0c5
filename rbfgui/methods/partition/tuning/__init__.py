"""Choosing the kernel, ε, smoothing and anisotropy by leave-one-out on a sample of patches."""

from rbfgui.methods.partition.tuning.choice import Choice, choose, unlike_ranges
from rbfgui.methods.partition.tuning.screening import precisions

__all__ = ["Choice", "choose", "precisions", "unlike_ranges"]
