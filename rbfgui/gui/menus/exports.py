"""The File menu's ways out of the window, other than saving."""

from rbfgui.gui.menus.menu import Menu
from rbfgui.gui.outputs import Outputs
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace


def add_exports(menu: Menu, bench: Workbench, workspace: Workspace) -> None:
    outputs = Outputs(bench, workspace.stage, workspace.notice)

    def has_map() -> bool:
        """A section through a volume prints like a map."""
        dim = bench.fit.dim if bench.fit else 0
        return dim == 2 or (dim > 2 and bench.viewing.display.section_view != "none")

    menu.add("Export fit…", outputs.export_fit, "Ctrl+E", lambda: bench.fit)
    menu.add("Export map…", outputs.export_map, "Ctrl+P", has_map)
    menu.add("Export view…", outputs.export_view, "Ctrl+Shift+E", lambda: bench.survey)
    menu.add("Export plot…", workspace.tabs.export_plot, when=lambda: bench.survey)
    menu.add(
        "Copy as Python", outputs.copy_script, "Ctrl+Shift+C", lambda: bench.fit and bench.has_sites
    )
