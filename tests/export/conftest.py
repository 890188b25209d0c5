import pytest

from rbfgui.export import printing, region
from rbfgui.measuring import cells


@pytest.fixture(autouse=True)
def coarse_grids(monkeypatch):
    """The surfaces here are planes, which need no fine grid to be drawn or measured."""
    monkeypatch.setitem(region._NODES_FOR, "map", 60)
    monkeypatch.setattr(printing, "_SECTION_NODES", 40**2)
    monkeypatch.setattr(cells, "_CELLS", 50**2)
