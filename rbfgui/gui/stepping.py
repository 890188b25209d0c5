"""Stepping through the dates, analytes or columns of a table, on one colour scale."""

import json
from collections.abc import Callable
from typing import Any

from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import rechosen
from rbfgui.data.reading.series import Series, series_by_column, series_by_label
from rbfgui.fitting.series import require_members
from rbfgui.gui.jobs import Job
from rbfgui.gui.viewing import Choice
from rbfgui.gui.workbench import Workbench
from rbfgui.project import Survey
from rbfgui.scene.display import Display
from rbfgui.scene.map.shared_scale import shared_scale

_RECOLOURING = "change of the colour scale"
_OWN_COLOURS: dict[str, Any] = {"colour_low": None, "colour_high": None, "colour_scale": "auto"}


def series_of(data: Dataset, choice: Choice, progress: Progress) -> Series:
    """All the members, each read as `data` were."""
    options = dict(data.origin.options)
    alone = {"add": None, "exclude": None}  # each member gets the added files again
    table = rechosen(data, alone, progress.quiet()).table if options.get("add") else data.table
    if "each" in choice:
        where = {name: x for name, x in (options["where"] or {}).items() if name != choice["each"]}
        series = series_by_label(table, options | {"where": where}, choice["each"], progress)
    else:
        series = series_by_column(table, options | {"errors": None}, choice["values"], progress)
    require_members(series)
    return series


def start_stepping(
    bench: Workbench,
    choice: Choice,
    show_first: bool = False,
    then: Callable[[], object] | None = None,
) -> None:
    """Give all the members of the current data one colour scale, in the background.

    With `show_first` the first member replaces the data. `then` is called at the end.
    """
    if (survey := bench.survey) is None:
        return
    data, fit, display = survey.data, bench.fit, bench.viewing.display.changed(_OWN_COLOURS)
    if fit and fit.kind.suits_log_scale:
        display = display.changed({"colour_scale": "log"})

    def work(progress: Progress) -> tuple[Series, dict[str, Any], Dataset | None]:
        series = series_of(data, choice, progress)
        colours: dict[str, Any] = {}
        members = list(series.members.values())
        for unit in {each.kind.unit for each in members}:
            alike = [each for each in members if each.kind.unit == unit]
            shared = shared_scale(display, [(each, None) for each in alike])
            own = {name: getattr(shared, name) for name in _OWN_COLOURS}
            # Analytes that have one name but several units cannot keep their colours apart.
            colours |= {
                x.value_name: _OWN_COLOURS if x.value_name in colours else own for x in alike
            }
        return series, colours, _first_of(series, data, progress) if show_first else None

    def done(result: tuple[Series, dict[str, Any], Dataset | None]) -> None:
        series, colours, first = result
        if survey is not bench.survey or survey.data.table is not data.table:
            return
        if first is None:
            bench.record(_RECOLOURING)
        else:
            bench.replace_data(survey, first, "change of reading")
        chosen = {"each": series.column} if series.column else {"values": [*series.members]}
        _recolour(bench, survey, chosen | {"shared": [*colours]}, colours)
        if then:
            then()

    bench.jobs.start(("series", survey), Job(work, done, "Finding one colour scale"))


def _first_of(series: Series, data: Dataset, progress: Progress) -> Dataset:
    """The first member, with the whole table from which the others can be chosen."""
    label, first = next(iter(series.members.items()))
    if series.column is None:
        return rechosen(data, {"value": first.columns.value, "errors": None}, progress)
    where = (data.origin.options["where"] or {}) | {series.column: label}
    return rechosen(data, {"where": where}, progress)


def stop_sharing(bench: Workbench) -> None:
    """Let each member have the colours that suit it."""
    if survey := bench.survey:
        bench.record(_RECOLOURING)
        choice = dict(bench.viewing.series)
        _recolour(bench, survey, choice, dict.fromkeys(choice.pop("shared", ()), _OWN_COLOURS))


def _recolour(bench: Workbench, survey: Survey, choice: Choice, colours: dict[str, Any]) -> None:
    viewing = bench.viewing_of(survey)
    viewing.series = choice
    viewing.display = _with_colours(viewing.display, survey.data.value_name, colours)
    bench.restyled.emit()
    bench.touch()


def _with_colours(display: Display, shown: str, colours: dict[str, Any]) -> Display:
    """`colours` are by the name of the values, since each column keeps settings of its own."""
    kept = dict(display.other_columns)
    for name in colours.keys() - {shown}:
        kept[name] = json.dumps(json.loads(kept.get(name, "{}")) | colours[name])
    return display.changed(colours.get(shown, {}) | {"other_columns": tuple(kept.items())})
