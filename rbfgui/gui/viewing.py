"""How one data set is being looked at, and how that is kept in a project."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from rbfgui.project import Survey, Trial
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import Display


@dataclass
class Viewing:
    display: Display
    camera: Camera = field(default_factory=Camera)
    rival: Trial | None = None
    """The fit that the user has chosen to compare with. It may be of another data set."""
    series: dict[str, Any] = field(default_factory=dict)
    """What is stepped through: {"each": column} or {"values": columns}. It is never edited."""

    def state(self, survey: Survey, surveys: Sequence[Survey] = ()) -> dict[str, Any]:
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
    def restore(
        cls, state: dict[str, Any], survey: Survey, surveys: Sequence[Survey] = ()
    ) -> Viewing:
        rival = None if state["rival"] is None else survey.trials[state["rival"]]
        if surveys and "other rival" in state:
            place, trial = state["other rival"]
            rival = surveys[place].trials[trial]
        display, camera = Display().changed(state["display"]), Camera(**state["camera"])
        return cls(display, camera, rival, dict(state.get("series", {})))
