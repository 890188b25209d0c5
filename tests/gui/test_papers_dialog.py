import threading

import numpy as np
import pytest

from rbfgui.charts import Chart, Series
from rbfgui.core.errors import InputError
from rbfgui.gui.dialogs.papers import PapersDialog
from rbfgui.gui.jobs import Jobs
from rbfgui.studies.papers import partition
from rbfgui.studies.papers.comparison import Comparison
from rbfgui.studies.papers.figure import Figure, Image

PATIENCE_MS = 60_000


@pytest.fixture
def release():
    return threading.Event()


@pytest.fixture
def dialog(qtbot, monkeypatch, release):
    """With figures that take no time, but wait for `release`."""

    def panels(full, progress):
        while not release.wait(0.01):
            progress.check()
        chart = Chart("x", "y", [Series("a", [1, 2], [3, 4])], title=f"full={full}")
        return [chart, Image("b", np.zeros((4, 4, 4), dtype=np.uint8))]

    def refuse(full, progress):
        raise InputError("No data.")

    rows = [Comparison.of_cost("Table <1>", "case", 1.0, 9.0, 2)]
    monkeypatch.setattr(partition, "FIGURES", (Figure("1", "", panels), Figure("2", "", refuse)))
    monkeypatch.setattr(partition, "comparisons", lambda full, progress: iter(rows))
    jobs = Jobs()
    dialog = PapersDialog(None, jobs)
    dialog.show()
    yield dialog
    dialog.close()
    jobs.close()


def choose(dialog, entry):
    dialog.contents.setCurrentItem(dialog.contents.topLevelItem(0).child(entry))


def test_figures_refusals_and_tables_are_shown(dialog, qtbot, release):
    release.set()
    for full in (False, True):
        dialog.full.setChecked(full)
        qtbot.waitUntil(lambda: len(dialog.panels.shown) == 2, timeout=PATIENCE_MS)
        assert dialog.panels.shown[0].chart.title == f"full={full}" and dialog.save.isEnabled()
    choose(dialog, 1)
    qtbot.waitUntil(lambda: dialog.notice.text() == "No data.", timeout=PATIENCE_MS)
    assert not dialog.panels.shown and not dialog.save.isEnabled()
    choose(dialog, 2)
    qtbot.waitUntil(lambda: "Missed: 1" in dialog.tables.toPlainText(), timeout=PATIENCE_MS)
    assert "Table <1>" in dialog.tables.toPlainText() and not dialog.notice.text()


def test_a_cancelled_figure_can_be_resumed(dialog, qtbot, release):
    dialog.cancel.click()
    assert "cancelled" in dialog.notice.text()
    release.set()
    next(each for each in dialog.notice.findChildren(type(dialog.save)) if each.isVisible()).click()
    qtbot.waitUntil(lambda: len(dialog.panels.shown) == 2, timeout=PATIENCE_MS)
    assert not dialog.notice.text()
