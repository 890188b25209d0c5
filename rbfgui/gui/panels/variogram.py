"""The Variogram tab: how values differ with distance, in each direction."""

from weakref import WeakKeyDictionary

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout

from rbfgui.charts import Chart
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.fitting import Fit
from rbfgui.fitting.covariates import east_first
from rbfgui.fitting.steps.drift import Drift
from rbfgui.fitting.steps.transform import Transformed
from rbfgui.gui.fields import NumberEditor
from rbfgui.gui.panels.study import FollowingPanel
from rbfgui.gui.widgets import Elided, label
from rbfgui.gui.workbench import Workbench
from rbfgui.measuring.units import length_unit
from rbfgui.project import Survey
from rbfgui.studies.variogram import TOLERANCE, Variogram, variogram_charts, variogram_of

_REACH = Parameter("reach", "float", None, "The longest lag to plot.", low=1e-30)
_BESIDE_KRIGING = "It sums up all the data; kriging fits its own models to each small patch."
_BESIDE_OTHERS = "It describes the data; this fit does not use it."


class VariogramPanel(FollowingPanel):
    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._reaches: WeakKeyDictionary[Survey, float | None] = WeakKeyDictionary()
        self.summary = Elided()
        self.reach = NumberEditor(_REACH)
        self.reach.setFixedWidth(110)
        self.reach.edited.connect(self._set_reach)
        self.reach.refused.connect(self.notice.say)
        self.lay_out(self.summary, label("Lags up to"), self.reach)
        self.model = label(wrap=True)
        self.model.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.model.setContentsMargins(8, 0, 8, 3)
        layout = self.layout()
        assert isinstance(layout, QBoxLayout)
        layout.insertWidget(1, self.model)

    def _set_reach(self, reach: float | None) -> None:
        if survey := self._bench.survey:
            self._reaches[survey] = reach
            self.again()

    def show_nothing(self, why: str) -> None:
        super().show_nothing(why)
        self.summary.say("")
        self.model.hide()

    def _quote(self, found: Variogram, fit: Fit, unit: str) -> None:
        self.model.setVisible(found.model is not None)
        if found.model is not None:
            third = [fit.coordinates.names[k] for k in east_first(fit.coordinates)[2:]]
            use = _BESIDE_KRIGING if fit.method.states_std else _BESIDE_OTHERS
            self.model.setText(
                f"{found.model.in_words(found.edges[-1], unit, ''.join(third[:1]))} {use}"
            )

    def work_out(self) -> None:
        survey, fit = self._bench.survey, self._bench.fit
        if survey is None or fit is None:
            return
        reach, own = self._reaches.get(survey), fit.coordinates

        unit = "°" if own.degrees and not own.projected else length_unit(own)

        def work(progress: Progress) -> tuple[Variogram, list[Chart]]:
            found = variogram_of(fit, reach, progress)
            return found, variogram_charts(found, unit)

        def show(result: tuple[Variogram, list[Chart]]) -> None:
            found, charts = result
            self.reach.show_value(reach, float(found.edges[-1]), 1.0)
            self.summary.say(_summary(found, fit))
            self._quote(found, fit, unit)
            self.charts.show_charts(charts, "Too few sites are this close. Take longer lags.")

        self.start("Computing the variogram", work, show)


def _summary(found: Variogram, fit: Fit) -> str:
    text = f"{'A sample of ' * found.sampled}{counted(found.pairs, 'pair')}"
    if found.directions:
        text += f", directions ±{TOLERANCE:g}°"
    layers = {layer.name for layer in fit.surface.layers}
    if Transformed.name in layers:
        text += f", of the {'logarithms' if fit.kind.log_floor else 'square roots'}"
    if Drift.name in layers:
        text += ", less the covariates' trend"
    if len(fit.isolated):
        text += ", suspects aside"
    return f"{text}."
