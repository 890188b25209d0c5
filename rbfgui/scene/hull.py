"""The hull lives in `numerics`."""

from rbfgui.numerics.hull import Hull

__all__ = ["Hull"]
