"""The Samples and Lessons menus."""

from functools import partial

from rbfgui.data.samples import SAMPLES
from rbfgui.gui.asking import ask_open_path
from rbfgui.gui.menus.menu import Menu
from rbfgui.gui.opening import Opener
from rbfgui.gui.presentation import Presentation
from rbfgui.gui.teaching.hands_on import HandsOn
from rbfgui.gui.workbench import Workbench
from rbfgui.gui.workspace import Workspace
from rbfgui.lessons import lesson_files, title_of


def add_samples(menu: Menu, opener: Opener) -> None:
    for dim in sorted({sample.dim for sample in SAMPLES.values()}, key=lambda dim: (dim != 2, dim)):
        menu.separator()
        for sample in (each for each in SAMPLES.values() if each.dim == dim):
            open_it = partial(opener.open_sample, sample.name)
            entry = menu.add(sample.title, open_it, hint=sample.summary)
            entry.setText(f"{sample.title}\t{dim}-D")


def add_lessons(menu: Menu, bench: Workbench, workspace: Workspace) -> None:
    panel, presentation = workspace.lesson, Presentation(bench, workspace)
    for path in lesson_files():
        menu.add(title_of(path), partial(panel.begin, path))
    menu.add(
        "Open a lesson file…",
        lambda: ask_open_path(
            panel.window(), "Open a lesson", {"Lessons": ["*.toml"]}, panel.begin
        ),
    )
    menu.separator()
    windows: dict[int, HandsOn] = {}

    def open_hands_on(dim: int) -> None:
        if dim not in windows:
            windows[dim] = HandsOn(workspace, bench, dim)
        windows[dim].show()
        windows[dim].activateWindow()

    for dim in (1, 2):
        hint = "Place sites by hand, and see the kernels that add up to the fit."
        menu.add(f"Hands on in {dim}-D", partial(open_hands_on, dim), hint=hint)
    menu.separator()
    menu.add(
        "Present",
        presentation.toggle,
        "F11",
        ticked=lambda: presentation.is_on,
        hint="Large text and plots for a projector. The arrow keys step through a lesson.",
    )
    menu.add("Next step", partial(panel.step_by, 1), "Alt+Right", lambda: panel.lesson)
    menu.add("Previous step", partial(panel.step_by, -1), "Alt+Left", lambda: panel.lesson)
    panel.stepped.connect(menu.bar.follow)
