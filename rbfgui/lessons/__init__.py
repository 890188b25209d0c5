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
from rbfgui.lessons.figures import FIGURES
from rbfgui.scene.display import SETTINGS, Display
from rbfgui.studies.sweep import SPAN

TABS = ("report", "data", "residuals", "variogram", "measure", "convergence", "shape")
RESIDUAL_PLOTS = ("histogram", "predictions", "intervals")
_KINDS: dict[type, str] = {
    str: "text in quotes",
    int: "a whole number",
    dict: "a { table }",
    list: "a [ list ]",
}
_KEPT = ("sample", "options", "fits", "select", "display", "camera", "tab")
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
    sweep: dict[str, Any] = field(default_factory=dict)
    study: list[str] = field(default_factory=list)
    figure: str = ""
    controls: list[str] = field(default_factory=list)
    select: int = 1
    plots: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: list[Step]


def lesson_files() -> list[Path]:
    """Those that ship, then the user's own."""
    folders = (resource("lessons"), home_folder() / "lessons")
    return [path for folder in folders for path in sorted(folder.glob("*.toml"))]


def _content_of(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8-sig"))


def title_of(path: Path) -> str:
    """For a menu. The steps are not checked, and a file that cannot be read keeps its name."""
    try:
        return str(_content_of(path)["title"])
    except (OSError, ValueError, KeyError):
        return path.name


def read_lesson(path: Path) -> Lesson:
    where = f"The lesson {path.name}"
    try:
        content = _content_of(path)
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
    if "fits" in table:
        kept["select"] = 1
    step = replace(Step(**kept), **table)
    for name, choices in (("sample", SAMPLES), ("camera", ("3d", "top")), ("tab", TABS)):
        _check_names(name, [getattr(step, name)], list(choices))
    if step.figure:
        _check_names("figure", [step.figure], list(FIGURES))
    if not step.fits or not all(isinstance(fit, dict) and "method" in fit for fit in step.fits):
        raise InputError('fits must list at least one { method = "…" }.')
    if not 1 <= step.select <= len(step.fits):
        raise InputError(f"select must be the number of one of the fits, 1 to {len(step.fits)}.")
    _check_names("plot", step.plots, list(RESIDUAL_PLOTS))
    for fit in step.fits:
        resolve(parameters_of(fit["method"]), settings_of(fit), fit["method"])
    for names in (step.study, step.sweep.get("kernels", []), step.sweep.get("solvers", [])):
        if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            raise InputError(f"Give a [ list ] of names in quotes, not {names!r}.")
    Display().changed(step.display)
    sample = SAMPLES[step.sample]
    parameters = (*parameters_of(step.fits[step.select - 1]["method"]), *sample.parameters)
    _check_names("control", step.controls, [*(each.name for each in parameters), *SETTINGS])
    resolve(
        sample.parameters, {n: x for n, x in step.options.items() if n != "exclude"}, step.sample
    )
    return replace(step, sweep=_checked_sweep(step.sweep))


def _checked_sweep(sweep: dict[str, Any]) -> dict[str, Any]:
    span = {parameter.name: parameter for parameter in SPAN}
    _check_names("key of sweep", list(sweep), ["kernels", "solvers", *span])
    return {name: span[name].check(x) if name in span else x for name, x in sweep.items()}


def _check_names(what: str, names: list[Any], known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(what, name, known)


def settings_of(fit: dict[str, Any]) -> dict[str, Any]:
    """The method's parameters in one of a step's fits."""
    return {name: value for name, value in fit.items() if name not in ("method", "name")}
