"""The bar above the view: which view, and the display settings that apply to it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QCheckBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSlider,
    QSpinBox,
    QTabBar,
    QWidget,
)

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import (
    SLIDER_STEPS,
    DropDown,
    Flow,
    button,
    column,
    configured,
    container,
    label,
    restyle,
    row,
    slider,
    tip,
)
from rbfgui.gui.workbench import Workbench
from rbfgui.methods.base.subdivision import Boxes, Grids, Patches
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import ERROR_MAPS, SLICES, VIEWS, Display, error_maps_of
from rbfgui.scene.outlines import structure_of
from rbfgui.scene.views.subject import Subject

_LEVEL = Parameter("level", "float", None, "")
_RELIEF = (0.05, 4.0)
_MOST_HIDDEN = len(Display.hidden)


class ViewControls(QWidget):
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench, self._stage = bench, stage
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        for view in VIEWS:
            self.tabs.addTab(view.capitalize())
        self.tabs.currentChanged.connect(lambda index: bench.restyle(view=VIEWS[index]))
        self._cameras = [
            button("Top", lambda: stage.look(Camera.top()), "A map, seen from above."),
            button(
                "3-D",
                lambda: stage.look(Camera()),
                "Drag to turn, Shift-drag to move, scroll to zoom.",
            ),
        ]
        self.controls: dict[str, Any] = {}
        self._groups: dict[str, QWidget] = {}
        self._rows: dict[str, QHBoxLayout] = {}
        self._titles: dict[str, QLabel] = {}
        self._flow = Flow()
        self._build()
        top = row(self.tabs, None, *self._cameras)
        top.setContentsMargins(0, 3, 6, 0)
        layout = column(top, self._flow)
        layout.setSpacing(4)
        self.setLayout(layout)
        stage.drawn.connect(self._follow)
        bench.changed.connect(self._follow)
        bench.restyled.connect(self._follow)

    def _build(self) -> None:
        self._choice("error_map", "", ERROR_MAPS, "Which kind of error to map.")
        self._add("rival", "With", rival := DropDown(hint="The fit to compare with."))
        rival.setSizeAdjustPolicy(DropDown.SizeAdjustPolicy.AdjustToContents)
        rival.chosen.connect(self._choose_rival)
        self._flag("difference", "Difference", "Show one fit minus the other.")
        self._slider("level", "Level", "The value that the isosurface traces.", self._slid_level)
        self._level = configured(
            QLineEdit(), maximumWidth=72, toolTip=tip("The value that the isosurface traces.")
        )
        self._level.editingFinished.connect(self._typed_level)
        self._rows["level"].addWidget(self._level)
        self._count("shells", "Surfaces", "How many isosurfaces to draw.", 1, "")
        self._choice(
            "slices", "Slices", {name: name for name in SLICES}, "Planes through the volume."
        )
        self._slider("slice_at", "Cut at", "Where the planes cut.")
        self._count("depth", "Depth", "The deepest boxes to draw.", -1, "all")
        self._flag("by_residual", "By residual", "Colour boxes by the misfit left in them.")
        self._slider("clip", "Clip", "Cut away the boxes in front of a plane.")
        self._count("box", "Basis vector of box", "Draw one basis vector of this box.", -1, "none")
        self._count("sub_grid", "Sub-grid", "Pick out one sub-grid, with its sign.", -1, "none")
        self._flag("points", "Sites", "Draw the data points.")
        self._flag("contours", "Contours", "Draw contour lines.")
        self._flag("blank", "Inside hull", "Hide what is beyond the convex hull of the sites.")
        self._slider("relief", "Height", "Vertical exaggeration.", self._slid_relief)
        self._exaggeration = label(role="muted")
        self._rows["relief"].addWidget(self._exaggeration)
        for index in range(_MOST_HIDDEN):
            self._slider(
                f"hidden {index}",
                " ",
                "An axis that is not shown.",
                partial(self._slid_hidden, index),
            )

    def _add(self, name: str, title: str, control: QWidget) -> None:
        self.controls[name] = control
        self._titles[name] = label(title)
        self._rows[name] = row(self._titles[name], control) if title else row(control)
        self._groups[name] = container(self._rows[name])
        self._groups[name].setParent(self._flow)
        self._groups[name].hide()

    def _set(self, name: str, value: object) -> None:
        self._bench.restyle(**{name: value})

    def _flag(self, name: str, title: str, hint: str) -> None:
        self._add(name, "", box := configured(QCheckBox(title), toolTip=tip(hint)))
        box.clicked.connect(lambda ticked: self._set(name, ticked))

    def _choice(self, name: str, title: str, options: dict[Any, str], hint: str) -> None:
        self._add(name, title, choice := DropDown(options, hint))
        choice.chosen.connect(partial(self._set, name))

    def _count(self, name: str, title: str, hint: str, least: int, special: str) -> None:
        box = configured(
            QSpinBox(), minimum=least, maximum=9, specialValueText=special, toolTip=tip(hint)
        )
        self._add(name, title, box)
        box.valueChanged.connect(partial(self._set, name))

    def _slider(
        self, name: str, title: str, hint: str, slid: Callable[[float], None] | None = None
    ) -> None:
        self._add(name, title, control := slider(hint, 96))
        act = slid or partial(self._set, name)
        control.valueChanged.connect(lambda position: act(position / SLIDER_STEPS))

    def _slid_level(self, share: float) -> None:
        if subject := self._stage.subject:
            low, high = subject.span
            digits = 3 - math.floor(math.log10(high - low))
            self._set("level", round(low + share * (high - low), digits))

    def _typed_level(self) -> None:
        if self._level.isModified():
            try:
                level = _LEVEL.parse(self._level.text()) if self._level.text() else None
            except InputError as error:
                restyle(self._level, "invalid", True)
                self._bench.jobs.failed.emit(str(error))
            else:
                self._level.setModified(False)
                self._set("level", level)

    def _slid_relief(self, share: float) -> None:
        self._set("relief", _RELIEF[0] * (_RELIEF[1] / _RELIEF[0]) ** share)

    def _slid_hidden(self, index: int, share: float) -> None:
        hidden = list(self._bench.viewing.display.hidden)
        hidden[index] = share
        self._set("hidden", hidden)

    def _choose_rival(self, trial: Any) -> None:
        self._bench.viewing.rival = trial
        self._bench.restyled.emit()

    def _follow(self) -> None:
        """Show the current settings, and only the controls that apply."""
        display, drawn = self._bench.viewing.display, self._stage.subject
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(VIEWS.index(display.view))
        names: list[str] = []
        if drawn is not None and self._bench.survey is not None:
            subject = Subject(drawn.data, drawn.fit, display, drawn.fine)
            names = _applying(
                subject, drawn.display.view == "structure", self._bench.rival is not None
            )
            self._show_values(subject, names)
        for camera in self._cameras:
            camera.setEnabled(drawn is not None and drawn.data.dim > 1)
        self._flow.show_only([group for name, group in self._groups.items() if name in names])

    def _show_values(self, subject: Subject, names: list[str]) -> None:
        bench, data, fit, display = self._bench, subject.data, subject.fit, subject.display
        values = {name: getattr(display, name, None) for name in names}
        if fit is not None and "error_map" in names:
            values["error_map"] = display.error_map_for(data, fit)
            reasons = {
                "true": "The truth is not known.",
                "power": "Only dense and partition have one.",
            }
            for kind, reason in reasons.items():
                exists = kind in error_maps_of(data, fit)
                self.controls["error_map"].explain(kind, "" if exists else reason, exists)
        if bench.survey is not None and "rival" in names:
            titles = bench.survey.titles().items()
            self.controls["rival"].offer(
                {t: n for t, n in titles if t is not bench.trial and t.fit}
            )
            values["rival"] = bench.rival
        if "slice_at" in names and values.get("slices") == "none":  # the view has only planes
            values["slices"] = "all"
        if "level" in names:
            values["level"] = (subject.level - subject.span[0]) / np.ptp(subject.span)
            if not self._level.isModified():
                self._level.setText(f"{subject.level:.10g}")
                restyle(self._level, "invalid", False)
        if "relief" in names:
            values["relief"] = math.log(display.relief / _RELIEF[0], _RELIEF[1] / _RELIEF[0])
            factor = display.relief * subject.axes.stretch[2] / subject.axes.stretch[0]
            self._exaggeration.setText(f"× {float(f'{factor:.2g}'):g}")
        for index, (axis, position) in enumerate(subject.fixed.items()):
            values[f"hidden {index}"] = display.hidden[index]
            self._titles[f"hidden {index}"].setText(f"{data.axis_names[axis]} = {position:#.3g}")
        limits = _limits(subject) if {"depth", "sub_grid"} & set(names) else {}
        for name, value in values.items():
            _show(self.controls[name], value, limits.get(name))


def _show(control: QWidget, value: Any, most: int | None) -> None:
    with QSignalBlocker(control):
        if isinstance(control, QCheckBox):
            control.setChecked(value)
        elif isinstance(control, DropDown):
            control.show_value(value)
        elif isinstance(control, QSlider) and not control.isSliderDown():
            control.setValue(round(min(max(value, 0), 1) * SLIDER_STEPS))
        elif isinstance(control, QSpinBox):
            control.setMaximum(control.maximum() if most is None else most)
            control.setValue(value)


def _limits(subject: Subject) -> dict[str, int]:
    structure = subject.fit and structure_of(subject.fit)
    if isinstance(structure, Boxes):
        return {"depth": int(structure.depth.max()), "box": len(structure.depth) - 1}
    return {"sub_grid": len(structure.weight) - 1} if isinstance(structure, Grids) else {}


def _applying(subject: Subject, structure_known: bool, has_rival: bool) -> list[str]:
    """The controls that have an effect. A structure is costly until it has been drawn once."""
    data, fit, display, dim = subject.data, subject.fit, subject.display, subject.data.dim
    view = display.view
    names = [f"hidden {index}" for index in range(dim - 3)]
    difference = view == "compare" and has_rival and display.difference
    if len(data.values):
        names += ["points"] * (not difference) + ["blank"] * (dim in (2, 3) and view != "structure")
    if dim == 2:
        names += ["relief"] + ["contours"] * (view != "structure")
    if view == "compare" and has_rival:
        names += ["rival", "difference"]
    if fit is None:
        return names
    if view == "error" and error_maps_of(data, fit):
        names.append("error_map")
    if dim > 2:
        planes = difference or (view == "error" and display.error_map_for(data, fit) != "residuals")
        names += ["level"] * (not planes)
        if planes or view in ("surface", "compare"):
            names += ["slices"] + ["shells"] * (not planes)
            names += ["slice_at"] * (planes or display.slices != "none")
    structure = structure_of(fit) if view == "structure" and structure_known else None
    if isinstance(structure, Boxes):
        names += (
            ["depth"] * (dim > 1) + ["clip"] * (dim > 2) + ["box"] * bool(fit.method.basis_vector)
        )
        names += ["by_residual"] * (structure.residual is not None and dim > 1)
    names += ["sub_grid"] * isinstance(structure, Grids)
    return names + ["slice_at"] * (isinstance(structure, Patches) and dim > 2)
