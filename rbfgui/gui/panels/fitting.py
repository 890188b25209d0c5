"""The method and its parameters, and for a sample its own options."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QScrollArea, QWidget

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.remarks import as_remarks
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import horizontal_axes
from rbfgui.data.samples import SAMPLES, make_sample
from rbfgui.fitting import (
    OPTIONS,
    Fit,
    method_choices,
    parameters_of,
    refusal_of,
    solver_extent,
    summary_of,
)
from rbfgui.fitting.distances import solver_coordinates
from rbfgui.fitting.steps.barriers import refusal as barrier_refusal
from rbfgui.fitting.steps.limits import LIMITS
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.form import ParameterForm, title_width
from rbfgui.gui.panels.orientation import ANGLES, TABULAR_SCALE, Orientation
from rbfgui.gui.panels.sources import SourceMenus, true_barriers
from rbfgui.gui.panels.values import Advice, ValuesPanel
from rbfgui.gui.widgets import (
    DropDown,
    Notice,
    button,
    column,
    configured,
    container,
    label,
    row,
    tip,
)
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey, Trial
from rbfgui.sampling.fields import view_bounds

_CARRIED = {"kernel", "epsilon", "degree", "smoothing", "scale", "rotation"}
_CARRIED |= {option.name for option in OPTIONS}
"""What goes along to another method, where it means the same there."""


class FitPanel(QWidget):
    typed = Signal(object)
    """The parameters as they would be if the typing in a field ended now; None once it has."""

    def __init__(self, bench: Workbench, cleaning: Cleaning) -> None:
        super().__init__()
        self._bench, self._trial = bench, bench.trial
        self._folded: set[str] = set()
        self._up = "z"
        self._orientation = Orientation()
        """The last one typed. A level or an upright plane has several with the same rotation."""
        self.method = DropDown({name: name for name in method_choices()})
        self.method.chosen.connect(self._choose_method)
        title = label("Method", "heading")
        title.setFixedWidth(title_width(self) + 2)
        self._summary = label(role="muted", wrap=True)
        self.form = ParameterForm()
        self.form.edited.connect(self._edit)
        self.form.typed.connect(self._preview)
        self.form.held.connect(bench.set_dragging)
        self.sources = SourceMenus(bench, self)
        self.sources.chosen.connect(self._edit)
        self.form.menu_opened.connect(self.sources.fill)
        self.values, self.sample = ValuesPanel(bench, cleaning), SampleOptions(bench)
        self.advice, self.notice = Advice(bench, cleaning), Notice(stacked=True)
        self.live = configured(QCheckBox("Live"), checked=True)
        self.live.setToolTip(
            tip("Fit again when you pick a method, and at every change while fits are quick.")
        )
        self.live.toggled.connect(lambda live: setattr(bench, "live", live))
        self._pending = label(role="muted")
        self.fit_button = button(
            "Fit", bench.fit_current, "Fit with these settings (Ctrl+Enter).", "primary"
        )
        self.fit_button.setMinimumWidth(84)
        contents = column(
            self.values,
            row(title, self.method),
            self._summary,
            self.form,
            self.advice,
            self.sample,
            None,
            margin=8,
        )
        contents.setStretch(contents.count() - 1, 1)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._rows = container(contents)
        scroll.setWidget(self._rows)
        foot = column(self.notice, row(self.live, None, self._pending, self.fit_button), margin=8)
        layout = column(scroll, foot)
        layout.setSpacing(0)
        layout.setStretch(0, 1)  # or a warning would take half of the spare height
        self.setLayout(layout)
        bench.changed.connect(self._follow)
        bench.restyled.connect(self._follow_up_axis)
        self._follow()

    def _follow_up_axis(self) -> None:
        if self._bench.viewing.display.up != self._up:
            self._follow()

    def _choose_method(self, method: str) -> None:
        if (trial := self._bench.trial) is None or method == trial.method:
            return
        old = {parameter.name: parameter for parameter in parameters_of(trial.method)}
        given = {
            parameter.name: trial.given[parameter.name]
            for parameter in parameters_of(method)
            if parameter.name in _CARRIED
            and parameter.name in trial.given
            and (parameter.help, parameter.choices)
            == (old[parameter.name].help, old[parameter.name].choices)
        }
        self._bench.request(method, self._keeping_distances(trial, given))

    @property
    def _compass(self) -> tuple[str, bool]:
        """Which way is up, and whether the northing is the first axis."""
        data = self._bench.data
        return self._up, bool(data and data.dim == 3 and horizontal_axes(data.coordinates)[0] == 1)

    def _orientation_in(self, given: Settings) -> Orientation | None:
        rotation = given.get("rotation")
        if not rotation or len(rotation) > 3:
            return None
        is_typed = self._orientation.rotation(*self._compass) == rotation
        return self._orientation if is_typed else Orientation.of(rotation, *self._compass)

    def _turned(self, given: Settings, name: str, angle: float | None) -> Orientation:
        """The orientation in `given`, with one of its angles changed or emptied."""
        angle = getattr(Orientation(), name) if angle is None else angle
        return (self._orientation_in(given) or Orientation())._replace(**{name: angle})

    def _changed(self, given: Settings, name: str, value: Any) -> dict[str, Any]:
        changes = {name: value}
        if name in Orientation._fields:
            turned = self._turned(given, name, value)
            is_usual = turned == Orientation()
            changes = {"rotation": None if is_usual else turned.rotation(*self._compass)}
            if value is not None and not given.get("scale"):
                changes["scale"] = list(TABULAR_SCALE)
        return {k: v for k, v in {**given, **changes}.items() if v is not None}

    def _preview(self, name: str, value: Any) -> None:
        trial = self._bench.trial
        shapes = value is not None and name in (*Orientation._fields, "scale", "rotation")
        self.typed.emit(self._changed(trial.given, name, value) if trial and shapes else None)

    def _edit(self, name: str, value: Any) -> None:
        self.typed.emit(None)
        if trial := self._bench.trial:
            given = self._changed(trial.given, name, value)
            if name in Orientation._fields:
                self._orientation = self._turned(trial.given, name, value)
            if name == "epsilon" and name in given and trial.method == "auto" and trial.fit:
                given.setdefault(
                    "kernel", trial.fit.settings.get("kernel")
                )  # the ε is that kernel's
            if name != "distances":
                given = self._keeping_distances(trial, given)
            is_picked = name in ("covariates", "barriers")  # from a menu, as a method is
            self._bench.request(trial.method, given, now=is_picked and self._bench.live)

    def _keeping_distances(self, trial: Trial, given: dict[str, Any]) -> dict[str, Any]:
        """An ε or a smoothing that is set by hand would else turn metres back into degrees."""
        data = self._bench.data
        if data is None or "distances" in given or not data.coordinates.degrees:
            return given
        was, will = (solver_coordinates(data, each).projected for each in (trial.given, given))
        return given | {"distances": "true"} if was and not will else given

    def _follow(self) -> None:
        bench, survey, trial = self._bench, self._bench.survey, self._bench.trial
        self._up = bench.viewing.display.up
        self.setEnabled(bool(survey and trial and len(survey.data.values)))
        self._rows.setHidden(survey is None or trial is None)
        if survey is None or trial is None:
            self.notice.clear()
            self._pending.clear()
            return
        if trial is not self._trial:
            self._trial = trial
            self.form.fold_unset()
            self.typed.emit(None)
        self.method.show_value(trial.method)
        for name in method_choices():
            refusal = refusal_of(name, survey.data) if len(survey.data.values) else None
            self.method.explain(name, refusal or summary_of(name), not refusal)
        fit = trial.fit if trial.fit and trial.method in ("auto", trial.fit.method.name) else None
        choice = fit.solution.facts.get("choice") if fit and trial.method == "auto" else None
        self._summary.setText(choice or summary_of(trial.method))
        if fit or trial.method != "auto":  # while there is no fit, the rows stay as they are
            self._folded = _unused_by(fit) if fit and trial.method == "auto" else set()
        orientation = self._orientation_in(trial.given) if survey.data.dim == 3 else None
        self.form.show_settings(
            _offered(trial, survey.data),
            trial.given | (orientation._asdict() if orientation else {}),
            fit.parameters if fit else {},
            survey.data.dim,
            _extent(survey.data, trial),
            self._folded,
        )
        waiting = trial.stale and trial not in bench.jobs.active() and trial not in bench.errors
        self._pending.setText("Not applied yet" if waiting else "")
        if not len(survey.data.values):
            self.notice.say("A saved model holds no data, so it cannot be refitted.", "info")
        elif trial in bench.errors:
            is_refused = trial.given.get("barriers") and barrier_refusal(trial.method, survey.data)
            offers = {"Fit without barriers": partial(self._edit, "barriers", None)}
            self.notice.say(bench.errors[trial], offers=offers if is_refused else {})
        else:
            warnings = as_remarks(fit.solution.warnings if fit else [])
            self.notice.say("\n".join(each.text for each in warnings), "warning")


def _unused_by(fit: Fit) -> set[str]:
    """The parameters of auto that the method it chose does not have, as kriging has no kernel."""
    own = {parameter.name for parameter in parameters_of(fit.method.name)}
    return {parameter.name for parameter in parameters_of("auto")} - own


def _offered(trial: Trial, data: Dataset) -> list[Parameter]:
    """Limits, covariates and barriers are in plain sight only for measurements.

    Barriers stay if the method refuses them, so that they can be removed. In 3-D the rotation is
    also a dip.
    """
    is_made_up = data.truth is not None or bool(data.on_surface)
    folded = {LIMITS.name: is_made_up, "covariates": is_made_up}
    folded["barriers"] = is_made_up and not true_barriers(data)
    has_barriers = trial.given.get("barriers") or not barrier_refusal(trial.method, data)
    offered: list[Parameter] = []
    for each in parameters_of(trial.method, data):
        offered += ANGLES if each.name == "rotation" and data.dim == 3 else ()
        if each.name != "barriers" or has_barriers:
            offered.append(replace(each, advanced=folded.get(each.name, each.advanced)))
    return offered


def _extent(data: Dataset, trial: Trial) -> float:
    """What the sliders of ε and smoothing are scaled by."""
    with suppress(InputError):  # the fit will say what is wrong
        if len(data.values) > 1:
            return solver_extent(data, trial.given) or 1.0
    return float(np.ptp(view_bounds(trial.fit, data), axis=0).max())


class SampleOptions(QWidget):
    """The size, layout and noise of a sample. A change draws it anew and refits."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._asked: tuple[Survey, dict[str, Any]] | None = None
        self.form = ParameterForm()
        self.form.edited.connect(self._edit)
        self.form.held.connect(bench.set_dragging)
        layout = column(label("Sample", "heading"), self.form)
        layout.setContentsMargins(0, 6, 0, 0)
        self.setLayout(layout)
        bench.changed.connect(self._follow)
        self._follow()

    def _options(self, survey: Survey) -> dict[str, Any]:
        if self._asked and self._asked[0] is survey and self._bench.is_remaking(survey):
            return self._asked[1]
        options = survey.data.source["options"]
        return {name: value for name, value in options.items() if name != "exclude"}

    def _follow(self) -> None:
        survey = self._bench.survey
        sample = SAMPLES.get(survey.data.source.get("sample", "")) if survey else None
        self.setVisible(bool(sample and sample.parameters))
        if survey and sample:
            self.form.show_settings(sample.parameters, self._options(survey), dim=survey.data.dim)

    def _edit(self, name: str, value: Any) -> None:
        bench, survey = self._bench, self._bench.survey
        if survey is None:
            return
        sample, options = survey.data.source["sample"], self._options(survey) | {name: value}
        self._asked = (survey, options)
        make = partial(make_sample, sample, options)
        bench.remake_data(survey, make, "change of the sample", self.form.notice.say)
