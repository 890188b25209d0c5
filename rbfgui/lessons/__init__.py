"""Lessons: TOML files of steps, each a few sentences and the scene that goes with them."""

import tomllib
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import home_folder, resource
from rbfgui.core.parameters import resolve
from rbfgui.data.samples import SAMPLES
from rbfgui.fitting import parameters_of
from rbfgui.lessons.softening import FIGURES

TABS = ("convergence", "shape", "residuals", "report")
_KINDS: dict[type, str] = {str: "text in quotes", dict: "a { table }", list: "a [ list ]"}
_KEPT = ("sample", "options", "fits", "display", "camera", "tab")
"""What a step takes over from the one before, unless it says otherwise."""


@dataclass(frozen=True)
class Step:
    """See docs/teaching.md for what each key means."""

    text: str = ""
    sample: str = "franke2d"
    options: dict[str, Any] = field(default_factory=dict)
    fits: list[dict[str, Any]] = field(default_factory=lambda: [{"method": "auto"}])
    display: dict[str, Any] = field(default_factory=dict)
    camera: str = "3d"
    tab: str = "report"
    sweep: dict[str, list[str]] = field(default_factory=dict)
    study: list[str] = field(default_factory=list)
    figure: str = ""


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: list[Step]


def lesson_files() -> list[Path]:
    """Those that ship, then the user's own."""
    folders = (resource("lessons"), home_folder() / "lessons")
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


def read_lesson(path: Path) -> Lesson:
    where = f"The lesson {path.name}"
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{where} cannot be read: {error}. It must be TOML in UTF-8.") from None
    tables = content.get("step")
    if not (isinstance(content.get("title"), str) and tables and isinstance(tables, list)):
        raise InputError(f'{where} needs a title = "…" and at least one [[step]].')
    steps = [Step()]
    for number, table in enumerate(tables, 1):
        try:
            steps.append(_next_step(steps[-1], table))
        except InputError as error:
            raise InputError(f"{where}, step {number}: {error}") from None
    return Lesson(content["title"], steps[1:])


def _next_step(before: Step, table: Any) -> Step:
    kinds = {each.name: type(getattr(before, each.name)) for each in fields(Step)}
    if not isinstance(table, dict):
        raise InputError("Write each step as a [[step]] table.")
    for name, value in table.items():
        if name not in kinds:
            raise unknown("key", name, kinds)
        if not isinstance(value, kinds[name]):
            raise InputError(f"{name} must be {_KINDS[kinds[name]]}.")
    kept = {name: getattr(before, name) for name in _KEPT}
    if "sample" in table:
        kept["options"] = {}
    step = replace(Step(**kept), **table)
    for name, choices in (
        ("sample", SAMPLES),
        ("camera", ("3d", "top")),
        ("tab", TABS),
        ("figure", ("", *FIGURES)),
    ):
        if getattr(step, name) not in choices:
            raise unknown(name, getattr(step, name), filter(None, choices))
    if not step.fits or not all(isinstance(fit, dict) and "method" in fit for fit in step.fits):
        raise InputError('fits must list at least one { method = "…" }.')
    if not step.sweep.keys() <= {"kernels", "solvers"}:
        raise InputError("sweep takes the lists kernels and solvers.")
    for fit in step.fits:
        resolve(parameters_of(fit["method"]), settings_of(fit), fit["method"])
    return replace(
        step, options=resolve(SAMPLES[step.sample].parameters, step.options, step.sample)
    )


def settings_of(fit: dict[str, Any]) -> dict[str, Any]:
    """The method's parameters in one of a step's fits."""
    return {name: value for name, value in fit.items() if name not in ("method", "name")}
