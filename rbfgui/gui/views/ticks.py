"""Ticks live in `scene`."""

from rbfgui.scene.ticks import power_of_ten, tick_texts

__all__ = ["power_of_ten", "tick_texts"]
