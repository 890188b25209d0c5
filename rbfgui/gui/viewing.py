"""How one data set is being looked at, and how that is kept in a project."""

from __future__ import annotations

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
    """The fit that the user has chosen to compare with."""

    def state(self, survey: Survey) -> dict[str, Any]:
        rival = survey.trials.index(self.rival) if self.rival in survey.trials else None
        return {"display": asdict(self.display), "camera": asdict(self.camera), "rival": rival}

    @classmethod
    def restore(cls, state: dict[str, Any], survey: Survey) -> Viewing:
        rival = None if state["rival"] is None else survey.trials[state["rival"]]
        return cls(Display().changed(state["display"]), Camera(**state["camera"]), rival)
