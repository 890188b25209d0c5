"""Asking for a file, or for an answer."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from rbfgui.core.files import home_folder


def settings() -> QSettings:
    return QSettings(str(home_folder() / "settings.ini"), QSettings.Format.IniFormat)


def _file_dialog(parent: QWidget, title: str, chosen: Callable[[Path], object]) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(settings().value("folder", "")))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def accepted() -> None:
        path = Path(dialog.selectedFiles()[0])
        settings().setValue("folder", str(path.parent))
        chosen(path)

    dialog.accepted.connect(accepted)
    return dialog


def ask_open_path(
    parent: QWidget,
    title: str,
    kinds: Mapping[str, Iterable[str]],
    chosen: Callable[[Path], object],
) -> None:
    """`kinds` has the patterns of each kind of file, as in {"Lessons": ["*.toml"]}."""
    filters = [f"{kind} ({' '.join(patterns)})" for kind, patterns in kinds.items()]
    dialog = _file_dialog(parent, title, chosen)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilters([*filters, "All files (*)"])
    dialog.open()


def ask_save_path(
    parent: QWidget,
    title: str,
    stem: str,
    formats: Mapping[str, str],
    chosen: Callable[[Path], object],
) -> None:
    """`formats` describes each suffix. A name without one gets that of the chosen format."""
    suffixes = {f"{text} (*{suffix})": suffix for suffix, text in formats.items()}
    dialog = _file_dialog(parent, title, chosen)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters(list(suffixes))
    dialog.setDefaultSuffix(next(iter(formats)))
    dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(suffixes[name]))
    dialog.selectFile(stem.replace(".", "_").replace("/", "_") + next(iter(formats)))
    dialog.open()


def ask(
    parent: QWidget,
    title: str,
    question: str,
    answers: Mapping[str, Callable[[], object]],
    is_risky: bool = False,
) -> None:
    """Put a question with a button for each answer, and one to cancel.

    Enter gives the first answer, or if that `is_risky`, cancels.
    """
    box = QMessageBox(
        QMessageBox.Icon.Question, title, question, QMessageBox.StandardButton.Cancel, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    buttons = {
        box.addButton(text, QMessageBox.ButtonRole.AcceptRole): act for text, act in answers.items()
    }
    if is_risky:
        box.setDefaultButton(QMessageBox.StandardButton.Cancel)
    else:
        box.setDefaultButton(next(iter(buttons)))
    box.finished.connect(lambda: buttons.get(box.clickedButton(), lambda: None)())  # type: ignore[call-overload]
    box.open()
