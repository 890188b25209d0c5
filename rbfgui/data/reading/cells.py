"""The old home of `decimal_year`."""

from rbfgui.data.reading.dates import decimal_year

__all__ = ["decimal_year"]
