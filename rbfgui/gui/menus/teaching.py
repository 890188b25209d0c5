"""The Samples and Lessons menus."""

from functools import partial
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.data.samples import SAMPLES
from rbfgui.gui.dialogs.files import ask_open_path
from rbfgui.gui.menus.menu import Menu
from rbfgui.gui.opening import Opener
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace
from rbfgui.lessons import lesson_files, read_lesson


def add_samples(menu: Menu, opener: Opener) -> None:
    for dim in sorted({sample.dim for sample in SAMPLES.values()}, key=lambda dim: (dim != 2, dim)):
        menu.separator()
        for sample in (each for each in SAMPLES.values() if each.dim == dim):
            open_it = partial(opener.open_sample, sample.name)
            menu.add(sample.title, open_it, hint=sample.summary).setText(f"{sample.title}\t{dim}-D")


def add_lessons(menu: Menu, bench: Workbench, workspace: Workspace) -> None:
    panel = workspace.lesson
    for path in lesson_files():
        menu.add(_title_of(path), partial(panel.begin, path))
    menu.separator()
    menu.add(
        "Open a lesson file…",
        lambda: ask_open_path(panel.window(), "Open a lesson", ["Lessons (*.toml)"], panel.begin),
    )
    menu.add("Next step", lambda: panel.go_to(panel.index + 1), "Alt+Right", lambda: panel.lesson)
    menu.add(
        "Previous step", lambda: panel.go_to(panel.index - 1), "Alt+Left", lambda: panel.lesson
    )
    panel.stepped.connect(menu.bar.follow)


def _title_of(path: Path) -> str:
    try:
        return read_lesson(path).title
    except InputError:  # choosing it will say what is wrong
        return path.name
