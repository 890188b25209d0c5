"""The View menu's entries for the picture."""

from functools import partial

from rbfgui.gui.menus.menu import Menu
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import VIEWS
from rbfgui.scene.palettes import PALETTES


def add_views(menu: Menu, bench: Workbench, workspace: Workspace) -> None:
    views = menu.add_one_of(
        {view: view.capitalize() for view in VIEWS},
        lambda view: bench.restyle(view=view),
        lambda: bench.viewing.display.view,
    )
    for number, action in enumerate(views, 1):
        action.setShortcut(f"Ctrl+{number}")
    menu.separator()
    menu.add("From the top", lambda: workspace.stage.look(Camera.top()), "Ctrl+T")
    menu.add("From the front", lambda: workspace.stage.look(Camera.front()))
    menu.add("From the side", lambda: workspace.stage.look(Camera.side()))
    menu.add("In 3-D", lambda: workspace.stage.look(Camera()), "Ctrl+R")
    menu.separator()

    def is_on(name: str) -> bool:
        return bool(getattr(bench.viewing.display, name))

    def toggle(name: str) -> None:
        bench.restyle(**{name: not is_on(name)})

    titles = {"points": "Sites", "contours": "Contours", "blank": "Inside hull"}
    for name, title in titles.items():
        menu.add(title, partial(toggle, name), ticked=partial(is_on, name))
    menu.submenu("Palette").add_one_of(
        PALETTES,
        lambda name: bench.restyle(palette=name),
        lambda: bench.viewing.display.palette,
    )
