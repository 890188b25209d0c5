"""What a fit did, in words, for the window and the command line."""

from typing import Any

from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.studies.accuracy import Accuracy

_TITLES = {"condition": "Condition number"}
_PATCH_SIZES = ("patch_min", "patch_median", "patch_max")


def in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value))
    return str(value)


def report_rows(data: Dataset | None, fit: Fit, accuracy: Accuracy | None) -> list[tuple[str, str]]:
    """(title, text) pairs, the most telling first."""
    facts = dict(fit.solution.facts)
    used = [
        f"{parameter.name} {in_words(fit.settings[parameter.name])}"
        for parameter in fit.method.parameters
        if fit.settings[parameter.name] is not None and parameter.applies(fit.settings, fit.dim)
    ]
    rows = [("Warning", text) for text in fit.solution.warnings]
    rows.append(("Method", " · ".join([fit.method.name, *used])))
    if "choice" in facts:
        rows.append(("Automatic choice", facts.pop("choice")))
    if accuracy is not None:
        where = f"against the truth at {accuracy.probes:,} test points"
        rows += [
            ("RMSE", f"{accuracy.rmse:.3g} {where}"),
            ("Maximum error", f"{accuracy.largest:.3g}"),
        ]
    rows.append(("Time", f"{fit.seconds:.3g} s"))
    if facts.keys() >= set(_PATCH_SIZES):
        least, median, most = (in_words(facts.pop(name)) for name in _PATCH_SIZES)
        facts["patches"] = f"{facts['patches']:,}, of {least} to {most} sites (median {median})"
    for name, value in facts.items():
        rows.append((_TITLES.get(name, name.replace("_", " ").capitalize()), in_words(value)))
    return rows + [("Note", text) for text in [*(data.notes if data else []), *fit.solution.notes]]
