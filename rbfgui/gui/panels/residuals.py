"""The Residuals tab: how well the fit predicts sites that it has not seen."""

from collections.abc import Sequence

from PySide6.QtCore import Signal

from rbfgui.charts import Chart
from rbfgui.core.memo import cached_if_ready
from rbfgui.core.progress import Progress
from rbfgui.fitting.validation import coverage_of, residuals_of
from rbfgui.gui.panels.study import FollowingPanel
from rbfgui.gui.widgets import Elided, button
from rbfgui.gui.workbench import Workbench
from rbfgui.lessons import RESIDUAL_PLOTS
from rbfgui.studies.report import Score, held_out_scores
from rbfgui.studies.residuals import coverage_chart, histogram_chart, prediction_chart


class ResidualPanel(FollowingPanel):
    scored = Signal(object, object)
    """(fit, its held-out scores)."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._only: tuple[str, ...] = ()
        self.summary = Elided()
        self.intervals_button = button(
            "Check the intervals",
            lambda: self._validate(intervals=True),
            "Fit again without some sites, and count how often their intervals hold their values.",
        )
        self._on_map = button(
            "Show on the map", lambda: bench.restyle(view="error", error_map="residuals")
        )
        self.lay_out(self.summary, self.intervals_button, self._on_map)

    def keep_to(self, plots: Sequence[str]) -> None:
        """For a lesson: only these of `RESIDUAL_PLOTS`, however long they take. With none, all."""
        self._only = tuple(plots)
        self._on_map.setHidden(bool(plots))
        self.follow()

    def inputs(self) -> tuple[object, ...]:
        return *super().inputs(), self._only

    def show_nothing(self, why: str) -> None:
        super().show_nothing(why)
        self.summary.say("")
        self.intervals_button.hide()

    def work_out(self) -> None:
        bench = self._bench
        cheap = bench.trial and bench.is_cheap(bench.trial.method) and not bench.dragging
        if not bench.dragging:  # or the plots would flicker
            self.show_nothing("Predicting each site from the others…")
        wanted = "intervals" in self._only if self._only else cheap
        self._validate(intervals=bool(wanted or cached_if_ready(bench.fit, "coverage")))

    def _validate(self, intervals: bool) -> None:
        data, fit = self._bench.data, self._bench.fit
        if data is None or fit is None:
            return

        def work(progress: Progress) -> tuple[list[Chart], list[Score]]:
            found = residuals_of(fit, progress.part(0, 0.2, "Residuals"))
            charts = [histogram_chart(found), prediction_chart(data, found)]
            progress.offer(lambda: (charts, []))
            scores = held_out_scores(fit, progress.part(0.2, 0.5, "Wide gaps"))
            if not intervals:
                return charts, scores
            progress.offer(lambda: (charts, scores))
            coverages = coverage_of(fit, progress.part(0.5, 1, "Intervals"))
            return [*charts, coverage_chart(coverages)] if coverages else charts, scores

        def show(result: tuple[list[Chart], list[Score]]) -> None:
            charts, scores = result
            named = zip(RESIDUAL_PLOTS, charts, strict=False)
            charts = [chart for name, chart in named if name in (self._only or RESIDUAL_PLOTS)]
            lacking = "Checking the intervals…" if fit.has_std else "This fit has no intervals."
            self.charts.show_charts(charts, lacking)
            if scores:
                self.summary.say(
                    " · ".join(score.brief for score in scores),
                    " ".join(f"{score.text}." for score in scores),
                )
                self.intervals_button.setVisible(fit.has_std and not (intervals or self._only))
                self.scored.emit(fit, scores)

        self.intervals_button.hide()
        self.start("Validating", work, show)
