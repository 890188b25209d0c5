"""The few controls that a step of a lesson names, for when the panels are out of sight."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QWidget

from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.fitting import parameters_of, solver_extent
from rbfgui.gui.form import ParameterForm
from rbfgui.gui.panels.sources import SourceMenus
from rbfgui.gui.views.controls import SettingsBar
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import column
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.display import SETTINGS


class StepControls(QWidget):
    """A name is a parameter of the current fit, an option of its sample, or a display setting."""

    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench = bench
        self._names: Sequence[str] = ()
        self.form, self.settings = ParameterForm(), SettingsBar(bench, stage)
        self.form.edited.connect(self._edit)
        self.form.held.connect(bench.set_dragging)
        self._sources = SourceMenus(bench, self)
        self._sources.chosen.connect(self._edit)
        self._sources.drawing_wanted.connect(stage.draw_barriers)
        self.form.menu_opened.connect(self._sources.fill)
        self.setLayout(column(self.form, self.settings, None))
        bench.changed.connect(self._follow)
        self.hide()

    def show_only(self, names: Sequence[str]) -> None:
        self._names = names
        self.setVisible(bool(names))
        self._follow()

    def _follow(self) -> None:
        data, trial = self._bench.data, self._bench.trial
        if not (self._names and data and trial and "sample" in data.source):
            return
        known = (*parameters_of(trial.method), *SAMPLES[data.source["sample"]].parameters)
        shown = [replace(each, advanced=False) for each in known if each.name in self._names]
        given, used = data.source["options"] | trial.given, trial.fit.settings if trial.fit else {}
        self.form.show_settings(shown, given, used, data.dim, solver_extent(data, trial.given) or 1)
        self.form.setVisible(bool(shown))
        others = set(self._names) - {parameter.name for parameter in shown}
        self.settings.show_only([name for name in SETTINGS if name in others])
        self.settings.setVisible(bool(others))

    def _edit(self, name: str, value: Any) -> None:
        survey, trial = self._bench.survey, self._bench.trial
        if survey is None or trial is None:
            return
        source = survey.data.source
        if name in source["options"]:
            options = source["options"] | {name: value, "exclude": None}
            make = partial(make_sample, source["sample"], options)
            self._bench.remake_data(survey, make, "change of the sample", self.form.notice.say)
        else:
            self._bench.refit_with({name: value})
