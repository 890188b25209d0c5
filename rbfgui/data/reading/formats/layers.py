"""Files that hold several tables."""

from collections.abc import Mapping

from rbfgui.core.errors import unknown
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.table import listed, printable


def chosen_layer(
    layers: Mapping[str, list[str]], wanted: str | None, usual: str
) -> tuple[str, list[str]]:
    """The layer to read, and a note that counts the columns of the others."""
    if wanted and wanted not in layers:
        raise unknown("layer", wanted, map(printable, layers))
    layer = wanted or usual
    return layer, [
        Remark(
            "other layer",
            f"The layer “{printable(name)}” is not read, with {counted(len(columns), 'column')}: "
            f"{listed(columns)}.",
            Remedy({"layer": None}, "chooses it"),
        )
        for name, columns in list(layers.items())[:20]
        if name != layer and columns
    ]
