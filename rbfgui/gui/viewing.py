"""How one data set is being looked at, and how that is kept in a project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from rbfgui.data.dataset import Dataset
from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display

Choice = dict[str, Any]
"""What is stepped through: {"each": column} or {"values": columns}. While the colour scale is
shared it also has "shared", the names of the values whose colours were set."""


def is_choice(options: dict[str, Any]) -> bool:
    """Whether a remedy's options ask for a fit for each label or column."""
    return bool(options.get("each") or options.get("values"))


def is_member(data: Dataset, choice: Choice) -> bool:
    """Whether `data` are one of what was chosen to step through."""
    if not (choice and data.origin.is_file) or data.columns.value is None:
        return False
    if "each" in choice:
        return isinstance((data.origin.options.get("where") or {}).get(choice["each"]), str)
    return data.table.names[data.columns.value] in choice.get("values", ())


@dataclass
class Viewing:
    display: Display
    camera: Camera = field(default_factory=Camera)
    rival: Trial | None = None
    """The fit that the user has chosen to compare with. It may be of another data set."""
    series: Choice = field(default_factory=dict)
    """It is replaced and never changed in place, since the steps of Undo share it."""

    def is_step(self, old: Dataset, new: Dataset) -> bool:
        """Whether going from `old` to `new` stays within what is stepped through."""
        same_column = old.columns.value == new.columns.value
        return is_member(new, self.series) and (same_column or "values" in self.series)

    def state(self, survey: Survey, surveys: Sequence[Survey]) -> dict[str, Any]:
        rival = survey.trials.index(self.rival) if self.rival in survey.trials else None
        state: dict[str, Any] = {
            "display": asdict(self.display),
            "camera": asdict(self.camera),
            "rival": rival,
        }
        for place, other in enumerate(surveys):
            if other is not survey and self.rival in other.trials:
                state["other rival"] = [place, other.trials.index(self.rival)]
        return state | ({"series": self.series} if self.series else {})

    @classmethod
    def restore(cls, state: dict[str, Any], survey: Survey, surveys: Sequence[Survey]) -> Viewing:
        rival = None if state["rival"] is None else survey.trials[state["rival"]]
        if "other rival" in state:
            place, trial = state["other rival"]
            rival = surveys[place].trials[trial]
        display, camera = Display().changed(state["display"]), Camera(**state["camera"])
        return cls(display, camera, rival, dict(state.get("series", {})))
