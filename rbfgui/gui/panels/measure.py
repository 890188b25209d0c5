"""The Measure tab: a profile along a line of the map, and volumes and areas."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget

from rbfgui.charts.saving import CHART_FORMATS, save_charts
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import NOTE, WARNING, as_remarks
from rbfgui.fitting import Fit
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.comparing import box_like, full_title, overlap
from rbfgui.gui.fields import NumberEditor
from rbfgui.gui.panels.study import FollowingPanel, tab_layout
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import DropDown, Notice, TitledRows, button, icon_button, label
from rbfgui.gui.workbench import Workbench
from rbfgui.measuring import (
    Profile,
    Volumes,
    profile_chart,
    profile_of,
    volumes_of,
    write_profile,
)
from rbfgui.project import Survey, Trial
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.extent import covered_bounds, grown_to_polygon
from rbfgui.sampling.fields import view_bounds

_ENDS = Parameter(
    "the line", "floats", None, "Its two ends, as four numbers: x, y, x, y.", unset="x, y, x, y"
)
_REACH = Parameter("reach", "float", None, "Show the sites this near to the line.", low=0)
_LEVEL = Parameter("level", "float", None, "The value to measure from; if empty, the lowest.")

Other = tuple[Survey, Trial]


class MeasurePanel(QStackedWidget):
    line_drawn = Signal()

    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench = bench
        self._line: tuple[object, object] = (None, None)
        self.modes = [DropDown({0: "Profile", 1: "Volume and area"}) for _ in range(2)]
        self.profile = ProfilePanel(bench, stage, self.modes[0])
        self.volume = VolumePanel(bench, self.modes[1])
        for mode, page in zip(self.modes, (self.profile, self.volume), strict=True):
            mode.chosen.connect(self.show_page)
            self.addWidget(page)
        for signal in (bench.changed, bench.restyled):
            signal.connect(self._follow_line)

    def _follow_line(self) -> None:
        (survey, line), ends = self._line, self._bench.viewing.display.profile
        self._line = (self._bench.survey, ends)
        if survey is self._bench.survey and ends and ends != line:
            self.show_page(0)
            self.line_drawn.emit()

    def show_page(self, index: int) -> None:
        self.setCurrentIndex(index)
        for mode in self.modes:
            mode.show_value(index)

    def export(self) -> None:
        (self.volume if self.currentIndex() else self.profile).export()


class _MeasuringPanel(FollowingPanel):
    """It says so while the fit that it measures is not the one last asked for."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self.caution = Notice()
        for signal in (bench.changed, bench.restyled):
            signal.connect(self._warn_if_out_of_date)
        bench.restyled.connect(self.follow)

    def _warn_if_out_of_date(self) -> None:
        self.caution.say("" if self._bench.dragging else self._bench.out_of_date(), "warning")


class ProfilePanel(_MeasuringPanel):
    def __init__(self, bench: Workbench, stage: Stage, mode: QWidget) -> None:
        super().__init__(bench)
        self.profile: Profile | None = None
        self._reaches: WeakKeyDictionary[Survey, float | None] = WeakKeyDictionary()
        self.draw_button = button("Draw a line", stage.draw_line, "Then drag across the map.")
        self.ends, self.reach = NumberEditor(_ENDS), NumberEditor(_REACH)
        self.reach.setMaximumWidth(96)
        self.ends.edited.connect(self._set_ends)
        self.reach.edited.connect(self._set_reach)
        for editor in (self.ends, self.reach):
            editor.refused.connect(self.notice.say)
        self.second = DropDown(hint="Another fit to draw along the line.", width=110)
        self.second.chosen.connect(self.follow)
        export = icon_button("export-variant", self.export, "Export as CSV, PNG, SVG or PDF")
        line = (mode, self.draw_button, self.ends, label("Sites within"), self.reach)
        controls = (*line, self.second, export)
        self.setLayout(tab_layout(controls, self.caution, self.notice, self.charts))

    def _set_ends(self, numbers: list[float] | None) -> None:
        if numbers is not None and len(numbers) != 4:
            self.notice.say("Give the line as four numbers: x and y of one end, then of the other.")
        else:
            self._bench.restyle(profile=(numbers[:2], numbers[2:]) if numbers else None)

    def _set_reach(self, reach: float | None) -> None:
        if survey := self._bench.survey:
            self._reaches[survey] = reach
            self.again()

    def inputs(self) -> tuple[object, ...]:
        bench = self._bench
        self.second.offer({None: "no second fit"} | (others := _other_fits(bench)))
        self.second.setVisible(bool(others))
        second = _chosen(self.second)
        line = bench.viewing.display.profile
        return *super().inputs(), line, _settings_of(bench, bench.survey), second and second[1].fit

    def show_nothing(self, why: str) -> None:
        super().show_nothing(why)
        self.profile = None

    def work_out(self) -> None:
        bench, survey, trial = self._bench, self._bench.survey, self._bench.trial
        if survey is None or trial is None or (fit := trial.fit) is None:
            return
        data, display, reach = survey.data, bench.viewing.display, self._reaches.get(survey)
        if not display.profile:
            self.ends.show_value(None, None, 1.0)
            self.reach.show_value(reach, None, 1.0)
            self.show_nothing("Press Draw a line and drag across the map, or type the line's ends.")
            return
        ends, second = np.array(display.profile), _chosen(self.second)
        digits = 4 - math.floor(math.log10(np.ptp(view_bounds(fit, data), axis=0).min()))
        self.ends.show_value(ends.round(digits).ravel().tolist(), None, 1.0)
        titles = survey.titles()[trial], self.second.currentText()
        fit, rival = display.with_unit(fit), None
        if second and second[1].fit:
            rival = bench.viewing_of(second[0]).display.with_unit(second[1].fit)

        def work(progress: Progress) -> Profile:
            blanking = Blanking.of(data, fit, display.blanking_rules)
            return profile_of(data, fit, ends, blanking, rival, reach, progress)

        def show(profile: Profile) -> None:
            self.profile = profile
            self.reach.show_value(reach, profile.reach, 1.0)
            seen = np.isfinite(profile.values).any()
            charts = [profile_chart(profile, *titles)] if seen else []
            self.charts.show_charts(charts, "The map is blank all along this line.")
            for plot in self.charts.plots:
                plot.canvas.enableAutoRange()

        self.start("Cutting the profile", work, show)

    def export(self) -> None:
        profile, charts = self.profile, self.charts.charts
        if profile is None or not charts:
            self._bench.announced.emit("There is no profile to export yet. Draw a line first.")
            return

        def write(path: Path) -> None:
            if path.suffix.lower() == ".csv":
                self._bench.write(path, lambda _: write_profile(profile, path))
            else:
                self._bench.write(path, lambda _: save_charts(charts, path))

        table_first = {".csv": CHART_FORMATS[".csv"]} | CHART_FORMATS
        ask_save_path(self, "Export profile", "profile", table_first, write)


class VolumePanel(_MeasuringPanel):
    """Between the fit and a level, or another fit, within the blanking of both."""

    def __init__(self, bench: Workbench, mode: QWidget) -> None:
        super().__init__(bench)
        self.volumes: Volumes | None = None
        self._levels: WeakKeyDictionary[Survey, float | None] = WeakKeyDictionary()
        self.base = DropDown(hint="A level, or another fit for cut and fill.", width=170)
        self.base.chosen.connect(self.follow)
        self.level = NumberEditor(_LEVEL)
        self.level.setMaximumWidth(110)
        self.level.edited.connect(self._set_level)
        self.level.refused.connect(self.notice.say)
        self.rows = TitledRows()
        copy = icon_button("content-copy", self.export, "Copy these figures")
        controls = (mode, label("between this fit and"), self.base, self.level, None, copy)
        self.setLayout(tab_layout(controls, self.caution, self.notice, self.rows, self.charts))

    def _set_level(self, level: float | None) -> None:
        if survey := self._bench.survey:
            self._levels[survey] = level
            self.again()

    def inputs(self) -> tuple[object, ...]:
        bench = self._bench
        self.base.offer({None: "the level"} | _other_fits(bench))
        base = _chosen(self.base)
        self.level.setVisible(base is None)
        other = base and (base, base[1].fit, _settings_of(bench, base[0]))
        return *super().inputs(), _settings_of(bench, bench.survey), other

    def show_nothing(self, why: str) -> None:
        super().show_nothing(why)
        self.notice.clear()
        self._show(None)

    def _show(self, volumes: Volumes | None) -> None:
        self.volumes = volumes
        self.rows.show_rows(replace(volumes, isolation=None, notes=()).rows() if volumes else [])
        if volumes:  # above the figures, where they cannot scroll out of sight
            remarks = as_remarks(filter(None, [volumes.isolation, *volumes.notes]))
            remedies = [remedy for remark in remarks for remedy in remark.remedies]
            offers = {x.button: partial(self._bench.refit_with, x.options) for x in remedies}
            self.notice.say(" ".join(remark.text for remark in remarks), "warning", offers)
        self.rows.setVisible(volumes is not None)
        self.charts.setVisible(volumes is None)

    def work_out(self) -> None:
        bench, survey, fit = self._bench, self._bench.survey, self._bench.fit
        if survey is None or fit is None:
            return
        fit = bench.viewing.display.with_unit(fit)
        lowest = float(survey.data.values.min()) if bench.has_sites else 0.0
        level = self._levels.get(survey)
        self.level.show_value(level, lowest, 1.0)
        base: float | Fit = lowest if level is None else level
        blankings = [Blanking.of(survey.data, fit, bench.viewing.display.blanking_rules)]
        bounds = covered_bounds(fit, survey.data, blankings[0].rules)
        if chosen := _chosen(self.base):
            other, trial = chosen
            if trial.fit is None:
                self.show_nothing("The other fit is not there yet.")
                return
            display = bench.viewing_of(other).display
            base = display.with_unit(trial.fit)
            blankings.append(Blanking.of(other.data, base, display.blanking_rules))
            theirs = box_like(fit, base, covered_bounds(base, other.data, blankings[1].rules))
            if (polygon := blankings[1].rules.inside) and not blankings[0].rules.inside:
                bounds = box_like(fit, base, grown_to_polygon(box_like(base, fit, bounds), polygon))
            bounds = np.clip(bounds, *grown_to_polygon(theirs, blankings[0].rules.inside))
        self.show_nothing("Measuring…")
        self.start(
            "Measuring the volume", partial(volumes_of, fit, base, bounds, blankings), self._show
        )

    def export(self) -> None:
        if self.volumes:
            volumes, caution = self.volumes, self._bench.out_of_date()
            rows = [(WARNING, caution)] * bool(caution) + replace(volumes, isolation=None).rows()
            rows += [(NOTE, volumes.isolation.text)] if volumes.isolation else []
            QApplication.clipboard().setText("\n".join(map("\t".join, rows)))
            self._bench.announced.emit("Copied the volumes.")


def _chosen(choice: DropDown) -> Other | None:
    return cast(Other | None, choice.value())


def _settings_of(bench: Workbench, survey: Survey | None) -> object:
    """The display settings that a measurement depends on."""
    if survey is None:
        return None
    display = bench.viewing_of(survey).display
    return display.blanking_rules, display.unit, display.value_label


def _other_fits(bench: Workbench) -> dict[Other, str]:
    """The project's other fits that overlap the current one, with their titles.

    One that is being made stays on offer, so that the user's choice outlasts a refit.
    """
    data, others = bench.data, {}
    for survey in bench.surveys:
        for trial, title in survey.titles().items():
            if data is None or trial is bench.trial or survey.data.dim != data.dim:
                continue
            if survey is bench.survey:
                others[survey, trial] = title
            elif not (bench.fit and trial.fit) or overlap(bench.fit, trial.fit):
                others[survey, trial] = full_title(bench.surveys, survey, title)
    return others
