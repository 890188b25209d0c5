"""Choosing the kernel, ε, smoothing and anisotropy by leave-one-out on a sample of patches."""

from rbfgui.methods.partition.tuning.choice import Choice, choose

__all__ = ["Choice", "choose"]
